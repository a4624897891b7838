using System.Buffers;
using TrimHill.Stream.Records.Fields;

namespace TrimHill.Stream.Records.TextLines;

/// <summary>Lines of <c>key=value</c> pairs between spaces, with quotes around values that have any. Other words are passed over.</summary>
internal sealed class LogfmtFormat : LineFormat
{
    private static readonly SearchValues<byte> NameLetters =
        SearchValues.Create("abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_.-@"u8);

    /// <summary>True if some word of the line is a pair.</summary>
    public static bool HasPairs(ReadOnlySpan<byte> line)
    {
        foreach (var word in line.SplitAny(" \t|"u8))
        {
            if (StartsWithPair(line[word]))
                return true;
        }

        return false;
    }

    /// <summary>True if the first two words are pairs; or, where this is the stated format, if any word is.</summary>
    public override bool Recognises(ReadOnlySpan<byte> message, FieldPlan plan)
    {
        message = message[PrefixLength(message)..];
        if (plan.Preset.Formats[^1] == this)
            return HasPairs(message);
        if (!StartsWithPair(message))
            return false;
        var line = message[..Lines.End(message, 0)];
        var end = EndOfValue(line, line.IndexOf((byte)'=') + 1);
        return end >= 0 && StartsWithPair(line[end..].TrimStart(" \t,;"u8));
    }

    public override RecordParser NewMessageParser(FieldPlan plan, RecordSink sink) => new Parser(plan, sink);

    /// <summary>The length of syslog's priority, as in <c>&lt;189&gt;date=…</c>, which no space follows.</summary>
    private static int PrefixLength(ReadOnlySpan<byte> line) => line is [(byte)'<', ..] ? line[..Math.Min(line.Length, 5)].IndexOf((byte)'>') + 1 : 0;

    /// <summary>True if a value ends with a comma or a semicolon, and the next pair or the line's end follows. A list of times goes on.</summary>
    private static bool EndsWithSeparator(ReadOnlySpan<byte> line, int end)
    {
        if (line[end - 1] is not ((byte)',' or (byte)';'))
            return false;
        var rest = line[end..].TrimStart(" \t"u8);
        return rest.IsEmpty || StartsWithPair(rest);
    }

    private static bool StartsWithPair(ReadOnlySpan<byte> text)
    {
        var length = text.IndexOfAnyExcept(NameLetters);
        return length > 0 && text[length] == '=';
    }

    /// <summary>The place after the value and its quotes; -1 if its quote is never closed.</summary>
    private static int EndOfValue(ReadOnlySpan<byte> line, int start)
    {
        if (line[start..] is [(byte)'"', ..])
        {
            var quote = NamedSlots.Find(line, start + 1, '"', '"');
            return quote < line.Length ? quote + 1 : -1;
        }

        var length = line[start..].IndexOfAny((byte)' ', (byte)'\t');
        return length < 0 ? line.Length : start + length;
    }

    private sealed class Parser(FieldPlan plan, RecordSink sink)
        : LineParser(sink, "the line has no key=value pair, or a quote that is never closed" + plan.Preset.Advice)
    {
        private readonly NamedSlots slots = new(plan.Slots, sink.Values);

        protected override bool TryRead(ReadOnlySpan<byte> line, List<(string Name, byte[] Value)>? listed)
        {
            var pairs = 0;
            for (var at = PrefixLength(line); at < line.Length; at++)
            {
                var length = line[at..].IndexOfAny((byte)'=', (byte)' ', (byte)'\t');
                if (length < 0)
                    break;
                var name = line.Slice(at, length);
                at += length;
                if (line[at] != '=')
                    continue;
                var start = at + 1;
                at = EndOfValue(line, start);
                if (at < 0)
                    return false;
                var quotes = at > start && line[start] == '"' ? 1 : 0;
                var end = EndsWithSeparator(line, at) ? at - 1 : at - quotes;

                // In CEF, a bar ends the header before the first name.
                slots.Capture(pairs == 0 ? name[(name.LastIndexOf((byte)'|') + 1)..] : name, line, start + quotes, end, listed);
                pairs++;
            }

            return pairs > 0;
        }
    }
}
