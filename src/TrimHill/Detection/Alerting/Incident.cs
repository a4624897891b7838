using System.Security.Cryptography;
using TrimHill.Detection.Gathering;
using TrimHill.Detection.Judging;
using TrimHill.Windows;

namespace TrimHill.Detection.Alerting;

/// <summary>An open incident of one key and entity.</summary>
internal sealed class Incident
{
    private Sightings largest;

    private Incident(long start, Alert last) => (Start, Last) = (start, last);

    /// <summary>The interval in which it opened.</summary>
    public long Start { get; }

    /// <summary>The last interval with a flagged value.</summary>
    public long LastHit { get; private set; }

    /// <summary>The lowest flagged value. Values from here up extend the incident.</summary>
    public double Floor { get; private set; } = double.PositiveInfinity;

    public double Peak => largest[0].Value;

    /// <summary>The latest event. Until the first one, a draft of revision -1.</summary>
    public Alert Last { get; private set; }

    public static Incident Open(
        MonitorOptions options, string key, string entity, long interval, in Verdict verdict, ReadOnlySpan<Sighting> flagged)
    {
        var first = long.MaxValue;
        foreach (var sighting in flagged)
            first = Math.Min(first, sighting.Ticks);
        return new Incident(interval, new Alert
        {
            Id = IdOf(options.Name, key, entity, interval, options.Window.IsTimed ? 0 : flagged[0].Value),
            Revision = -1,
            Severity = Severity.Routine,
            Monitor = options.Name,
            Key = key,
            Entity = entity.Length == 0 ? null : entity,
            StartsAt = UtcTicks.ToTime(first),
            UsualMax = verdict.UsualMax,
            Test = verdict.Test,
            PValue = verdict.PValue,
        });
    }

    public static Incident Load(BinaryReader reader)
    {
        var incident = new Incident(reader.Read7BitEncodedInt64(), AlertFormat.Read(reader))
        {
            LastHit = reader.Read7BitEncodedInt64(),
            Floor = reader.ReadDouble(),
        };
        incident.largest.Load(reader);
        return incident;
    }

    public void Extend(long interval, double lowest, ReadOnlySpan<Sighting> flagged)
    {
        (LastHit, Floor) = (interval, Math.Min(Floor, lowest));
        foreach (var sighting in flagged)
            largest.Add(sighting);
    }

    /// <summary>Whether there is news: it has just opened, its peak has doubled, or it is no longer routine.</summary>
    public bool HasNews(Severity severity) =>
        Last.Revision < 0 || Peak >= 2 * Last.Peak || (severity == Severity.Warning && Last.Severity == Severity.Routine);

    public Alert Fire(long ticks, Severity severity, Reading reading, IReadOnlyList<double> top) =>
        Last = Next(ticks) with { Severity = Last.Severity == Severity.Warning ? Severity.Warning : severity, Reading = reading, Top = top };

    public Alert Resolve(long ticks, Resolution reason) => Next(ticks) with { Status = AlertStatus.Resolved, Reason = reason };

    public void Save(BinaryWriter writer)
    {
        writer.Write7BitEncodedInt64(Start);
        AlertFormat.Write(writer, Last);
        writer.Write7BitEncodedInt64(LastHit);
        writer.Write(Floor);
        largest.Save(writer);
    }

    private static string IdOf(string monitor, string key, string entity, long interval, double value)
    {
        using var bytes = new MemoryStream();
        using var writer = new BinaryWriter(bytes);
        writer.WriteText(monitor);
        writer.WriteText(key);
        writer.WriteText(entity);
        writer.Write(interval);
        writer.Write(value);
        return Convert.ToHexStringLower(SHA256.HashData(bytes.ToArray()).AsSpan(0, 8));
    }

    private Alert Next(long ticks) => Last with
    {
        Revision = Last.Revision + 1,
        Time = UtcTicks.ToTime(ticks),
        Peak = Peak,
        Outliers = [.. Enumerable.Range(0, largest.Length).Select(rank => largest[rank].ToOutlier())],
    };
}
