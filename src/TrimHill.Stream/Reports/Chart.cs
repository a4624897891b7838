using TrimHill.Stream.Text;

namespace TrimHill.Stream.Reports;

/// <summary>
/// A figure of inline SVG that needs no script and no style attribute. It is laid out in percent, so it takes any width while its
/// text keeps its size. Later marks are drawn over earlier ones. The caption says how to read it, to screen readers too.
/// </summary>
internal sealed record Chart(string Title, string Caption, Axis X, Axis Y, IReadOnlyList<Mark> Marks)
{
    public Html Render()
    {
        var x = new Ruler(X, Marks.SelectMany(mark => mark.Extent).Select(point => point.X));
        var y = new Ruler(Y, Marks.SelectMany(mark => mark.Extent).Select(point => point.Y));
        var drawn = Marks.Where(mark => mark.Extent.Any(point => y.Holds(point.Y) || (mark is Rule && x.Holds(point.X)))).ToList();
        var plot = drawn.Count == 0
            ? Html.Of($"""<text x="50%" y="50%" text-anchor="middle">Nothing to show</text>""")
            : Html.Of($"""{Grid(x, y)}{drawn.Select(mark => Html.Of($"""<g class="{Classes(mark)}">{mark.Draw(x, y)}</g>"""))}""");
        var legend = drawn.Where(mark => mark.Name.Length > 0)
            .Select(mark => Html.Of($"""<li><span class="swatch {Classes(mark)}"></span>{mark.Name}</li>"""));
        return $"""
            <figure class="chart">
            <h3>{Title}</h3>
            <div class="plot"><svg role="img" aria-label="{Title}: {Y.Title} against {X.Title}"><desc>{Caption}</desc>
            <text class="axis" x="-46" y="-12">{Y.Title}</text>
            <text class="axis" x="50%" y="100%" dy="36" text-anchor="middle">{X.Title}</text>
            <rect class="frame" width="100%" height="100%"/>{plot}</svg></div>
            <ul class="legend">{legend}</ul>
            <figcaption>{Caption}</figcaption>
            </figure>

            """;
    }

    private static string Classes(Mark mark) => $"{mark.Shape} ink-{mark.Ink.KebabCase()}";

    private static Html Grid(Ruler x, Ruler y)
    {
        var grid = Html.Empty;
        foreach (var (value, label) in x.Ticks())
        {
            var at = x.Percent(value);
            grid.Add($"""<line class="grid" x1="{at:0.##}%" x2="{at:0.##}%" y1="0" y2="100%"/>""");
            grid.Add($"""<text x="{at:0.##}%" y="100%" dy="17" text-anchor="middle">{label}</text>""");
        }

        foreach (var (value, label) in y.Ticks())
        {
            var at = 100 - y.Percent(value);
            grid.Add($"""<line class="grid" x1="0" x2="100%" y1="{at:0.##}%" y2="{at:0.##}%"/>""");
            grid.Add($"""<text x="-6" y="{at:0.##}%" dy="4" text-anchor="end">{label}</text>""");
        }

        return grid;
    }
}
