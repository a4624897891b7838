using System.Globalization;

namespace TrimHill.Stream.Tests.Support;

/// <summary>A record with the fields <c>t</c>, <c>key</c>, <c>dst</c> and <c>bytes</c>.</summary>
internal readonly record struct TestFlow(double Seconds, string Key, string Destination, long Bytes)
{
    public const long Epoch = 1_699_999_200;

    public string Json => string.Create(
        CultureInfo.InvariantCulture, $$"""{"t":{{Epoch + Seconds:0.000}},"key":"{{Key}}","dst":"{{Destination}}","bytes":{{Bytes}}}""");
}

/// <summary>Seeded Pareto traffic for tests.</summary>
internal static class Flows
{
    /// <summary>So many flows for each of the keys k0, k1, … in each step of time, in time order.</summary>
    public static List<TestFlow> Clean(int seed, int keys, int perStep, int steps, double stepSeconds = 10, int firstStep = 0)
    {
        var random = new Random(seed);
        return
        [
            .. Enumerable.Range(firstStep, steps)
                .SelectMany(step => Enumerable.Range(0, keys * perStep).Select(i => new TestFlow(
                    Math.Round((step + 0.99 * random.NextDouble()) * stepSeconds, 3),
                    $"k{i % keys}",
                    $"10.0.0.{random.Next(40)}",
                    (long)(1000 / Math.Sqrt(1 - random.NextDouble())))))
                .OrderBy(flow => flow.Seconds),
        ];
    }

    /// <summary>The flows with one more, far above any clean one.</summary>
    public static List<TestFlow> WithSpike(this List<TestFlow> flows, string key, double seconds, long bytes = 5_000_000_000) =>
        [.. flows.Append(new TestFlow(seconds, key, "10.9.9.9", bytes)).OrderBy(flow => flow.Seconds)];

    public static IEnumerable<string> Json(this IEnumerable<TestFlow> flows) => flows.Select(flow => flow.Json);
}
