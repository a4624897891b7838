using TrimHill.Stream.Records.Fields;
using TrimHill.Stream.Records.Schemas;

namespace TrimHill.Stream.Records.Protobuf;

/// <summary>Reads any protobuf by its descriptors, which the .NET libraries cannot without generated code.</summary>
internal sealed class ProtoTranscoder(ProtoSchema schema, Projection wanted, bool isRegistered) : Transcoder
{
    private const string Broken = "the record does not fit its protobuf schema, or is cut off";

    private readonly ProtoJson writer = new();
    private readonly Dictionary<(string, Projection), ProtoNode> nodes = [];
    private readonly Dictionary<string, ProtoNode> roots = [];
    private readonly Dictionary<ProtoNode, FlatFields> flat = [];
    private (int[] Indexes, ProtoNode Node)? lastIndexed;

    public override IReadOnlyList<string> Names { get; } =
        [.. ProtoNode.PathsOf(schema, schema.Root ?? schema.NameAt([0]) ?? "").Take(RecordSchema.MostNames)];

    private ProtoNode Root => field ??= RootOf(schema.Root!);

    public override string? Write(ReadOnlySpan<byte> message, JsonOutput json) =>
        Open(ref message, out var isFramed) is { } node ? Write(node, message, isFramed, json) : Broken;

    public override string? WriteRecord(ReadOnlySpan<byte> record, JsonOutput json) => Write(Root, record, isFramed: false, json);

    public override bool TryAccept(ReadOnlySpan<byte> message, long position, RecordSink sink)
    {
        if (Open(ref message, out var isFramed) is not { } node)
            return false;
        scoped var record = message;
        var end = 0;
        if (isFramed && !(FlowFrames.TryNext(message, separated: false, ref end, out record) && end == message.Length))
            return false;
        if (!flat.TryGetValue(node, out var fields))
        {
            fields = new FlatFields(node, sink);
            flat[node] = fields;
        }

        return fields.TryAccept(record, position);
    }

    private string? Write(ProtoNode node, ReadOnlySpan<byte> message, bool isFramed, JsonOutput json)
    {
        writer.IsTooDeep = false;
        var isRead = isFramed ? TryWriteFramed(node, message, json) : writer.TryWrite(node, message, json, depth: 0);
        if (writer.IsTooDeep || json.IsFull)
            return RecordLimits.TooComplex;
        return isRead ? null : Broken;
    }

    private ProtoNode RootOf(string name)
    {
        if (!roots.TryGetValue(name, out var root))
        {
            var fields = schema.FindMessage(name)!.Value.Type.Fields.Select(field => field.Name);
            root = ProtoNode.Of(schema, name, wanted.OrAll(fields), nodes);
            roots[name] = root;
        }

        return root;
    }

    /// <summary>Takes a registry's header off the message, and returns its type; null if the header names none.</summary>
    /// <param name="message">A message, from after the schema's id if it is registered.</param>
    /// <param name="isFramed">True if it seems to be records that each follow their length.</param>
    private ProtoNode? Open(ref ReadOnlySpan<byte> message, out bool isFramed)
    {
        isFramed = false;
        if (isRegistered)
            return OpenIndexed(ref message);
        if (message is [0, _, _, _, _, _, ..])
        {
            message = message[SchemaParser.HeaderLength..];
            return OpenIndexed(ref message);
        }

        isFramed = IsFramed(message);
        return Root;
    }

    /// <summary>
    /// A message may fit both with and without lengths, and then it has them. A length often passes for a tag, as 138 does for that of
    /// a text field 17. For a tag to pass for a length, the message must be just that long, and its first value must be a tag too.
    /// </summary>
    private bool IsFramed(ReadOnlySpan<byte> message)
    {
        if (message.IsEmpty || FlowFrames.Complete(message, separated: false).Length < message.Length)
            return false;
        if (!Root.FitsExactly(message))
            return true;
        for (var at = 0; FlowFrames.TryNext(message, separated: false, ref at, out var record);)
        {
            if (record.IsEmpty || !Root.FitsExactly(record))
                return false;
        }

        return true;
    }

    /// <summary>After the schema's id comes the place of the message's type in it: a count and that many indexes, or 0 for the first type.</summary>
    private ProtoNode? OpenIndexed(ref ReadOnlySpan<byte> message)
    {
        var at = 0;
        if (!FlowFrames.TryVarint(message, ref at, out var encoded) || (ulong)ProtoWire.Zigzag(encoded) > RecordLimits.Nesting)
            return null;
        var count = (int)ProtoWire.Zigzag(encoded);
        Span<int> indexes = stackalloc int[Math.Max(count, 1)];
        for (var level = 0; level < count; level++)
        {
            if (!FlowFrames.TryVarint(message, ref at, out encoded))
                return null;
            indexes[level] = (int)Math.Clamp(ProtoWire.Zigzag(encoded), -1, int.MaxValue);
        }

        message = message[at..];
        if (!isRegistered)
            return Root;
        if (lastIndexed is not { } last || !indexes.SequenceEqual(last.Indexes))
        {
            if (schema.NameAt(indexes) is not { } name)
                return null;
            lastIndexed = (indexes.ToArray(), RootOf(name));
        }

        return lastIndexed.Value.Node;
    }

    /// <summary>If a record does not fit, the message only seemed to be framed, and is one record itself.</summary>
    private bool TryWriteFramed(ProtoNode node, ReadOnlySpan<byte> message, JsonOutput json)
    {
        for (var at = 0; FlowFrames.TryNext(message, separated: false, ref at, out var record);)
        {
            if (!writer.TryWrite(node, record, json, depth: 0))
            {
                json.Clear();
                return writer.TryWrite(node, message, json, depth: 0);
            }

            json.Raw('\n');
        }

        return true;
    }
}
