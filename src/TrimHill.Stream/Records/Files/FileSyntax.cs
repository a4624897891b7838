using TrimHill.Stream.Records.Fields;
using TrimHill.Stream.Records.Json;

namespace TrimHill.Stream.Records.Files;

/// <summary>Tells from the start of a text whether it is JSON, and of which shape.</summary>
internal static class FileSyntax
{
    private const int LinesToTry = 20;
    private const int TarMagicAt = 257;

    /// <summary>True if one of the first lines starts an object: those before it may be titles, or the tail of a record.</summary>
    public static bool IsJson(ReadOnlySpan<byte> text) => FirstJson(text) >= 0;

    public static Framing JsonFraming(ReadOnlySpan<byte> text, Preset preset)
    {
        var rest = text[Math.Max(0, FirstJson(text))..];
        var line = FieldText.Trim(rest[..Lines.End(rest, 0)]);
        var open = 0;
        new JsonFrames(preset.Batch).SkipBetween(line, 0, ref open);
        var objectSpansLines = line is [(byte)'{'];
        if (!objectSpansLines && line is [(byte)'{', ..])
        {
            var end = JsonFrames.End(rest);
            objectSpansLines = end > line.Length && rest[end - 1] == '}';
        }

        return open > 0 || objectSpansLines ? new JsonDocumentFraming(preset.Batch) : LineFraming.OfJson;
    }

    /// <summary>The name in a file such as <c>{"data":[{…},{…}]}</c>: one object that only holds the array of the records.</summary>
    public static string? BatchName(ReadOnlySpan<byte> text)
    {
        text = text[Math.Max(0, FirstJson(text))..];
        var firstRecord = text is [(byte)'{', .. var inside] ? inside.IndexOf((byte)'{') + 1 : 0;
        if (FieldText.Trim(text[..firstRecord]) is not [.., (byte)'['])
            return null;
        var end = JsonFrames.End(text);
        var outer = text[..(end > 0 ? end : firstRecord)];
        return JsonFields.Of(outer) is [var (name, _)] && !name.Contains('.') ? name : null;
    }

    public static bool IsBinary(ReadOnlySpan<byte> text)
    {
        var start = text[..Math.Min(text.Length, 1024)];
        if (!start.ContainsAnyInRange((byte)0, (byte)(' ' - 1)))
            return false;
        var controls = 0;
        foreach (var c in start)
            controls += c < ' ' && c is not ((byte)'\t' or (byte)'\n' or (byte)'\r' or 0x1B or 0x1F) ? 1 : 0;
        return controls > 4 && 16 * controls > start.Length;
    }

    public static bool IsTar(ReadOnlySpan<byte> head) => head.Length > TarMagicAt && head[TarMagicAt..].StartsWith("ustar"u8);

    private static int FirstJson(ReadOnlySpan<byte> text)
    {
        for (int at = 0, lines = 0; lines < LinesToTry && JsonTokens.Peek(text, ref at) >= 0; lines++)
        {
            if (StartsJson(text[at..].TrimStart(JsonFrames.RecordSeparator), isFirstLine: lines == 0))
                return at;
            at = Lines.End(text, at);
        }

        return -1;
    }

    /// <summary>Below the first line, only an object with a member, or an array of objects, is taken for JSON.</summary>
    private static bool StartsJson(ReadOnlySpan<byte> text, bool isFirstLine)
    {
        if (text.IsEmpty)
            return false;
        var inside = text[1..].TrimStart(" \t\r\n"u8);
        return text[0] switch
        {
            (byte)'{' => inside is [(byte)'"', ..] || (isFirstLine && inside is [] or [(byte)'}', ..]),
            (byte)'[' => inside is [(byte)'{', ..] || (isFirstLine && IsArrayOfNumbers(inside)),
            _ => false,
        };
    }

    /// <summary>A log line can start with a bracket too: [2024-01-31 09:05:00].</summary>
    private static bool IsArrayOfNumbers(ReadOnlySpan<byte> inside)
    {
        if (inside is [] or [(byte)']', ..])
            return true;
        var end = JsonTokens.SkipSignedNumber(inside, 0);
        return end > 0 && inside[end..].TrimStart(" \t\r\n"u8) is [] or [(byte)',' or (byte)']', ..];
    }
}
