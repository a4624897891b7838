using System.Globalization;
using Microsoft.AspNetCore.Http;
using TrimHill.Detection;
using TrimHill.Stream.Configuration;
using TrimHill.Stream.Events;
using TrimHill.Stream.Text;

namespace TrimHill.Stream.Web;

internal enum KeySort
{
    /// <summary>Alerting keys first, then the busiest.</summary>
    State,
    Key,
    Observations,
    Index,
    AlertThreshold,
}

/// <summary>The query parameters of a list of keys or alerts, on a page or in the API.</summary>
internal sealed record ListQuery
{
    public string? Monitor { get; init; }

    public string Search { get; init; } = "";

    public KeyState? State { get; init; }

    public KeySort Sort { get; init; }

    public bool Descending { get; init; }

    public int Offset { get; init; }

    public int? Limit { get; init; }

    /// <summary>The value of the parameter <c>sort</c>.</summary>
    public string SortName => (Descending ? "-" : "") + Sort.CamelCase();

    /// <exception cref="UsageException">A parameter has a value that it cannot have.</exception>
    public static ListQuery Parse(IQueryCollection query, IReadOnlyList<MonitorSettings> monitors)
    {
        string? Text(string name) => query[name].LastOrDefault() is { Length: > 0 } text ? text : null;
        int? Number(string name) => Text(name) is not { } text ? null
            : int.TryParse(text, NumberStyles.None, CultureInfo.InvariantCulture, out var number) ? number
            : throw new UsageException($"{name} must be a whole number from 0 to {int.MaxValue}");
        return new ListQuery
        {
            Monitor = Text("monitor") is { } monitor
                ? OneOf("monitor", monitor, monitors.ToDictionary(known => known.Name, known => known.Name))
                : null,
            Search = Text("search")?.Trim() ?? "",
            State = Text("state") is { } state ? OneOf("state", state, Names<KeyState>()) : null,
            Sort = Text("sort") is { } sort ? OneOf("sort", sort.TrimStart('-'), Names<KeySort>()) : default,
            Descending = Text("sort") is ['-', ..],
            Offset = Number("offset") ?? 0,
            Limit = Number("limit"),
        };
    }

    /// <summary>Whether the query takes in this key or entity of this monitor.</summary>
    public bool Matches(MonitorSettings monitor, string joined) =>
        (Monitor is null || Monitor == monitor.Name) && (Search == "" || KeyText.Of(joined).Contains(Search, StringComparison.OrdinalIgnoreCase));

    public bool Matches(AlertEvent item) => Matches(item.Monitor, item.Alert.Key) || Matches(item.Monitor, item.Alert.Entity ?? "");

    /// <summary>A relative address for the same page with this query.</summary>
    public string ToHref()
    {
        Dictionary<string, string?> parameters = new()
        {
            ["search"] = Search,
            ["monitor"] = Monitor,
            ["state"] = State?.CamelCase(),
            ["sort"] = Sort == default && !Descending ? null : SortName,
            ["offset"] = Offset == 0 ? null : $"{Offset}",
            ["limit"] = $"{Limit}",
        };
        return QueryString.Create(parameters.Where(parameter => !string.IsNullOrEmpty(parameter.Value))).Value is { Length: > 0 } text
            ? text
            : "?";
    }

    private static Dictionary<string, T> Names<T>()
        where T : struct, Enum => Enum.GetValues<T>().ToDictionary(value => value.CamelCase());

    private static T OneOf<T>(string parameter, string name, Dictionary<string, T> known) =>
        known.TryGetValue(name, out var value)
            ? value
            : throw new UsageException($"{parameter} must be one of: {string.Join(", ", known.Keys)}");
}
