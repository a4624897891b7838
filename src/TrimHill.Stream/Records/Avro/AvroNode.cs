using Avro;
using TrimHill.Stream.Records.Schemas;

namespace TrimHill.Stream.Records.Avro;

/// <summary>A type of a schema, and what is wanted of it. A type may contain itself, so its parts are worked out when first met.</summary>
internal sealed class AvroNode
{
    private readonly Schema schema;
    private readonly Projection? wanted;
    private readonly Dictionary<(SchemaName Name, Projection? Wanted), AvroNode> named;

    private AvroNode(Schema schema, Projection? wanted, Dictionary<(SchemaName, Projection?), AvroNode> named)
    {
        this.schema = schema;
        this.wanted = wanted;
        this.named = named;
        Type = schema.Tag;
        IsWanted = wanted is not null;
        LogicalType = schema.GetProperty(AvroSchema.LogicalProperty)?.Trim('"');
        Scale = LogicalType == "decimal" && int.TryParse(schema.GetProperty("scale"), out var scale) ? scale : 0;
        Size = (schema as FixedSchema)?.Size ?? 0;
        Symbols = schema is EnumSchema enumeration ? [.. enumeration.Symbols.Select(JsonOutput.Quoted)] : [];
    }

    public Schema.Type Type { get; }

    public bool IsWanted { get; }

    public string? LogicalType { get; }

    /// <summary>A decimal's digits after the point.</summary>
    public int Scale { get; }

    /// <summary>The length of a fixed.</summary>
    public int Size { get; }

    public byte[][] Symbols { get; }

    /// <summary>A record's fields with their quoted names, a union's branches, or the one type of an array's or a map's items.</summary>
    public (byte[] Name, AvroNode Node)[] Parts => field ??= schema switch
    {
        global::Avro.RecordSchema record => [.. record.Fields.Select(Member)],
        UnionSchema union => [.. union.Schemas.Select(branch => (Array.Empty<byte>(), NodeOf(branch, wanted)))],
        ArraySchema array => [([], NodeOf(array.ItemSchema, wanted))],
        MapSchema map => [([], NodeOf(map.ValueSchema, IsWanted ? Projection.All : null))],
        _ => [],
    };

    public static AvroNode Root(Schema schema, Projection wanted) => new(schema, wanted, []);

    /// <summary>The paths of a schema's fields, a few levels deep. Every type gives one, so that taking a few never searches long.</summary>
    public static IEnumerable<string> PathsOf(Schema schema, string path = "", int depth = 0) => schema switch
    {
        global::Avro.RecordSchema { Count: > 0 } record when depth < 4 =>
            record.Fields.SelectMany(field => PathsOf(field.Schema, path == "" ? field.Name : $"{path}.{field.Name}", depth + 1)),
        UnionSchema { Count: > 0 } union => union.Schemas.SelectMany(branch => PathsOf(branch, path, depth)),
        _ => [path],
    };

    /// <summary>A field that a new version has renamed keeps its old name as an alias, and is written under the one that is wanted.</summary>
    private (byte[] Name, AvroNode Node) Member(Field field)
    {
        var name = (field.Aliases ?? []).Prepend(field.Name).FirstOrDefault(name => wanted?.Inside(name) is not null);
        return name is null ? ([], NodeOf(field.Schema, null)) : (JsonOutput.Quoted(name), NodeOf(field.Schema, wanted!.Inside(name)));
    }

    private AvroNode NodeOf(Schema? part, Projection? wantedOfPart)
    {
        // The library's parser leaves a type that is no name, array or object unset.
        part ??= PrimitiveSchema.NewInstance("null");
        if (part is not NamedSchema { SchemaName: var name })
            return new AvroNode(part, wantedOfPart, named);
        if (!named.TryGetValue((name, wantedOfPart), out var node))
        {
            node = new AvroNode(part, wantedOfPart, named);
            named[(name, wantedOfPart)] = node;
        }

        return node;
    }
}
