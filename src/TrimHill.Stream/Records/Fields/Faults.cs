using System.Runtime.CompilerServices;
using TrimHill.Stream.Text;

namespace TrimHill.Stream.Records.Fields;

/// <summary>Why the current record was left out: each reason once, and its first fault in words.</summary>
/// <remarks>Every <c>Add</c> and <c>Skip</c> method returns false, so that a failing <c>Try</c> method can return its result.</remarks>
internal sealed class Faults(FieldValues values)
{
    private const string ForDecimals = "; if it is a decimal, give Kafka Connect decimal.format=NUMERIC, or Debezium decimal.handling.mode=double";

    private readonly List<string> reasons = [];
    private Rejection? first;
    private long position;

    /// <summary>True if the record lacked a field that was asked for.</summary>
    public bool LacksField { get; set; }

    /// <summary>The first value since <see cref="ClearSettingProblems"/> that can be read in two ways.</summary>
    public Rejection? Ambiguity { get; private set; }

    /// <summary>The first key since <see cref="ClearSettingProblems"/> in an unknown code page, and how many there were.</summary>
    public (Rejection? First, int Count) Undecodable { get; private set; }

    public bool Any => reasons.Count > 0;

    public void ClearSettingProblems()
    {
        Ambiguity = null;
        Undecodable = default;
    }

    public void Begin(long at)
    {
        position = at;
        LacksField = false;
    }

    /// <summary>Leaves the record out for a reason that is no fault of it.</summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    public bool Skip(string reason)
    {
        if (!reasons.Contains(reason))
            reasons.Add(reason);
        return false;
    }

    public bool SkipMissing(string reason)
    {
        LacksField = true;
        return Skip(reason);
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    public bool Add(string reason, string detail, ReadOnlySpan<byte> record)
    {
        first ??= NewRejection(reason, detail, record);
        return Skip(reason);
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    public bool Add(string reason, Field field, string problem, ReadOnlySpan<byte> record) =>
        Add(reason, Describe(field, problem, record), record);

    [MethodImpl(MethodImplOptions.NoInlining)]
    public bool AddMissing(string reason, Field field, ReadOnlySpan<byte> record)
    {
        LacksField = true;
        return Add(reason, field, "is missing", record);
    }

    public bool AddTime(Parsed parsed, Field field, ReadOnlySpan<byte> record) => parsed switch
    {
        Parsed.Missing => AddMissing(SkipReason.MissingTime, field, record),
        Parsed.Invalid => Add(SkipReason.BadTime, field, "is not a time", record),
        Parsed.ShortYear => Add(SkipReason.BadTime, field, "looks like a date with a year of two digits; write the year in full", record),
        _ => AddAmbiguous(
            SkipReason.BadTime, field, "can be day first or month first", "--date-order dmy or mdy (setting dateOrder)", record),
    };

    /// <summary>For a number that is unreadable, not finite or negative.</summary>
    public bool AddNumber(Parsed parsed, double number, Field field, ReadOnlySpan<byte> record) => parsed switch
    {
        Parsed.Valid when double.IsFinite(number) => Add(SkipReason.Negative, field, "is negative", record),
        Parsed.Valid => Add(SkipReason.NonFinite, field, "is not finite", record),
        Parsed.Invalid => Add(SkipReason.NotANumber, field, "is not a number" + RemedyForNumber(field, record), record),
        _ => AddAmbiguous(
            SkipReason.NotANumber, field, "can have a decimal or a thousands mark", "--decimal point or comma (setting decimal)", record),
    };

    public bool AddUndecodable(Field field, ReadOnlySpan<byte> record)
    {
        var detail = Describe(field, "is not UTF-8; name its code page, such as gbk, with --encoding (setting encoding)", record);
        Undecodable = (Undecodable.First ?? NewRejection(SkipReason.BadKey, detail, record), Undecodable.Count + 1);
        return Add(SkipReason.BadKey, detail, record);
    }

    /// <summary>Ends the record.</summary>
    public void MoveTo(ObservationBatch batch)
    {
        foreach (var reason in reasons)
            batch.Skip(reason);
        if (first is not null)
            batch.Rejections.Add(first);
        reasons.Clear();
        first = null;
    }

    private bool AddAmbiguous(string reason, Field field, string problem, string remedy, ReadOnlySpan<byte> record)
    {
        var detail = Describe(field, $"{problem}; say which with {remedy}", record);
        Ambiguity ??= NewRejection(reason, detail, record);
        return Add(reason, detail, record);
    }

    /// <summary>Kafka Connect writes a decimal in base64, and Debezium one of variable scale as an object that starts with its scale.</summary>
    private string RemedyForNumber(Field field, ReadOnlySpan<byte> record) => values.Get(field, record, out var kind) switch
    {
        [.., (byte)'='] => ForDecimals,
        var text when text.StartsWith("{\"scale\""u8) => ForDecimals,
        [(byte)'{', ..] when kind == ValueKind.Structure => "; name a field inside it",
        _ => "",
    };

    private Rejection NewRejection(string reason, string detail, ReadOnlySpan<byte> record) =>
        new(reason, detail, position, record[..Math.Min(record.Length, RecordLimits.RejectionBytes)].ToArray());

    private string Describe(Field field, string problem, ReadOnlySpan<byte> record) =>
        values.Get(field, record, out _) is { IsEmpty: false } found
            ? $"{Printable.Of(field.Name)} {FieldText.Quote(found)} {problem}"
            : $"{Printable.Of(field.Name)} {problem}";
}
