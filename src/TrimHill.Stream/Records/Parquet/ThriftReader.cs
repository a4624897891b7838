namespace TrimHill.Stream.Records.Parquet;

/// <summary>A number, a flag as 1 or 0, or the parts of a list or a struct. Of other values nothing is kept.</summary>
internal sealed record ThriftValue(long Number, IReadOnlyList<ThriftValue?> Parts)
{
    /// <summary>A struct's field; null if it is absent.</summary>
    public ThriftValue? this[int id] => Parts[id - 1];
}

/// <summary>
/// Goes through Thrift's compact protocol ahead of the library, which allocates whatever a length claims. What passes here has the
/// declared types, and the bytes for each of its lengths.
/// </summary>
internal sealed class ThriftReader(FileWindow input)
{
    private const int True = 1;
    private const int LongList = 15;

    private static readonly ThriftValue Skipped = new(0, []);

    public ThriftValue ReadStruct(ThriftShape shape)
    {
        var fields = new ThriftValue?[shape.Parts.Length];
        var id = 0L;
        while (TryReadFieldHeader(ref id, out var type))
        {
            var field = id >= 1 && id <= fields.Length ? shape.Parts[id - 1] : null;
            if (field is null)
                SkipUnknown(type, depth: 0);
            else
                fields[id - 1] = Read(field, type);
        }

        return new ThriftValue(0, fields);
    }

    private static ThriftKind KindOf(int type) => type switch
    {
        1 or 2 => ThriftKind.Flag,
        3 => ThriftKind.Byte,
        4 or 5 or 6 => ThriftKind.Number,
        7 => ThriftKind.Double,
        8 => ThriftKind.Binary,
        9 => ThriftKind.List,
        12 => ThriftKind.Struct,
        _ => throw Damaged(),
    };

    private static InvalidDataException Damaged() => new("its metadata is damaged");

    private ThriftValue Read(ThriftShape shape, int type)
    {
        if (KindOf(type) != shape.Kind)
            throw Damaged();
        if (shape.Kind == ThriftKind.Struct)
            return ReadStruct(shape);
        if (shape.Kind != ThriftKind.List)
            return ReadScalar(type);
        var (count, itemType) = ReadListHeader();
        List<ThriftValue?> items = [];
        while (items.Count < count)
            items.Add(Read(shape.Parts[0]!, itemType));
        return new ThriftValue(0, items);
    }

    private ThriftValue ReadScalar(int type)
    {
        var kind = KindOf(type);
        if (kind == ThriftKind.Flag)
            return new ThriftValue(type == True ? 1 : 0, []);
        if (kind == ThriftKind.Number)
            return new ThriftValue(ReadSigned(), []);
        var length = kind switch
        {
            ThriftKind.Byte => 1,
            ThriftKind.Double => sizeof(double),
            _ => ReadLength(),
        };
        input.Position += length;
        return Skipped;
    }

    /// <summary>The library takes all the bytes of an unknown struct for field headers. So does this, to go on at the same place.</summary>
    private void SkipUnknown(int type, int depth)
    {
        switch (KindOf(type))
        {
            case ThriftKind.Struct:
                var id = 0L;
                while (TryReadFieldHeader(ref id, out _))
                    id = 0;
                break;
            case ThriftKind.List:
                var (count, itemType) = ReadListHeader();
                if (depth == RecordLimits.Nesting || (count > 0 && KindOf(itemType) == ThriftKind.Flag))
                    throw Damaged();
                for (var item = 0; item < count; item++)
                    SkipUnknown(itemType, depth + 1);
                break;
            default:
                ReadScalar(type);
                break;
        }
    }

    /// <summary>False at the end of a struct.</summary>
    private bool TryReadFieldHeader(ref long id, out int type)
    {
        var header = input.ReadByte();
        type = header & 0xF;
        if (header == 0)
            return false;
        var step = header >> 4;
        id = step > 0 ? id + step : ReadSigned();
        return id is >= short.MinValue and <= short.MaxValue ? true : throw Damaged();
    }

    private (int Count, int ItemType) ReadListHeader()
    {
        var header = input.ReadByte();
        var count = header >> 4;
        return (count == LongList ? ReadLength() : count, header & 0xF);
    }

    /// <summary>A number of bytes, or of items that take at least a byte each.</summary>
    private int ReadLength()
    {
        var length = ReadUnsigned();
        return length <= (ulong)Math.Clamp(input.End - input.Position, 0, int.MaxValue) ? (int)length : throw Damaged();
    }

    private long ReadSigned() => Protobuf.ProtoWire.Zigzag(ReadUnsigned());

    private ulong ReadUnsigned()
    {
        var number = 0UL;
        for (var shift = 0; shift < 64; shift += 7)
        {
            var next = input.ReadByte();
            number |= (ulong)(next & 0x7F) << shift;
            if (next < 0x80)
                return number;
        }

        throw Damaged();
    }
}
