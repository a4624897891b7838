using System.Buffers.Text;
using System.IO.Compression;
using TrimHill.Stream.Records.Fields;
using TrimHill.Stream.Records.Files;

namespace TrimHill.Stream.Records.Json;

/// <summary>Reads the records inside a JSON object: an object, text in any format, or an array of those. One for each level of nesting.</summary>
internal sealed class EnvelopeOpener(FieldPlan plan, RecordSink sink, JsonScanner scanner)
{
    /// <summary>Text that is packed inside an envelope may grow this many times.</summary>
    private const int MostExpansion = 100;

    /// <summary>True while a thread reads packed text. Packing inside of that would multiply the limit.</summary>
    [ThreadStatic]
    private static bool isInPacked;

    private readonly ParserChoice textParsers = new(plan.TextFormats, plan, sink);
    private readonly int[] allSlots = [.. Enumerable.Range(0, plan.Slots.Count).Where(slot => plan.Slots[slot] != Selection.MessageKey)];
    private JsonParser? objectParser;
    private byte[] text = [];
    private byte[] decoded = [];

    /// <summary>Reads what the object that was just scanned holds. False if it is no envelope, and so a record itself.</summary>
    public bool TryOpen(ReadOnlySpan<byte> record, long position)
    {
        var (index, range) = scanner.Wrapped;

        // The records are in a field that a setting or the preset states, in a known envelope's field, or under a tag as in {"Flow": {…}}.
        var isStated = index < plan.Unwrap.Count;
        var isTag = index == JsonScanner.NoEnvelope;
        if (!isStated && plan.RecordMarks.Length == 0)
            return false;
        if (isTag && (sink.Values.HasAny(allSlots) || !scanner.TryFindOnlyMember(record, out range)))
            return false;
        var content = record[range].TrimStart(" \t\r\n"u8);
        if (!HoldsRecords(content, isStated))
            return false;

        // A counted record that lacks one of its fields must not count once for each item of a list that it has.
        if (content[0] == '[' && !isStated && Array.Exists(plan.RecordMarks, sink.Values.HasAny))
            return false;
        if (sink.Values.Depth == RecordLimits.Envelopes || record.Length > RecordLimits.EnvelopeBytes)
        {
            sink.Reject(SkipReason.TooLarge, RecordLimits.EnvelopeTooLarge, record, position);
            return true;
        }

        var listings = sink.Listings;
        sink.Values.Enter(record);
        var isRead = content[0] == '[' ? ReadArray(content, position) : TryRead(content, position, isStated);
        sink.Values.Leave();
        if (!isRead || isStated)
        {
            ListAround(record, index, listings);
            return isRead;
        }

        var known = isTag ? null : Envelopes.Known[index - plan.Unwrap.Count];
        sink.Seen.EnvelopeNote ??= known is null
            ? "read the records from under their single tag"
            : $"read the records from inside the field {known.Field}, as in an envelope of {known.Producer}; the setting unwrap names another";
        if (!isTag)
            ListAround(record, index, listings);
        return true;
    }

    private static bool HoldsRecords(ReadOnlySpan<byte> content, bool isStated) => content[0] switch
    {
        (byte)'{' or (byte)'"' => true,
        (byte)'[' => isStated || content[1..].TrimStart(" \t\r\n"u8) is [(byte)'{', ..],
        _ => false,
    };

    /// <summary>If the fields of a record inside were asked for, those of the envelope are too.</summary>
    private void ListAround(ReadOnlySpan<byte> record, int index, int listingsBefore)
    {
        if (sink.Listings == listingsBefore)
            return;
        var envelopeField = index < plan.Unwrap.Count ? plan.Unwrap[index] : Envelopes.Known[index - plan.Unwrap.Count].Field;
        var inside = envelopeField + ".";
        sink.List(JsonFields.Of(record).FindAll(field => !field.Name.StartsWith(inside, StringComparison.Ordinal)), ofEnvelope: true);
    }

    private bool ReadArray(ReadOnlySpan<byte> array, long position)
    {
        var at = 1;
        while (JsonTokens.Peek(array, ref at) != ']')
        {
            var end = scanner.SkipValue(array, at);
            TryRead(array[at..end], position, isCertain: true);
            at = end;
            if (JsonTokens.Peek(array, ref at) == ',')
                at++;
        }

        return true;
    }

    /// <summary>Text that no format recognises is left alone, unless it <paramref name="isCertain"/> to be a record.</summary>
    private bool TryRead(ReadOnlySpan<byte> content, long position, bool isCertain)
    {
        if (content[0] != '"')
        {
            objectParser ??= new JsonParser(plan, sink, byLine: false);
            objectParser.ParseMessage(content, position);
            return true;
        }

        if (text.Length < content.Length)
            text = new byte[2 * content.Length];
        var plain = text.AsSpan(0, JsonTokens.Unescape(content[1..^1], text));
        if (TryReadBase64(plain, position))
            return true;
        var parser = textParsers.Find(plain);
        if (parser is null && isCertain)
            parser = textParsers.UsualParser;
        parser?.ParseMessage(plain, position);
        return parser is not null;
    }

    /// <summary>Firehose encodes its records so, and CloudWatch Logs packs them with gzip first.</summary>
    private bool TryReadBase64(ReadOnlySpan<byte> encoded, long position)
    {
        if (encoded.Length < 8 || encoded.Contains((byte)' ') || !Base64.IsValid(encoded, out var length))
            return false;
        if (decoded.Length < length)
            decoded = new byte[2 * length];
        Base64.DecodeFromUtf8(encoded, decoded, out _, out length);
        var bytes = decoded.AsSpan(0, length);
        var isGzip = bytes is [0x1F, 0x8B, ..];
        if (isGzip && !isInPacked)
        {
            ReadPacked(length, encoded, position);
            return true;
        }

        var parser = System.Text.Unicode.Utf8.IsValid(bytes) ? textParsers.Find(bytes) : null;
        parser?.ParseMessage(bytes, position);
        return parser is not null;
    }

    private void ReadPacked(int length, ReadOnlySpan<byte> encoded, long position)
    {
        using var unpacked = new MemoryStream();
        try
        {
            using var gzip = new GZipStream(new MemoryStream(decoded, 0, length), CompressionMode.Decompress);
            new LimitedStream(gzip, Math.Min((long)MostExpansion * length, RecordLimits.EnvelopeBytes)).CopyTo(unpacked);
        }
        catch (Exception error) when (error is ExpansionException or InvalidDataException)
        {
            var reason = error is ExpansionException ? SkipReason.TooLarge : SkipReason.Malformed;
            sink.Reject(reason, $"the gzip data in the envelope cannot be read: {error.Message}", encoded, position);
            return;
        }

        var bytes = unpacked.GetBuffer().AsSpan(0, (int)unpacked.Length);
        isInPacked = true;
        (textParsers.Find(bytes) ?? textParsers.UsualParser).ParseMessage(bytes, position);
        isInPacked = false;
    }
}
