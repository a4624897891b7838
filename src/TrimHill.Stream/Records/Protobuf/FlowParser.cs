using System.Globalization;
using System.Text;
using TrimHill.Stream.Records.Fields;

namespace TrimHill.Stream.Records.Protobuf;

/// <summary>Reads goflow2's protobuf, and writes the wanted fields as its JSON would.</summary>
internal sealed class FlowParser : RecordParser
{
    private const string Broken = "the record is not a goflow2 protobuf message, or is cut off";
    private const string IsJson = "the record is JSON; use the format goflow2";

    private readonly RecordSink sink;
    private readonly bool separated;
    private readonly (FlowField Field, int Slot)[] wanted;

    /// <summary>By field number: a varint, or the start and length of a field of bytes.</summary>
    private readonly ulong[] found = new ulong[FlowSchema.Fields.Max(field => field.Number) + 1];

    private readonly bool[] holdsBytes;

    public FlowParser(FieldPlan plan, RecordSink sink, bool separated)
    {
        this.sink = sink;
        this.separated = separated;
        wanted = [.. FlowSchema.Fields.Select(field => (field, Slot: plan.SlotOf(field.Name))).Where(field => field.Slot >= 0)];
        holdsBytes = new bool[found.Length];
        foreach (var field in FlowSchema.Fields)
            holdsBytes[field.Number] = field.Type == FlowType.Address;
    }

    public override void ParseChunk(ReadOnlySpan<byte> chunk, long position) => ParseFrames(chunk, separated, position, step: 1);

    public override void ParseMessage(ReadOnlySpan<byte> message, long position)
    {
        // A Schema Registry header: a zero, the schema's id, and a zero for the schema's first message.
        if (message is [0, _, _, _, _, 0, _, ..])
            message = message[6..];

        var at = 0;
        if (FlowFrames.TryNext(message, separated: false, ref at, out var first) && TryRead(first))
        {
            if (at == message.Length)
            {
                Accept(first, position);
                return;
            }

            // A message without a length can start like one that has it, so the rest must agree.
            var lineFeeds = FlowFrames.AreSeparated(message);
            if (AllValid(message, lineFeeds) || !TryRead(message))
            {
                ParseFrames(message, lineFeeds, position, step: 0);
                return;
            }
        }

        Parse(message, position);
    }

    /// <summary>True if the bytes start with a length and a valid message.</summary>
    public bool StartsWithFrame(ReadOnlySpan<byte> bytes)
    {
        var at = 0;
        return FlowFrames.TryNext(bytes, separated, ref at, out var first) && TryRead(first);
    }

    private bool AllValid(ReadOnlySpan<byte> bytes, bool lineFeeds)
    {
        for (var at = 0; at < bytes.Length;)
        {
            if (!FlowFrames.TryNext(bytes, lineFeeds, ref at, out var message) || !TryRead(message))
                return false;
        }

        return true;
    }

    private void ParseFrames(ReadOnlySpan<byte> bytes, bool lineFeeds, long position, int step)
    {
        var at = 0;
        for (; FlowFrames.TryNext(bytes, lineFeeds, ref at, out var message); position += step)
            Parse(message, position);
        if (at < bytes.Length)
            sink.Reject(SkipReason.Malformed, Broken, bytes[at..], position);
    }

    private void Parse(ReadOnlySpan<byte> message, long position)
    {
        if (TryRead(message))
            Accept(message, position);
        else
            sink.Reject(SkipReason.Malformed, message is [(byte)'{', ..] ? IsJson : Broken, message, position);
    }

    private bool TryRead(ReadOnlySpan<byte> message)
    {
        foreach (var (field, _) in wanted)
            found[field.Number] = 0;
        for (var at = 0; at < message.Length;)
        {
            if (!ProtoWire.TryField(message, ref at, out var number, out var wire, out var value))
                return false;
            if (number < (ulong)found.Length && wire == (holdsBytes[number] ? ProtoWire.Delimited : ProtoWire.Varint))
                found[number] = value;
        }

        return !message.IsEmpty;
    }

    private void Accept(ReadOnlySpan<byte> message, long position)
    {
        if (message.Length > RecordLimits.RecordBytes)
        {
            sink.Reject(SkipReason.TooLarge, RecordLimits.TooLarge, message, position);
            return;
        }

        sink.Values.Clear();
        foreach (var (field, slot) in wanted)
        {
            // Protobuf leaves zeros out, so an absent number is zero; but an absent time belongs to the other version.
            var value = found[field.Number];
            if (field.Type != FlowType.Number)
                sink.Values.Commit(slot, WriteAddress(field, value, message, sink.Values.Reserve(Address.MaxTextLength)), ValueKind.Text);
            else if (value != 0 || !field.Name.StartsWith("time_", StringComparison.Ordinal))
                sink.Values.Set(slot, value);
        }

        if (sink.Accept(message, position))
            sink.Seen.Add(FieldsOf(message));
    }

    private List<string> FieldsOf(ReadOnlySpan<byte> message)
    {
        Array.Clear(found);
        TryRead(message);
        return [.. FlowSchema.Fields.Where(field => found[field.Number] != 0).Select(field => field.Name)];
    }

    private static int WriteAddress(FlowField field, ulong value, ReadOnlySpan<byte> message, Span<byte> into)
    {
        if (field.Type == FlowType.Address)
        {
            Span<char> text = stackalloc char[Address.MaxTextLength];
            var bytes = ProtoWire.Bytes(message, value);
            if (bytes.Length is not (4 or 16))
                return 0;
            var length = Address.FromBytes(bytes).Write(text);
            return Encoding.ASCII.GetBytes(text[..length], into);
        }

        into.Fill((byte)':');
        for (var index = 0; index < 6; index++)
        {
            var octet = (byte)(value >> (40 - (8 * index)));
            octet.TryFormat(into[(3 * index)..], out _, "x2", CultureInfo.InvariantCulture);
        }

        return 17;
    }
}
