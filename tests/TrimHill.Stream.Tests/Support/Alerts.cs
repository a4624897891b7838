using System.Text.Json.Nodes;

namespace TrimHill.Stream.Tests.Support;

internal static class Alerts
{
    public static string Text(this JsonNode alert, string field) => alert[field]?.ToString();

    /// <summary>The distinct events, sorted, without the fields that tell where the records and the page are.</summary>
    public static List<string> Essence(this IEnumerable<JsonNode> events) => [.. events.Select(Essence).Distinct().Order(StringComparer.Ordinal)];

    /// <summary>What <c>replay</c> says of these records under the monitors of a configuration.</summary>
    public static async Task<List<JsonNode>> ReplayAsync(string yaml, IEnumerable<string> records)
    {
        using var scratch = new Scratch();
        var replay = await Child.RunToolAsync(
            "replay", scratch.Write("records", string.Join('\n', records)), "--config", scratch.Write("config.yaml", yaml));
        return replay.ExitCode == 0 ? Service.Events(replay.Output) : throw new InvalidOperationException(replay.Errors);
    }

    private static string Essence(JsonNode alert)
    {
        var copy = alert.DeepClone().AsObject();
        copy.Remove("url");
        foreach (var outlier in copy["outliers"].AsArray())
            outlier.AsObject().Remove("record");
        return copy.ToJsonString();
    }
}
