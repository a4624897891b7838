using TrimHill.Detection.Gathering;
using TrimHill.Statistics;
using TrimHill.Windows;

namespace TrimHill.Detection.Alerting;

/// <summary>A firing alert in saved state. NaN stands for a missing number.</summary>
internal static class AlertFormat
{
    public static void Write(BinaryWriter writer, Alert alert)
    {
        var reading = alert.Reading;
        foreach (var text in (ReadOnlySpan<string?>)[alert.Id, alert.Monitor, alert.Key, alert.Entity])
            writer.WriteText(text);
        writer.WriteSpan<long>([alert.Revision, (long)alert.Severity, (long)alert.Test, alert.StartsAt.UtcTicks, alert.Time.UtcTicks]);
        writer.WriteSpan([alert.Peak, alert.UsualMax, alert.PValue ?? double.NaN]);
        writer.WriteSpan([.. alert.Outliers.Select(outlier => new Sighting(outlier.Value, outlier.Time.UtcTicks, outlier.Record))]);
        writer.WriteSpan([.. alert.Top]);
        writer.WriteSpan<long>([reading.Time.UtcTicks, (long)reading.State, reading.IsSparse ? 1 : 0, reading.Count]);
        writer.WriteSpan([reading.Max, reading.Peak, reading.TieShare, reading.AlertThreshold ?? double.NaN]);
        writer.Write(reading.Tail is not null);
        if (reading.Tail is not { } tail)
            return;
        writer.WriteSpan([tail.K, tail.Outliers, (int)tail.Direction]);
        writer.WriteSpan([tail.Trimmed, tail.Classic, tail.Biased, tail.Low, tail.High, tail.Threshold]);
    }

    public static Alert Read(BinaryReader reader)
    {
        var (id, monitor, key, entity) = (reader.ReadText(), reader.ReadText(), reader.ReadText(), reader.ReadText());
        var (whole, real) = (reader.ReadArray<long>(), reader.ReadArray<double>());
        return new Alert
        {
            Id = id,
            Monitor = monitor,
            Key = key,
            Entity = entity.Length == 0 ? null : entity,
            Revision = (int)whole[0],
            Severity = (Severity)whole[1],
            Test = (AlertTest)whole[2],
            StartsAt = UtcTicks.ToTime(whole[3]),
            Time = UtcTicks.ToTime(whole[4]),
            Peak = real[0],
            UsualMax = real[1],
            PValue = Optional(real[2]),
            Outliers = [.. reader.ReadArray<Sighting>().Select(sighting => sighting.ToOutlier())],
            Top = reader.ReadArray<double>(),
            Reading = ReadReading(reader, key),
        };
    }

    private static Reading ReadReading(BinaryReader reader, string key)
    {
        var (whole, real) = (reader.ReadArray<long>(), reader.ReadArray<double>());
        return new Reading
        {
            Key = key,
            Time = UtcTicks.ToTime(whole[0]),
            State = (KeyState)whole[1],
            IsSparse = whole[2] != 0,
            Count = whole[3],
            Max = real[0],
            Peak = real[1],
            TieShare = real[2],
            AlertThreshold = Optional(real[3]),
            Tail = reader.ReadBoolean() ? ReadTail(reader) : null,
        };
    }

    private static TailEstimate ReadTail(BinaryReader reader)
    {
        var (whole, real) = (reader.ReadArray<int>(), reader.ReadArray<double>());
        return new TailEstimate
        {
            K = whole[0],
            Outliers = whole[1],
            Direction = (OutlierDirection)whole[2],
            Trimmed = real[0],
            Classic = real[1],
            Biased = real[2],
            Low = real[3],
            High = real[4],
            Threshold = real[5],
        };
    }

    private static double? Optional(double value) => double.IsNaN(value) ? null : value;
}
