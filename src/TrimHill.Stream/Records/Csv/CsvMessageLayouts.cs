using System.Text;
using TrimHill.Stream.Records.Fields;

namespace TrimHill.Stream.Records.Csv;

/// <summary>Gives each CSV message its layout, which is the same object as long as the messages are alike.</summary>
internal sealed class CsvMessageLayouts(FieldPlan plan)
{
    private const int LongestLoneHeader = 4096;

    private readonly byte? delimiter = plan.Input.Delimiter is { } name ? CsvDelimiter.Parse(name) : null;
    private readonly IReadOnlyList<string> columns = plan.Input.Columns.Count > 0 ? plan.Input.Columns : plan.Preset.Columns;
    private CsvLayout? configured;
    private CsvLayout? fromHeader;
    private (CsvLayout Layout, CsvRow Row, int Offset)? widened;

    /// <summary>Null if the columns are not configured and the message does not name them.</summary>
    public CsvLayout? For(ReadOnlySpan<byte> message)
    {
        message = message.TrimStart("\r\n"u8);
        var line = message[..Lines.End(message, 0)];
        var mayHaveHeader = plan.Input.Columns.Count == 0 && !FieldText.Trim(message[line.Length..]).IsEmpty;
        if (mayHaveHeader && LayoutOfHeader(line) is { } layout)
            return layout;
        if (columns.Count == 0)
            return null;
        var mark = delimiter ?? (columns.Count == 1 ? CsvDelimiter.None : CsvDelimiter.OfLine(line, columns.Count));
        if (plan.Input.Columns.Count == 0 && line.Count(mark) >= columns.Count && Widened(line, mark) is { } wider)
            return wider;
        if (configured is null || configured.Delimiter != mark)
        {
            configured = new CsvLayout(mark, columns, Encoding.UTF8.GetBytes(string.Join((char)mark, columns)), plan.Preset.Name == "zeek")
            {
                HasQuotes = plan.Preset.Name is not ("zeek" or "w3c"),
            };
        }

        return configured;
    }

    /// <summary>True for a message that is nothing but a header, and has the preset's columns in other places than those assumed.</summary>
    public bool IsLoneHeader(ReadOnlySpan<byte> message)
    {
        // The rows of a preset with columns start with a number or a time, so they are spared the rest.
        if (message is not [>= (byte)'A', ..] || plan.Input.Columns.Count > 0 || columns.Count == 0)
            return false;
        var line = FieldText.Trim(message);
        if (line.Length > LongestLoneHeader || Lines.End(line, 0) < line.Length)
            return false;
        var assumed = columns.Select(FieldText.Loose).ToList();
        var names = FieldText.Decode(line).Split(' ', ',', '\t').Select(FieldText.Loose).ToList();
        return 2 * names.Count(assumed.Contains) > Math.Min(names.Count, assumed.Count) && !names.Take(assumed.Count).SequenceEqual(assumed);
    }

    /// <summary>The layout of a row that has fields before or after the preset's.</summary>
    private CsvLayout? Widened(ReadOnlySpan<byte> line, byte mark)
    {
        if (line.Length > RecordLimits.RecordBytes)
            return null;
        var row = widened?.Layout.Delimiter == mark ? widened.Value.Row : new CsvRow(mark);
        row.Split(line);
        var offset = PresetColumns.Find(plan.Preset, row, line);
        if (offset < 0)
            return null;
        if (widened is not { } last || last.Row != row || last.Offset != offset || last.Layout.Names.Count != row.Count)
            widened = (new CsvLayout(mark, PresetColumns.Names(plan.Preset, offset, row.Count), []), row, offset);
        return widened.Value.Layout;
    }

    /// <summary>Null if the line names none of the wanted fields, and so is no header.</summary>
    private CsvLayout? LayoutOfHeader(ReadOnlySpan<byte> line)
    {
        if (fromHeader is not null && line.SequenceEqual(fromHeader.Header))
            return fromHeader;
        if (line.Length > RecordLimits.RecordBytes)
            return null;
        var mark = delimiter ?? CsvDelimiter.OfLine(line, width: 0);
        var row = new CsvRow(mark);
        row.Split(line);
        var layout = new CsvLayout(mark, [.. row.Cells(line).Select(cell => FieldText.Decode(cell))], line.ToArray());
        var isHeader = layout.Bind(plan).Length > 0 || plan.Slots.All(name => name == Selection.MessageKey);
        if (!isHeader)
            return null;
        fromHeader = layout;
        return layout;
    }
}
