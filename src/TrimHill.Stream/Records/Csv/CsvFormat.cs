using System.Text.Unicode;
using TrimHill.Stream.Records.Fields;
using TrimHill.Stream.Records.Files;
using TrimHill.Stream.Records.TextLines;

namespace TrimHill.Stream.Records.Csv;

internal sealed class CsvFormat : Format
{
    /// <summary>Any text can be a row, once the columns are known.</summary>
    public override bool Recognises(ReadOnlySpan<byte> message, FieldPlan plan) =>
        plan.Input.Columns.Count > 0 || plan.Preset.Columns.Length > 0 || plan.Preset.Formats.Length == 1;

    public override RecordParser NewMessageParser(FieldPlan plan, RecordSink sink) => new CsvParser(plan, sink, layout: null);

    public override bool HasRecord(ReadOnlySpan<byte> head, Preset preset)
    {
        var lines = FieldText.Decode(head[..Lines.Complete(head)]).Split(['\r', '\n'], StringSplitOptions.RemoveEmptyEntries);
        return lines.Where(line => line[0] != '#').SelectMany(line => line.Split(',', ';', '\t', '|', ' ', '"'))
            .Any(cell => cell is [>= '0' and <= '9', ..]);
    }

    public override FileLayout Learn(LayoutFinder file)
    {
        var head = file.Head;
        if (FileSyntax.IsJson(head.Bytes) && FieldText.Trim(head.Bytes) is [(byte)'{' or (byte)'[', ..])
            throw file.Refuse($"this is JSON, and the format is {file.Preset.Name}; use --format json");
        var text = head.IsWhole ? head.Bytes : head.Bytes[..Lines.Complete(head.Bytes)];
        var (table, start) = CsvHeader.Find(text, file.Stated);
        if (table.Names.Count == 0)
            return head.IsWhole ? file.WithoutRecords() : throw file.Refuse("there is no complete header or row in the first 512 KiB");
        file.Names = [.. table.Names.Where(column => column.Length > 0)];
        file.Recognise(file.Names, this);

        var framing = new CsvFraming(table, new CsvTrailer(table, text[start..]));
        var rows = CsvSample.Read(framing.Sample(text[start..], head.IsWhole), table.Delimiter, LayoutFinder.ListedRecords);
        if (rows.Count == 0 && file.NeedsValue && head.IsWhole)
            return file.WithoutRecords();
        var cells = rows.SelectMany(row => table.Names.Zip(row.Cells)).Where(cell => cell.First.Length > 0);
        if (file.NeedsValue && table.Delimiter == ',' && file.Input.Delimiter is null && CsvDelimiter.HasNumbersOnly(text))
            throw file.Refuse("each line can be one number or several columns; use --decimal comma, or choose one with --value column1");
        if (file.NeedsValue)
            file.ChooseValue(cells.ToLookup(cell => cell.First, cell => cell.Second), "column");

        var fields = file.Stated;
        var tableStart = table.Header.Length > 0 ? text.IndexOf(table.Header) : start;
        RequireColumns(file, table, fields, line: 1 + Lines.CountEnds(text[..tableStart]));
        if (table.Header.Length == 0 && file.Input.Columns.Count == 0 && file.Preset.Columns.Any(table.Names.Contains))
        {
            file.Notes.Add(
                $"there is no header, so the columns were assumed to be in the default order of {file.Preset.Name}; --columns names another");
        }

        if (table.Header.Length == 0 && !FieldText.Trim(text[..start]).IsEmpty)
            file.Notes.Add($"found no header, and left out the text above line {1 + Lines.CountEnds(text[..start])}");
        var survey = file.Look(framing, start, fields, recordsToList: 0);
        return file.Surveyed(framing, start, fields, survey, NotationChoice.UsualMark(table.Delimiter, survey, cells.Select(cell => cell.Second)));
    }

    private static void RequireColumns(LayoutFinder file, CsvLayout table, FieldPlan fields, int line)
    {
        foreach (var group in fields.Needed)
        {
            var wanted = FieldText.Quote(group[0].Name);
            var found = group.SelectMany(field => field.Slots).Select(slot => table.Find(fields.Slots[slot]))
                .FirstOrDefault(columns => columns.Count > 0);
            if (found is [var first, var second, ..])
                throw file.Refuse($"columns {first + 1} and {second + 1} are both named {wanted}; rename one of them", line);
            if (found is null)
            {
                var remedy = RemedyForMissingColumn(file, table);
                throw file.Refuse($"there is no column {wanted}; the columns are {FieldText.List(file.Names)}{remedy}{file.Preset.Advice}", line);
            }
        }
    }

    private static string RemedyForMissingColumn(LayoutFinder file, CsvLayout table)
    {
        var firstLine = file.Head.Bytes[..Lines.End(file.Head.Bytes, 0)].ToArray();
        if (Presets.Matching(firstLine) is { } preset)
            return $" (its lines look like those of --format {preset.Name})";
        if (LogfmtFormat.HasPairs(firstLine))
            return " (its lines have key=value pairs, which --format logfmt reads)";
        if (table.Header.Length == 0 && file.Input.Columns.Count == 0)
            return " (it has no header; name them with --columns)";
        if (!Utf8.IsValid(table.Header))
            return " (the header is not UTF-8; name its code page with --encoding)";
        return "";
    }
}
