using System.Buffers;
using System.Buffers.Text;
using System.Globalization;
using System.Numerics;
using System.Runtime.CompilerServices;
using System.Text;
using TrimHill.Stream.Records.Fields;

namespace TrimHill.Stream.Records.Schemas;

/// <summary>The JSON that binary records are turned into, so that one parser knows of paths, envelopes and limits. Reused.</summary>
internal sealed class JsonOutput
{
    private const int LongestScalar = 64;
    private const int MostDecimalBytes = 16;

    private static readonly SearchValues<byte> Escaped = SearchValues.Create([.. Enumerable.Range(0, ' ').Select(code => (byte)code), .. "\"\\"u8]);

    private byte[] bytes = new byte[1024];
    private int length;

    public ReadOnlySpan<byte> Written => bytes.AsSpan(0, length);

    /// <summary>True once more is written than any envelope may hold. A writer must stop then.</summary>
    public bool IsFull => length > RecordLimits.EnvelopeBytes;

    /// <summary>A text as <see cref="Raw(ReadOnlySpan{byte})"/> and <see cref="Member"/> take it.</summary>
    public static byte[] Quoted(string text)
    {
        var json = new JsonOutput();
        json.Text(text);
        return json.Written.ToArray();
    }

    public void Clear() => length = 0;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Raw(char mark)
    {
        Room(1)[0] = (byte)mark;
        length++;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Raw(ReadOnlySpan<byte> json)
    {
        json.CopyTo(Room(json.Length));
        length += json.Length;
    }

    /// <summary>Writes the comma before all but the first item of an array or an object.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Item()
    {
        if (bytes[length - 1] is not ((byte)'{' or (byte)'['))
            Raw(',');
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Member(ReadOnlySpan<byte> quotedName)
    {
        Item();
        var room = Room(quotedName.Length + 1);
        quotedName.CopyTo(room);
        room[quotedName.Length] = (byte)':';
        length += quotedName.Length + 1;
    }

    public void Flag(bool value) => Raw(value ? "true"u8 : "false"u8);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Number<T>(T value)
        where T : IUtf8SpanFormattable
    {
        value.TryFormat(Room(LongestScalar), out var written, default, CultureInfo.InvariantCulture);
        length += written;
    }

    /// <summary>A whole number in two's complement, most significant byte first, with so many of its digits after the point.</summary>
    public void Decimal(ReadOnlySpan<byte> unscaled, int scale)
    {
        var whole = unscaled.Length <= MostDecimalBytes ? (double)new BigInteger(unscaled, isBigEndian: true) : double.NaN;
        Number(whole / Math.Pow(10, scale));
    }

    /// <summary>A time that is not <paramref name="isUtc"/> has no zone, and so gets that of the settings.</summary>
    public void Time(Int128 ticksSince1970, bool isUtc)
    {
        var ticks = ticksSince1970 + DateTime.UnixEpoch.Ticks;
        if (ticks < 0 || ticks > DateTime.MaxValue.Ticks)
        {
            Raw("\"out of range\""u8);
            return;
        }

        Raw('"');
        var time = new DateTime((long)ticks, isUtc ? DateTimeKind.Utc : DateTimeKind.Unspecified);
        Utf8Formatter.TryFormat(time, Room(LongestScalar), out var written, 'O');
        length += written;
        Raw('"');
    }

    public void Text<T>(T value, string format)
        where T : IUtf8SpanFormattable
    {
        Raw('"');
        value.TryFormat(Room(LongestScalar), out var written, format, CultureInfo.InvariantCulture);
        length += written;
        Raw('"');
    }

    public void Text(ReadOnlySpan<char> text)
    {
        var room = Room(text.Length + 2);
        if (Ascii.FromUtf16(text, room[1..], out var ascii) == OperationStatus.Done && !room.Slice(1, ascii).ContainsAny(Escaped))
        {
            room[0] = (byte)'"';
            room[ascii + 1] = (byte)'"';
            length += ascii + 2;
            return;
        }

        var most = Encoding.UTF8.GetMaxByteCount(text.Length);
        var utf8 = most <= 512 ? stackalloc byte[most] : new byte[most];
        Text(utf8[..Encoding.UTF8.GetBytes(text, utf8)]);
    }

    public void Text(ReadOnlySpan<byte> utf8)
    {
        Raw('"');
        for (var plain = utf8.IndexOfAny(Escaped); plain >= 0 && !IsFull; plain = utf8.IndexOfAny(Escaped))
        {
            Raw(utf8[..plain]);
            Raw(@"\u00"u8);
            Convert.TryToHexString(utf8.Slice(plain, 1), Room(2), out var written);
            length += written;
            utf8 = utf8[(plain + 1)..];
        }

        Raw(utf8);
        Raw('"');
    }

    /// <summary>4 or 16 bytes are an IP address, as collectors write those. Others are text if they can be, and else hexadecimal.</summary>
    public void Binary(ReadOnlySpan<byte> value)
    {
        if (value.Length is 4 or 16)
        {
            Span<char> address = stackalloc char[Address.MaxTextLength];
            Text(address[..Address.FromBytes(value).Write(address)]);
        }
        else if (System.Text.Unicode.Utf8.IsValid(value) && !value.ContainsAnyInRange((byte)0, (byte)8))
        {
            Text(value);
        }
        else
        {
            Raw('"');
            Convert.TryToHexStringLower(value, Room(2 * value.Length), out var written);
            length += written;
            Raw('"');
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Span<byte> Room(int size)
    {
        if (length + size > bytes.Length)
            Array.Resize(ref bytes, 2 * (length + size));
        return bytes.AsSpan(length);
    }
}
