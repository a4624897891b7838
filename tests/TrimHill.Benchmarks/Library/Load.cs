using TrimHill.Benchmarks.Detection;
using TrimHill.Detection;

namespace TrimHill.Benchmarks.Library;

/// <summary>A monitor, and Pareto traffic for it in which the keys take turns, record by record.</summary>
internal sealed class Load(int keys, int perInterval, MonitorOptions options = null)
{
    public static readonly DateTimeOffset Start = new(2026, 1, 1, 0, 0, 0, TimeSpan.Zero);
    public static readonly TimeSpan Every = TimeSpan.FromSeconds(10);

    private int next;
    private DateTimeOffset time = Start;

    /// <summary>A prime number of values, so that a key meets none twice in a window.</summary>
    public static double[] Values { get; } = Streams.Pareto(1, 10_800_007, seed: 1);

    /// <summary>The key of each record of a round.</summary>
    public string[] Keys { get; init; } = [.. Enumerable.Range(0, keys).Select(i => $"10.{i >> 16}.{(i >> 8) & 255}.{i & 255}")];

    public TailMonitor Monitor { get; } = new(options ?? new MonitorOptions(), _ => { });

    /// <summary>Fills so many intervals. The last stays open, as one does in service.</summary>
    public Load Run(int intervals)
    {
        var (values, monitor) = (Values, Monitor);
        for (var interval = 0; interval < intervals; interval++)
        {
            monitor.AdvanceTo(this.time += Every);
            var (time, next) = (this.time, this.next);
            for (var round = 0; round < perInterval; round++)
            {
                foreach (var key in Keys)
                {
                    monitor.Observe(key, time, values[next]);
                    next = next == values.Length - 1 ? 0 : next + 1;
                }
            }

            this.next = next;
        }

        return this;
    }
}
