using Microsoft.Extensions.Logging;
using TrimHill.Stream.Configuration;
using TrimHill.Stream.Pipeline;
using TrimHill.Stream.Records;

namespace TrimHill.Stream.Sources;

/// <summary>Files that are not in time order: noticing them, and sorting them.</summary>
internal static class TimeOrder
{
    private const double MostLostShare = 0.05;
    private const int BatchSize = 4096;

    /// <summary>Refuses the result if the file's order has cost more than a few stray records, and warns if most were late.</summary>
    public static void Check(Engine engine, string name)
    {
        var skipped = engine.Metrics.SkippedByReason;
        var lost = skipped.GetValueOrDefault(SkipReason.TooOld) + skipped.GetValueOrDefault(SkipReason.FutureTime);
        var late = engine.Metrics.Late.Value;
        var timed = engine.Metrics.Records.Value - skipped.Values.Sum() + lost;
        if (lost > Math.Max(2, MostLostShare * timed))
        {
            throw new UsageException(
                $"{name} is not in time order: {lost:N0} of its {timed:N0} usable records are more than a window away from those before them, "
                + "so this result does not stand. Sort the file by time, or replay it with --sort.");
        }

        if (late > timed / 2)
        {
            engine.Log.LogWarning(
                "{File} is not in time order: {Late} of {Records} records came more than {Lateness} late, and were judged with a later interval. "
                + "To judge each in its own, replay with --sort, or with a larger --lateness.",
                name, late, timed, Extent.Of(engine.Settings.Lateness));
        }
    }

    /// <summary>A stable sort by event time, in memory: about 60 bytes an observation, plus its key.</summary>
    public static IEnumerable<ObservationBatch> Sort(IEnumerable<ObservationBatch> batches)
    {
        var output = new ObservationBatch();
        List<ObservationBatch> copies = [];
        List<(long Ticks, int Batch, int Index)> order = [];
        foreach (var batch in batches)
        {
            var copy = new ObservationBatch();
            for (var i = 0; i < batch.Count; i++)
            {
                order.Add((batch.Observations[i].Ticks, copies.Count, i));
                copy.Copy(batch, batch.Observations[i]);
            }

            copies.Add(copy);
            output.Clear();
            output.Include(batch);
            yield return output;
        }

        order.Sort();
        output.Clear();
        foreach (var (_, batch, index) in order)
        {
            if (output.Count >= BatchSize && copies[batch].Observations[index].StartsRecord)
            {
                yield return output;
                output.Clear();
            }

            output.Copy(copies[batch], copies[batch].Observations[index]);
        }

        yield return output;
    }
}
