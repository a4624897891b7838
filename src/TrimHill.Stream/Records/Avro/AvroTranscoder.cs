using System.Buffers.Binary;
using System.Runtime.CompilerServices;
using Avro;
using TrimHill.Stream.Records.Fields;
using TrimHill.Stream.Records.Schemas;

namespace TrimHill.Stream.Records.Avro;

/// <summary>Reads a datum by its writer's schema. Fields are found by name, so any version of a schema serves. A union is its branch.</summary>
internal sealed class AvroTranscoder : Transcoder
{
    private const string Broken = "the record does not fit its Avro schema, or is cut off";

    /// <summary>The marker and the schema's fingerprint.</summary>
    private const int SingleObjectHeader = 10;

    /// <summary>A null or an empty record takes no bytes, so a short datum could otherwise hold any number of them.</summary>
    private const int MostValuesPerByte = 16;

    /// <summary>The values allowed beyond those: to each message, and to all the records of a container together.</summary>
    private const int SpareValues = 4096;

    private const int LongestListedPath = 1000;

    private readonly AvroNode root;
    private readonly bool isRegistered;
    private long spare = SpareValues;
    private bool isTooComplex;
    private bool hadHeader;

    public AvroTranscoder(Schema schema, Projection wanted, bool isRegistered)
    {
        this.isRegistered = isRegistered;
        var paths = AvroNode.PathsOf(schema).Take(Schemas.RecordSchema.MostNames).TakeWhile(path => path.Length <= LongestListedPath);
        Names = [.. paths.Where(path => path != "").Distinct()];
        var aliases = (schema as global::Avro.RecordSchema)?.Fields.SelectMany(field => field.Aliases ?? []) ?? [];
        root = AvroNode.Root(schema, wanted.OrAll(Names.Select(path => path.Split('.')[0]).Concat(aliases)));
    }

    public override IReadOnlyList<string> Names { get; }

    /// <summary>
    /// With a schema from a file, the datum may still follow a header. A datum that starts with nulls looks like a header, and a few
    /// messages fit the schema either way. A topic's messages are alike, so the way that fitted last is tried first.
    /// </summary>
    public override string? AcceptOrWrite(ReadOnlySpan<byte> message, long position, RecordSink sink, JsonOutput json)
    {
        var header = message switch
        {
            [0xC3, 0x01, ..] => SingleObjectHeader,
            [0, ..] => SchemaParser.HeaderLength,
            _ => 0,
        };
        if (isRegistered || header == 0 || header > message.Length)
        {
            hadHeader = false;
            return WriteRecord(message, json);
        }

        if (WriteRecord(hadHeader ? message[header..] : message, json) is null)
            return null;
        json.Clear();
        var problem = WriteRecord(hadHeader ? message : message[header..], json);
        if (problem is null)
            hadHeader = !hadHeader;
        return problem;
    }

    /// <summary>Writes the datum that starts the bytes. Returns null, or else what is wrong with it.</summary>
    public string? WriteFirst(ReadOnlySpan<byte> bytes, JsonOutput json, out int length)
    {
        var input = new AvroInput(bytes);
        isTooComplex = false;
        Read(root, ref input, json, depth: 0);
        length = input.Position;
        spare = Math.Min(spare + ((long)MostValuesPerByte * length), SpareValues);
        if (isTooComplex || json.IsFull)
            return RecordLimits.TooComplex;
        return input.HasFailed ? Broken : null;
    }

