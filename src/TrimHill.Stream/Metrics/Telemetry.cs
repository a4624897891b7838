using Microsoft.Extensions.Logging;
using TrimHill.Stream.Configuration;

namespace TrimHill.Stream.Metrics;

/// <summary>What every part of a pipeline reports to, and the clock that it reads.</summary>
internal sealed class Telemetry
{
    public Telemetry(IReadOnlyList<MonitorSettings> monitors, ILogger log, TimeProvider time)
    {
        (Log, Time) = (log, time);
        Metrics = new PipelineMetrics(monitors);
        Health = new Health(Metrics, log, time);
    }

    public ILogger Log { get; }

    public TimeProvider Time { get; }

    public PipelineMetrics Metrics { get; }

    public Health Health { get; }
}
