using TrimHill.Detection;
using TrimHill.Stream.Configuration;
using TrimHill.Stream.Reports;
using TrimHill.Stream.Text;

namespace TrimHill.Stream.Web.Views;

/// <summary>The search form above a list. The script applies it as one types; without the script, Enter does.</summary>
internal static class Filters
{
    public static Html Render(ListQuery query, IReadOnlyList<MonitorSettings> monitors, bool forKeys)
    {
        var prompt = forKeys ? "Search keys" : "Search keys and entities";
        var monitor = monitors.Count > 1 ? Choice("monitor", monitors.Select(known => known.Name), query.Monitor) : Html.Empty;
        var state = forKeys
            ? Choice("state", Enum.GetValues<KeyState>().Reverse().Select(known => known.CamelCase()), query.State?.CamelCase())
            : Html.Empty;
        return $"""
            <form id="filters" role="search">
            <input type="search" name="search" value="{query.Search}" placeholder="{prompt} ( / )" aria-label="{prompt}"
            autocomplete="off" spellcheck="false">
            {monitor}{state}<noscript><button>Search</button></noscript>
            </form>
            """;
    }

    private static Html Choice(string name, IEnumerable<string> options, string? chosen) => $"""
        <select name="{name}" aria-label="Filter by {name}"><option value="">Any {name}</option>
        {options.Select(option => Html.Of($"""<option value="{option}"{(option == chosen ? " selected" : "")}>{option}</option>"""))}</select>
        """;
}
