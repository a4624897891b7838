using System.Buffers;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using System.Text;
using TrimHill.Stream.Text;

namespace TrimHill.Stream.Records.Fields;

internal enum Decoding
{
    Utf8,

    /// <summary>Latin letters with some bytes that are not UTF-8, read as Windows-1252.</summary>
    Western,

    /// <summary>Another script in some code page, or binary data.</summary>
    Unknown,
}

/// <summary>The bytes of names and values as text.</summary>
internal static class FieldText
{
    private const int QuotedLength = 60;
    private const int ListedNames = 80;

    private static readonly Lazy<Encoding> Western = new(() => CodePagesEncodingProvider.Instance.GetEncoding(1252)!);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ReadOnlySpan<byte> Trim(ReadOnlySpan<byte> text) =>
        text.IsEmpty || (text[0] > ' ' && text[^1] > ' ') ? text : TrimBlanks(text);

    /// <summary>The first eight bytes and the last eight of a text of 8 to 16, which an IPv4 address nearly always is.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector128<byte> BothEnds(ReadOnlySpan<byte> text) =>
        Vector128.Create(MemoryMarshal.Read<long>(text), MemoryMarshal.Read<long>(text[^sizeof(long)..])).AsByte();

    /// <summary>Copies printable ASCII, which nearly every key is, and returns false for anything else.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool TryWidenPlain(ReadOnlySpan<byte> text, Span<char> into)
    {
        if (text.Length is < sizeof(long) or > 2 * sizeof(long) || into.Length < text.Length)
            return !text.Contains((byte)Selection.Separator) && Ascii.ToUtf16(text, into, out _) == OperationStatus.Done;

        var bytes = BothEnds(text);
        var chars = MemoryMarshal.Cast<char, ushort>(into);
        Vector128.WidenLower(bytes).CopyTo(chars);
        Vector128.WidenUpper(bytes).CopyTo(chars[(text.Length - sizeof(long))..]);
        return (bytes | Vector128.Equals(bytes, Vector128.Create((byte)Selection.Separator))).ExtractMostSignificantBits() == 0;
    }

    /// <summary>Decodes UTF-8, and whatever is not UTF-8 as Windows-1252. Needs one character of room for each byte.</summary>
    public static Decoding Decode(ReadOnlySpan<byte> text, Span<char> into, out int written)
    {
        var rest = text.Length;
        var strays = 0;
        written = 0;
        while (true)
        {
            var status = System.Text.Unicode.Utf8.ToUtf16(
                text[^rest..], into[written..], out var read, out var chars, replaceInvalidSequences: false);
            written += chars;
            rest -= read;
            if (status == OperationStatus.Done)
                break;
            written += Western.Value.GetChars(text.Slice(text.Length - rest, 1), into[written..]);
            rest--;
            strays++;
        }

        if (strays == 0)
            return Decoding.Utf8;
        return LooksWestern(into[..written]) ? Decoding.Western : Decoding.Unknown;
    }

    public static string Decode(ReadOnlySpan<byte> text)
    {
        var chars = new char[text.Length];
        Decode(text, chars, out var written);
        return new string(chars, 0, written);
    }

    /// <summary>A name without case, spaces and punctuation, so that <c>Src Addr</c> meets <c>src_addr</c>.</summary>
    public static string Loose(string name) =>
        string.Concat(name.Where(char.IsLetterOrDigit)) is { Length: > 0 } letters ? letters.ToLowerInvariant() : name;

    public static string Quote(string text) => $"\"{Printable.Of(text.Length > QuotedLength ? text[..QuotedLength] + "..." : text)}\"";

    public static string Quote(ReadOnlySpan<byte> text) => Quote(Decode(text[..Math.Min(text.Length, 4 * QuotedLength)]));

    public static string List(IReadOnlyCollection<string> names) =>
        string.Join(", ", names.Take(ListedNames).Select(name => Quote(name)[1..^1]))
        + (names.Count > ListedNames ? $" and {names.Count - ListedNames} more" : "");

    [MethodImpl(MethodImplOptions.NoInlining)]
    private static ReadOnlySpan<byte> TrimBlanks(ReadOnlySpan<byte> text) => text.Trim(" \t\r\n\0"u8);

    /// <summary>Western words have their accents among plain letters; other scripts come out as runs of accents and signs.</summary>
    private static bool LooksWestern(ReadOnlySpan<char> text)
    {
        var run = 0;
        foreach (var c in text)
        {
            run = char.IsAscii(c) ? 0 : run + 1;
            if (run > 2 || char.IsControl(c))
                return false;
            var isRareSign = !char.IsAscii(c) && !char.IsLetter(c) && !"°€£§–—‘’“”«»\u00a0".Contains(c);
            if (isRareSign)
                return false;
        }

        return text.ContainsAnyInRange('a', 'z') || text.ContainsAnyInRange('A', 'Z');
    }
}
