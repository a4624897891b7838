using TrimHill.Stream.Configuration;
using TrimHill.Stream.Text;

namespace TrimHill.Stream.Pipeline;

/// <summary>The newcomer's commonest problem: records arrive, and none has the fields that a monitor names.</summary>
internal static class Unmatched
{
    /// <summary>The monitors that have taken no value yet.</summary>
    public static IEnumerable<MonitorSettings> Monitors(Engine engine) =>
        engine.Settings.Monitors.Where(monitor => engine.Metrics.Observations.WithLabels(monitor.Name).Value == 0);

    public static string Explain(Engine engine, MonitorSettings monitor, IReadOnlyCollection<string> fieldsSeen)
    {
        var selection = monitor.Selection;
        string[] wanted = [.. selection.Key, .. selection.By, .. selection.Value, .. new[] { engine.Settings.Input.Time }.OfType<string>()];
        return $"no record matches monitor {monitor.Name}"
            + (wanted.Length == 0 ? "" : $", which needs {string.Join(", ", wanted)}")
            + (selection.Where.Count == 0 ? "" : $" where {string.Join(" and ", selection.Where)}")
            + $" (skipped: {Readable.Counts(engine.Metrics.SkippedByReason)})"
            + (fieldsSeen.Count == 0 ? "" : $"; the fields seen are {string.Join(", ", fieldsSeen)}");
    }
}
