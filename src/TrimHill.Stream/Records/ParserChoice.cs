using TrimHill.Stream.Records.Fields;

namespace TrimHill.Stream.Records;

/// <summary>Picks each message's parser from a list of formats. One per thread.</summary>
internal sealed class ParserChoice(Format[] formats, FieldPlan plan, RecordSink sink)
{
    private readonly RecordParser?[] parsers = new RecordParser?[formats.Length];
    private readonly int jsonIndex = Array.IndexOf(formats, Formats.Json);

    /// <summary>The format of the messages that none recognises.</summary>
    public Format Usual => formats[^1];

    public RecordParser UsualParser => ParserAt(formats.Length - 1);

    /// <summary>The parser of whatever starts with a brace, if JSON is among the formats. No other format recognises that.</summary>
    public RecordParser? JsonParser => jsonIndex < 0 ? null : ParserAt(jsonIndex);

    /// <summary>Null if no format recognises the message.</summary>
    public RecordParser? Find(ReadOnlySpan<byte> message)
    {
        for (var index = 0; index < formats.Length; index++)
        {
            if (formats[index].Recognises(message, plan))
                return ParserAt(index);
        }

        return null;
    }

    private RecordParser ParserAt(int index) => parsers[index] ??= formats[index].NewMessageParser(plan, sink);
}
