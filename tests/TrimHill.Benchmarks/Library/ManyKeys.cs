using System.Runtime.InteropServices;
using BenchmarkDotNet.Attributes;
using TrimHill.Statistics;

namespace TrimHill.Benchmarks.Library;

/// <summary>10,000 keys with full windows get 100 values each, and the interval closes. An operation is one record.</summary>
public class ManyKeys
{
    private const int Keys = 10_000;
    private const int PerInterval = 100;
    private const int WindowLength = 360 * PerInterval;

    // The naive monitor costs the same for each key, so a few stand for all.
    private const int NaiveKeys = 20;

    private static readonly Lazy<Load> Warm = new(() => new Load(Keys, PerInterval).Run(380));
    private static readonly Lazy<Load> WarmAtRandom = new(() => new Load(0, 1) { Keys = LongKeysAtRandom() }.Run(380));

    private readonly Queue<double>[] windows =
        [.. Enumerable.Range(0, NaiveKeys).Select(key => new Queue<double>(Load.Values.AsSpan(key * WindowLength, WindowLength).ToArray()))];

    private readonly double[] sorted = new double[WindowLength];
    private readonly Load load = Warm.Value;
    private readonly Load atRandom = WarmAtRandom.Value;
    private readonly Dictionary<string, long> counts = [];

    [Benchmark(OperationsPerInvoke = Keys * PerInterval)]
    public void DictionaryIncrement()
    {
        for (var round = 0; round < PerInterval; round++)
            Increment(counts, load.Keys);
    }

    [Benchmark(OperationsPerInvoke = Keys * PerInterval)]
    public void Monitor() => load.Run(1);

    [Benchmark(OperationsPerInvoke = Keys * PerInterval)]
    public void DictionaryAtRandom() => Increment(counts, atRandom.Keys);

    [Benchmark(OperationsPerInvoke = Keys * PerInterval)]
    public void MonitorAtRandom() => atRandom.Run(1);

    [Benchmark(OperationsPerInvoke = NaiveKeys * PerInterval)]
    public int SortEachWindow()
    {
        var outliers = 0;
        foreach (var window in windows)
        {
            for (var i = 0; i < PerInterval; i++)
                window.Enqueue(window.Dequeue());
            window.CopyTo(sorted, 0);
            Array.Sort(sorted);
            var top = sorted.AsSpan(^101);
            top.Reverse();
            outliers += TrimmedHill.Estimate(top).Outliers;
        }

        return outliers;
    }

    // By span, as the monitor's keys come: a parser has no string to give.
    private static void Increment(Dictionary<string, long> counts, string[] keys)
    {
        var byText = counts.GetAlternateLookup<ReadOnlySpan<char>>();
        foreach (var key in keys)
            CollectionsMarshal.GetValueRefOrAddDefault(byText, key, out _)++;
    }

    // IPv6 addresses, for a whole interval's records.
    private static string[] LongKeysAtRandom() =>
        new Random(1).GetItems<string>([.. Enumerable.Range(0x1000, Keys).Select(i => $"2001:db8:{i:x}:1::1:1")], Keys * PerInterval);
}
