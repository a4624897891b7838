namespace TrimHill.Stream.Records.Fields;

/// <summary>Takes the records that a parser finds.</summary>
internal abstract class RecordSink(FieldPlan plan, SeenFields seen)
{
    /// <summary>Filled by the parser before each <see cref="Accept"/>.</summary>
    public FieldValues Values { get; } = new(plan);

    public FieldPlan Plan { get; } = plan;

    public SeenFields Seen { get; } = seen;

    /// <summary>How often <see cref="List"/> has been called.</summary>
    public int Listings { get; private set; }

    /// <summary>True if a parser that decodes only the wanted fields must decode the others too.</summary>
    public virtual bool WantsEveryField => false;

    /// <summary>Returns true to ask the parser to <see cref="List"/> this record's fields.</summary>
    public abstract bool Accept(ReadOnlySpan<byte> record, long position);

    /// <summary>Takes all the fields of a record, or of the envelope around it, wanted or not.</summary>
    public void List(IEnumerable<(string Name, byte[] Value)> fields, bool ofEnvelope = false)
    {
        Listings++;
        Keep(fields, ofEnvelope);
    }

    /// <summary>Takes a record whose fields could not be read.</summary>
    public abstract void Reject(string reason, string detail, ReadOnlySpan<byte> record, long position);

    protected virtual void Keep(IEnumerable<(string Name, byte[] Value)> fields, bool ofEnvelope) => Seen.Add(fields.Select(field => field.Name));
}
