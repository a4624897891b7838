using System.Diagnostics;
using System.Text.RegularExpressions;
using Microsoft.Extensions.Logging.Abstractions;
using TrimHill.Stream.Configuration;
using TrimHill.Stream.Pipeline;
using TrimHill.Stream.Records;
using TrimHill.Stream.Sources;
using TrimHill.Stream.Tests.Support;

namespace TrimHill.Benchmarks.Running;

/// <summary>All keys in one partition, which is the worst case: each partition pauses for its own keys only.</summary>
internal sealed class StateSuite : ISuite
{
    private const int Keys = 100_000;

    public string Name => "state";

    public string Description => "a snapshot of 100,000 warm keys: its size, its pause and its restore";

    public async Task RunAsync(string[] args)
    {
        Console.WriteLine("| Each key has | Size | Pause (target 1 s) | Stored after | Restore (target 10 s) |\n|---|---|---|---|---|");
        await MeasureAsync(intervals: 40, perInterval: 5);
        await MeasureAsync(intervals: 360, perInterval: 10);
    }

    private static async Task MeasureAsync(int intervals, int perInterval)
    {
        using var scratch = new Scratch();
        var yaml = $"source: {{ http: }}\ntime: t\nmonitors: [{{ name: size, key: [key], value: bytes }}]\n"
            + $"state: {{ directory: '{scratch.Folder}', every: 1d }}";
        var (size, pause, stored) = await FillAsync(yaml, intervals, perInterval);
        GC.Collect();
        using var service = await Service.StartAsync(yaml);
        var restore = Regex.Match(service.Log, $@"restored {Keys} keys in (\S+) s").Groups[1];
        Console.WriteLine(
            $"| {intervals * perInterval:N0} values in {intervals} intervals | {size / 1e6:0} MB | {pause:0.00} s | {stored:0.0} s | {restore} s |");
    }

    private static async Task<(double Size, double Pause, double Stored)> FillAsync(string yaml, int intervals, int perInterval)
    {
        await using var engine = new Engine(
            SettingsReader.Read(SettingsTree.Parse(yaml, "state"), "state"), NullLogger.Instance, TimeProvider.System);
        using var partition = new LocalPartition(engine, position => $"{position}");
        var (random, batch) = (new Random(1), new ObservationBatch());
        var keys = Enumerable.Range(0, Keys).Select(i => $"10.{i >> 16}.{(i >> 8) & 255}.{i & 255}").ToArray();
        for (var interval = 0; interval <= intervals; interval++)
        {
            batch.Clear();
            var ticks = DateTime.UnixEpoch.AddYears(50).AddSeconds(interval * 10 + 6).Ticks;
            for (var i = 0; i < Keys * perInterval; i++)
            {
                batch.Add(
                    new Observation { StartsRecord = true, Ticks = ticks, Value = Math.Round(1000 / Math.Sqrt(1 - random.NextDouble())) },
                    keys[i / perInterval],
                    []);
            }

            partition.Feed(batch, Intake.NoArrival, partition.Bookmark, []);
        }

        var clock = Stopwatch.StartNew();
        await partition.FinishAsync(inputEnded: false);
        return (
            engine.Metrics.CheckpointSize.WithLabels("", "local").Value,
            engine.Metrics.CheckpointPause.WithLabels("", "local").Value,
            clock.Elapsed.TotalSeconds);
    }
}
