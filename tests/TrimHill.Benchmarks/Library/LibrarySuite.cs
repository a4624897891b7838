using BenchmarkDotNet.Configs;
using BenchmarkDotNet.Diagnosers;
using BenchmarkDotNet.Jobs;
using BenchmarkDotNet.Loggers;
using BenchmarkDotNet.Running;
using BenchmarkDotNet.Toolchains.InProcess.Emit;
using Perfolizer.Horology;

namespace TrimHill.Benchmarks.Library;

internal sealed class LibrarySuite : ISuite
{
    public string Name => "library";

    public string Description => "the monitor's speed, memory and scaling (one part: speed, memory or scaling)";

    public Task RunAsync(string[] args)
    {
        foreach (var (part, run) in new (string, Action)[] { ("speed", PrintSpeed), ("memory", Footprint.Print), ("scaling", Scaling.Print) })
        {
            if (args.Length > 0 && !args.Contains(part))
                continue;
            run();
            Console.WriteLine();
        }

        return Task.CompletedTask;
    }

    private static void PrintSpeed()
    {
        var job = Job.ShortRun.WithWarmupCount(6).WithIterationCount(5).WithIterationTime(TimeInterval.FromMilliseconds(200))
            .WithToolchain(InProcessEmitToolchain.Instance);
        var config = ManualConfig.CreateEmpty().AddJob(job).AddDiagnoser(MemoryDiagnoser.Default).AddLogger(NullLogger.Instance)
            .WithOptions(ConfigOptions.DisableLogFile).WithArtifactsPath(Path.Combine(Path.GetTempPath(), "trimhill-benchmarks"));

        // A shared machine changes speed from one benchmark to the next, so each runs in several rounds and its best round counts.
        var reports = Enumerable.Range(0, 3).SelectMany(_ => BenchmarkRunner.Run([typeof(OneKey), typeof(ManyKeys)], config))
            .SelectMany(summary => summary.Reports).GroupBy(report => report.BenchmarkCase.Descriptor.WorkloadMethod.Name)
            .ToDictionary(rounds => rounds.Key, rounds => rounds.MinBy(report => report.ResultStatistics.Median));

        Console.WriteLine("| Work | ns a value | Bytes allocated a value | Baseline | Its ns | Ratio | Target |\n|---|--:|--:|---|--:|--:|--:|");
        Row("One busy key, spans", nameof(OneKey.Spans), "scalar maximum", nameof(OneKey.ScalarMaximum), 3);
        Row("One busy key, value by value", nameof(OneKey.ValueByValue), "scalar maximum", nameof(OneKey.ScalarMaximum), 10);
        Row("10,000 keys", nameof(ManyKeys.Monitor), "dictionary increment", nameof(ManyKeys.DictionaryIncrement), 5);
        Row("10,000 keys", nameof(ManyKeys.Monitor), "sorting each window", nameof(ManyKeys.SortEachWindow), 0.01);
        Row("10,000 long keys at random", nameof(ManyKeys.MonitorAtRandom), "dictionary increment", nameof(ManyKeys.DictionaryAtRandom), 5);
        Row("Rising values, spans", nameof(OneKey.RisingSpans), "random values", nameof(OneKey.Spans), 5);
        Row("Rising values, value by value", nameof(OneKey.RisingValueByValue), "random values", nameof(OneKey.ValueByValue), 5);

        void Row(string work, string method, string baselineName, string baseline, double target)
        {
            var (ours, theirs) = (reports[method].ResultStatistics.Median, reports[baseline].ResultStatistics.Median);
            var gc = reports[method].GcStats;
            var bytes = (double?)gc.GetTotalAllocatedBytes(excludeAllocationQuantumSideEffects: false) / gc.TotalOperations;
            Console.WriteLine($"| {work} | {ours:F2} | {bytes:F3} | {baselineName} | {theirs:F2} | {ours / theirs:G2} | ≤ {target} |");
        }
    }
}