    public override string? WriteRecord(ReadOnlySpan<byte> record, JsonOutput json)
    {
        spare = SpareValues;
        if (WriteFirst(record, json, out var length) is { } problem)
            return problem;
        return length == record.Length ? null : Broken;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Read(AvroNode node, ref AvroInput input, JsonOutput json, int depth)
    {
        spare--;
        var valuesLeft = spare + ((long)MostValuesPerByte * input.Position);
        if (depth > RecordLimits.Nesting || valuesLeft < 0 || json.IsFull)
        {
            isTooComplex = true;
            input.Fail();
            return;
        }

        switch (node.Type)
        {
            case Schema.Type.Int or Schema.Type.Long:
                var number = input.Long();
                if (node.IsWanted)
                    WriteInteger(number, node.LogicalType, json);
                break;
            case Schema.Type.Union:
                var branch = input.Index(node.Parts.Length);
                if (branch >= 0)
                    Read(node.Parts[branch].Node, ref input, json, depth);
                break;
            case Schema.Type.Enumeration:
                var symbol = input.Index(node.Symbols.Length);
                if (node.IsWanted && symbol >= 0)
                    json.Raw(node.Symbols[symbol]);
                break;
            case Schema.Type.Record or Schema.Type.Error:
                ReadRecord(node, ref input, json, depth + 1);
                break;
            case Schema.Type.Array or Schema.Type.Map:
                ReadItems(node, ref input, json, depth + 1);
                break;
            default:
                var bytes = input.Take(node.Type switch
                {
                    Schema.Type.Null => 0,
                    Schema.Type.Boolean => 1,
                    Schema.Type.Float => sizeof(float),
                    Schema.Type.Double => sizeof(double),
                    Schema.Type.Fixed => node.Size,
                    _ => input.Long(),
                });
                if (node.IsWanted && !input.HasFailed)
                    WriteBytes(bytes, node, json);
                break;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void ReadRecord(AvroNode node, ref AvroInput input, JsonOutput json, int depth)
    {
        if (node.IsWanted)
            json.Raw('{');
        foreach (var (name, field) in node.Parts)
        {
            if (input.HasFailed)
                return;
            if (field.IsWanted)
                json.Member(name);
            Read(field, ref input, json, depth);
        }

        if (node.IsWanted)
            json.Raw('}');
    }

    private void ReadItems(AvroNode node, ref AvroInput input, JsonOutput json, int depth)
    {
        var isMap = node.Type == Schema.Type.Map;
        if (node.IsWanted)
            json.Raw(isMap ? '{' : '[');
        var leftInBlock = input.BlockCount();
        while (leftInBlock > 0 && !input.HasFailed)
        {
            var key = isMap ? input.Take(input.Long()) : [];
            if (node.IsWanted)
                json.Item();
            if (node.IsWanted && isMap)
            {
                json.Text(key);
                json.Raw(':');
            }

            Read(node.Parts[0].Node, ref input, json, depth);
            leftInBlock--;
            if (leftInBlock == 0)
                leftInBlock = input.BlockCount();
        }

        if (node.IsWanted)
            json.Raw(isMap ? '}' : ']');
    }

    private static void WriteInteger(long number, string? logicalType, JsonOutput json)
    {
        if (logicalType is null)
        {
            json.Number(number);
            return;
        }

        var ticks = logicalType switch
        {
            "date" => (Int128)number * TimeSpan.TicksPerDay,
            "timestamp-millis" or "local-timestamp-millis" or "time-millis" => (Int128)number * TimeSpan.TicksPerMillisecond,
            "timestamp-micros" or "local-timestamp-micros" or "time-micros" => (Int128)number * TimeSpan.TicksPerMicrosecond,
            "timestamp-nanos" or "local-timestamp-nanos" => number / TimeSpan.NanosecondsPerTick,
            _ => (Int128?)null,
        };
        if (ticks is null)
            json.Number(number);
        else if (logicalType == "date" && number is > -700_000 and < 2_900_000)
            json.Text(DateTime.UnixEpoch.AddDays(number), "yyyy-MM-dd");
        else if (logicalType is "time-millis" or "time-micros" && ticks >= 0 && ticks < TimeSpan.TicksPerDay)
            json.Text(new TimeOnly((long)ticks), "O");
        else
            json.Time(ticks.Value, isUtc: logicalType.StartsWith("timestamp", StringComparison.Ordinal));
    }

    private static void WriteBytes(ReadOnlySpan<byte> bytes, AvroNode node, JsonOutput json)
    {
        switch (node.Type)
        {
            case Schema.Type.String:
                json.Text(bytes);
                break;
            case Schema.Type.Null:
                json.Raw("null"u8);
                break;
            case Schema.Type.Boolean:
                json.Flag(bytes[0] != 0);
                break;
            case Schema.Type.Float:
                json.Number(BinaryPrimitives.ReadSingleLittleEndian(bytes));
                break;
            case Schema.Type.Double:
                json.Number(BinaryPrimitives.ReadDoubleLittleEndian(bytes));
                break;
            case var _ when node.LogicalType == "decimal":
                json.Decimal(bytes, node.Scale);
                break;
            case var _ when node.LogicalType == "uuid" && bytes.Length == 16:
                json.Text(new Guid(bytes, bigEndian: true), "D");
                break;
            default:
                json.Binary(bytes);
                break;
        }
    }
}
