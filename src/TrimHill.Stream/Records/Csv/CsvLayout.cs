using System.Text;
using TrimHill.Stream.Records.Fields;

namespace TrimHill.Stream.Records.Csv;

/// <summary>How a table's rows are written. The header's text is kept because joined files repeat it.</summary>
internal sealed record CsvLayout(byte Delimiter, IReadOnlyList<string> Names, byte[] Header, bool IsZeek = false)
{
    /// <summary>The cells that a row must have: trailing columns without a name may be left out.</summary>
    public int Width { get; } = Names.Count - Names.Reverse().TakeWhile(name => name.Length == 0).Count();

    /// <summary>True for Zeek's and W3C logs, in which every line that starts with # is a directive.</summary>
    public bool HasDirectives { get; } = IsZeek || Header.AsSpan().StartsWith("#Fields:"u8);

    /// <summary>False where a quote is text like any other, as in the logs of Zeek, IIS and CloudFront.</summary>
    public bool HasQuotes { get; init; } = !IsZeek;

    public CsvRow NewRow() => new(Delimiter, HasQuotes);

    /// <summary>The columns that a name may mean: those spelled exactly so, or else those that differ only in case and punctuation.</summary>
    public List<int> Find(string name)
    {
        var columns = Enumerable.Range(0, Names.Count).ToList();
        var loose = FieldText.Loose(name);
        return columns.FindAll(column => Names[column] == name) is { Count: > 0 } exact
            ? exact
            : columns.FindAll(column => FieldText.Loose(Names[column]) == loose);
    }

    /// <summary>True for a header that has most of these names, but in other places, as where unlike files were joined.</summary>
    public bool IsOtherHeader(ReadOnlySpan<byte> line)
    {
        if (HasDirectives)
            return line is [(byte)'#', (byte)'f' or (byte)'F', .. var rest] && rest.StartsWith("ields"u8);
        if (Width < 2 || Header.Length == 0 || line.IndexOf(Encoding.UTF8.GetBytes(Names[Width - 1])) < 0)
            return false;
        var row = NewRow();
        row.Split(line);
        var cells = Array.ConvertAll(row.Cells(line), cell => FieldText.Decode(cell));
        var sharedNames = cells.Intersect(Names).Count(name => name.Length > 0);
        return 2 * sharedNames > Width && !cells.Take(Width).SequenceEqual(Names.Take(Width));
    }

    public (int Slot, int Column)[] Bind(FieldPlan plan) =>
    [
        .. plan.Slots.Index().Where(slot => slot.Item != Selection.MessageKey)
            .SelectMany(slot => Find(slot.Item).Take(1).Select(column => (slot.Index, column))),
    ];
}
