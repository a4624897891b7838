using System.Text.Json;
using System.Text.Json.Nodes;
using Avro;
using TrimHill.Stream.Records.Schemas;
using TrimHill.Stream.Text;

namespace TrimHill.Stream.Records.Avro;

internal sealed class AvroSchema(Schema root) : Schemas.RecordSchema
{
    /// <summary>The property of a parsed type that names its logical type, in quotes.</summary>
    public const string LogicalProperty = "x-logicalType";

    /// <param name="text">The schema as JSON.</param>
    /// <param name="references">The schemas that define the names it uses, each after those that it uses itself.</param>
    /// <exception cref="UsageException">It is not valid.</exception>
    public static AvroSchema Parse(string text, IEnumerable<string> references)
    {
        try
        {
            var names = new SchemaNames();
            foreach (var reference in references)
                Schema.Parse(WithPlainLogicalTypes(reference), names);
            return new AvroSchema(Schema.Parse(WithPlainLogicalTypes(text), names) ?? throw new SchemaParseException("it names no type"));
        }
        catch (Exception error) when (error is not OutOfMemoryException)
        {
            // Besides its own exceptions, the library lets those of casts and of its JSON parser through.
            var cause = Printable.Of(error.Message);
            throw new UsageException($"the Avro schema is not valid: {cause[..Math.Min(cause.Length, 200)]}");
        }
    }

    public override AvroTranscoder NewTranscoder(Projection wanted, bool isRegistered) => new(root, wanted, isRegistered);

    /// <summary>
    /// The library refuses a schema for a logical type that does not suit its type, where the specification says to pass over it. So each
    /// becomes a property of the type that it describes.
    /// </summary>
    private static string WithPlainLogicalTypes(string text)
    {
        text = text.Trim();
        if (!text.Contains("logicalType", StringComparison.Ordinal))
            return text;
        var options = new JsonDocumentOptions { AllowTrailingCommas = true, CommentHandling = JsonCommentHandling.Skip };
        return WithPlainLogicalTypes(JsonNode.Parse(text, documentOptions: options))!.ToJsonString();
    }

    private static JsonNode? WithPlainLogicalTypes(JsonNode? node)
    {
        if (node is JsonArray array)
            return new JsonArray([.. array.Select(WithPlainLogicalTypes)]);
        if (node is not JsonObject members)
            return node?.DeepClone();
        var copy = new JsonObject(members.Select(member =>
            KeyValuePair.Create(member.Key == "logicalType" ? LogicalProperty : member.Key, WithPlainLogicalTypes(member.Value))));

        // The library itself writes the logical type of a fixed around it. A field has a name, and no logical type of its own.
        if (copy.ContainsKey("name") || copy[LogicalProperty] is not { } logical || copy["type"] is not JsonObject inner)
            return copy;
        inner[LogicalProperty] = logical.DeepClone();
        inner["scale"] = copy["scale"]?.DeepClone() ?? 0;
        return inner.DeepClone();
    }
}
