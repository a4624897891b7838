using System.Globalization;
using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Text;

namespace TrimHill.Stream.Records.Json;

/// <summary>The scalars of RFC 8259. Each <c>Skip</c> returns the place after its token, or <see cref="Invalid"/>.</summary>
internal static class JsonTokens
{
    public const int Invalid = -1;

    /// <summary>Moves past white space, and returns the byte there, or -1 at the end.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int Peek(ReadOnlySpan<byte> text, ref int at)
    {
        for (; (uint)at < (uint)text.Length; at++)
        {
            int c = text[at];
            if (c > ' ' || c is not (' ' or '\n' or '\t' or '\r'))
                return c;
        }

        return -1;
    }

    /// <summary>Starts after the opening quote.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int SkipString(ReadOnlySpan<byte> text, int at)
    {
        while (text.Length >= Vector256<byte>.Count && at < text.Length)
        {
            var block = BlockAt(text, at, out var behind);
            var stops = (Vector256.Equals(block, Vector256.Create((byte)'"')) | Vector256.Equals(block, Vector256.Create((byte)'\\'))
                | Vector256.LessThan(block, Vector256.Create((byte)' '))).ExtractMostSignificantBits() >> behind;

            // Without a stop the count is 32, the length of the block.
            at += BitOperations.TrailingZeroCount(stops);
            if (stops != 0)
                return text[at] == '"' ? at + 1 : SkipStringByBytes(text, at);
        }

        return SkipStringByBytes(text, at);
    }

    /// <summary>Starts at a digit.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int SkipNumber(ReadOnlySpan<byte> text, int at)
    {
        var end = text[at] == '0' ? at + 1 : SkipDigits(text, at + 1);
        return (uint)end < (uint)text.Length && text[end] != ',' ? SkipFraction(text, end) : end;
    }

    public static int SkipSignedNumber(ReadOnlySpan<byte> text, int at)
    {
        at += text[at] == '-' ? 1 : 0;
        return text[at..] switch
        {
            [>= (byte)'0' and <= (byte)'9', ..] => SkipNumber(text, at),
            [(byte)'I', ..] => SkipWord(text, at),
            _ => Invalid,
        };
    }

    /// <summary>Takes NaN and Infinity too, which Python writes, so that they cost one field and not the whole record.</summary>
    public static int SkipWord(ReadOnlySpan<byte> text, int at)
    {
        var word = (at < text.Length ? (char)text[at] : ' ') switch
        {
            't' => "true"u8,
            'f' => "false"u8,
            'N' => "NaN"u8,
            'I' => "Infinity"u8,
            _ => "null"u8,
        };
        return text[at..].StartsWith(word) ? at + word.Length : Invalid;
    }

    /// <summary>Decodes the inside of a valid string, which never grows, and returns its length.</summary>
    public static int Unescape(ReadOnlySpan<byte> raw, Span<byte> into)
    {
        var length = 0;
        while (true)
        {
            var plain = raw.IndexOf((byte)'\\');
            if (plain < 0)
                break;
            raw[..plain].CopyTo(into[length..]);
            length += plain;
            var escape = (char)raw[plain + 1];
            raw = raw[(plain + 2)..];
            if (escape != 'u')
            {
                into[length++] = (byte)(escape switch { 'b' => '\b', 'f' => '\f', 'n' => '\n', 'r' => '\r', 't' => '\t', _ => escape });
                continue;
            }

            // Two escapes in a row may be a surrogate pair, which is one character.
            if (raw[4..].StartsWith(@"\u"u8) && Rune.TryCreate(Hex(raw), Hex(raw[6..]), out var rune))
                raw = raw[6..];
            else if (!Rune.TryCreate(Hex(raw), out rune))
                rune = Rune.ReplacementChar;
            raw = raw[4..];
            length += rune.EncodeToUtf8(into[length..]);
        }

        raw.CopyTo(into[length..]);
        return length + raw.Length;
    }

    /// <summary>The 32 bytes from a place on; or the text's last 32, of which some are <paramref name="behind"/> that place.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector256<byte> BlockAt(ReadOnlySpan<byte> text, int at, out int behind)
    {
        var start = Math.Min(at, text.Length - Vector256<byte>.Count);
        behind = at - start;
        return Vector256.Create(text.Slice(start, Vector256<byte>.Count));
    }

    private static char Hex(ReadOnlySpan<byte> digits) =>
        (char)ushort.Parse(digits[..4], NumberStyles.AllowHexSpecifier, CultureInfo.InvariantCulture);

    private static int SkipStringByBytes(ReadOnlySpan<byte> text, int at)
    {
        while (at < text.Length && text[at] >= ' ')
        {
            var c = text[at++];
            if (c == '"')
                return at;
            if (c != '\\')
                continue;
            if (at == text.Length || !"\"\\/bfnrtu"u8.Contains(text[at]))
                return Invalid;
            var hexDigits = text[at] == 'u' ? 4 : 0;
            at++;
            for (; hexDigits > 0; hexDigits--)
            {
                if (at == text.Length || !char.IsAsciiHexDigit((char)text[at]))
                    return Invalid;
                at++;
            }
        }

        return Invalid;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static int SkipDigits(ReadOnlySpan<byte> text, int at)
    {
        while (text.Length >= Vector256<byte>.Count && at < text.Length)
        {
            var block = BlockAt(text, at, out var behind) - Vector256.Create((byte)'0');
            var others = Vector256.GreaterThan(block, Vector256.Create((byte)9)).ExtractMostSignificantBits() >> behind;
            if (others != 0)
                return at + BitOperations.TrailingZeroCount(others);
            at += Vector256<byte>.Count - behind;
        }

        while ((uint)at < (uint)text.Length && (uint)(text[at] - '0') <= 9)
            at++;
        return at;
    }

    private static int SkipFraction(ReadOnlySpan<byte> text, int at)
    {
        if (text[at] == '.')
        {
            at = SkipSomeDigits(text, at + 1);
            if (at < 0)
                return Invalid;
        }

        if (text[at..] is not [(byte)'e' or (byte)'E', .. var exponent])
            return at;
        return SkipSomeDigits(text, at + (exponent is [(byte)'+' or (byte)'-', ..] ? 2 : 1));
    }

    private static int SkipSomeDigits(ReadOnlySpan<byte> text, int at)
    {
        var end = SkipDigits(text, at);
        return end > at ? end : Invalid;
    }
}
