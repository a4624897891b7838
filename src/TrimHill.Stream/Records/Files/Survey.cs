using TrimHill.Stream.Records.Fields;
using TrimHill.Stream.Records.Json;

namespace TrimHill.Stream.Records.Files;

/// <summary>Looks at the first records of a file: which wanted fields they have, and how they write numbers and dates.</summary>
internal sealed class Survey(FieldPlan plan, int recordsToList) : RecordSink(plan, new SeenFields())
{
    // The years 1990 to 2099, as a spreadsheet counts days.
    private const double FirstSerialDay = 32_874;
    private const double LastSerialDay = 73_050;

    private readonly List<Field> absent = [.. plan.Needed.SelectMany(group => group).Append(plan.Time).OfType<Field>().Distinct()];
    private readonly Field[] amounts = [.. plan.Monitors.SelectMany(monitor => monitor.Value).Append(plan.SamplingRate).OfType<Field>()];
    private int decimalPoints;
    private int decimalCommas;
    private int dayFirst;
    private int monthFirst;
    private int compactDates;
    private int smallTimes;
    private int daysInRange;
    private int fractionsOfDays;
    private int oddFractions;
    private int times;

    public int Records { get; private set; }

    public bool IsEmpty => Records == 0 && Listed.Count == 0;

    /// <summary>The fields of the first records.</summary>
    public List<(string Name, byte[] Value)> Listed { get; } = [];

    /// <summary>Those of <see cref="Listed"/> that belong to envelopes.</summary>
    public List<(string Name, byte[] Value)> ListedAround { get; } = [];

    public override bool WantsEveryField => true;

    /// <summary>The commoner decimal mark among the values that are numbers with only one of the two; null if no value is.</summary>
    public DecimalMark? Decimal
    {
        get
        {
            if (decimalPoints == 0 && decimalCommas == 0)
                return null;
            return decimalPoints >= decimalCommas ? DecimalMark.Point : DecimalMark.Comma;
        }
    }

    /// <summary>A value such as 1,234 or 1.234, which reads differently with each mark.</summary>
    public byte[]? TwoWayNumber { get; private set; }

    /// <summary>True if some value is a whole number, as values with thousands marks are below 1,000.</summary>
    public bool HasWholeNumbers { get; private set; }

    public DateOrder DateOrder => (dayFirst, monthFirst) switch
    {
        ( > 0, 0) => DateOrder.DayFirst,
        (0, > 0) => DateOrder.MonthFirst,
        _ => DateOrder.Unknown,
    };

    public bool HasCompactDates => IsNearlyAll(compactDates);

    /// <summary>True if the times are numbers too small to be seconds since 1970.</summary>
    public bool HasSmallTimes => IsNearlyAll(smallTimes) && !HasCompactDates && !HasSerialDays;

    /// <summary>True if the times are numbers that a spreadsheet's date can be.</summary>
    public bool MayHaveSerialDays => IsNearlyAll(daysInRange);

    /// <summary>True if the times are such numbers, and their fractions are whole seconds of a day, which seconds would not be.</summary>
    public bool HasSerialDays => MayHaveSerialDays && fractionsOfDays > 9 * oddFractions;

    public bool HasDatesWithoutYear { get; private set; }

    public bool Has(Field field) => !absent.Contains(field);

    public override bool Accept(ReadOnlySpan<byte> record, long position)
    {
        for (var index = absent.Count - 1; index >= 0; index--)
        {
            if (!Values.Get(absent[index], record, out _).IsEmpty)
                absent.RemoveAt(index);
        }

        foreach (var field in amounts)
        {
            if (Values.Get(field, record, out var kind) is { IsEmpty: false } text && kind == ValueKind.Text)
                SeeNumber(text);
        }

        if (Plan.Time is not null && Values.Get(Plan.Time, record, out _) is { IsEmpty: false } time)
            SeeTime(time);
        var wantsListing = Records < recordsToList;
        Records++;
        return wantsListing;
    }

    /// <summary>An object that is too large for a record may be the envelope of a preset that is yet to be recognised.</summary>
    public override void Reject(string reason, string detail, ReadOnlySpan<byte> record, long position)
    {
        if (reason == SkipReason.TooLarge && Records < recordsToList && record is [(byte)'{', ..])
            Listed.AddRange(JsonFields.Of(record));
    }

    protected override void Keep(IEnumerable<(string Name, byte[] Value)> fields, bool ofEnvelope)
    {
        Listed.AddRange(fields);
        if (ofEnvelope)
            ListedAround.AddRange(fields);
    }

    // A damaged cell must not change how all the others are read.
    private bool IsNearlyAll(int count) => count > 0 && count >= 9 * (times - count);

    private void SeeNumber(ReadOnlySpan<byte> text)
    {
        if (!text.ContainsAnyExceptInRange((byte)'0', (byte)'9'))
        {
            HasWholeNumbers = true;
            return;
        }

        var mark = NumberText.Evidence(text);
        if (mark == DecimalMark.Point)
            decimalPoints++;
        else if (mark == DecimalMark.Comma)
            decimalCommas++;
        else if (TwoWayNumber is null && NumberText.Read(text, DecimalMark.Unknown, out _) == Parsed.Ambiguous)
            TwoWayNumber = text.ToArray();
    }

    private void SeeTime(ReadOnlySpan<byte> text)
    {
        if (!text.ContainsAnyInRange((byte)'0', (byte)'9'))
            return;
        text = text.Trim("[]"u8);
        times++;
        var startsWithYear = text is [_, _, _, _, (byte)'-', ..] && !text[..4].Contains((byte)'-');
        if (startsWithYear)
            return;
        if (NumberText.Read(text, DecimalMark.LikelyPoint, out var number) == Parsed.Valid)
        {
            smallTimes += number < 1e8 ? 1 : 0;
            compactDates += text.Length == 8 && DigitDate.TryRead(text, out _) ? 1 : 0;
            if (number is >= FirstSerialDay and <= LastSerialDay)
                SeeSerialDay(number, text);
            return;
        }

        HasDatesWithoutYear |= DateSpelling.LacksYear(text);
        var asDayFirst = DateSpelling.Check(text, DateOrder.DayFirst) == Parsed.Valid;
        var asMonthFirst = DateSpelling.Check(text, DateOrder.MonthFirst) == Parsed.Valid;
        dayFirst += asDayFirst && !asMonthFirst ? 1 : 0;
        monthFirst += asMonthFirst && !asDayFirst ? 1 : 0;
    }

    // A second is 0.0000116 days. Seconds are written with up to six decimals, and days with more unless they are round.
    private void SeeSerialDay(double number, ReadOnlySpan<byte> text)
    {
        daysInRange++;
        var mark = text.LastIndexOfAny((byte)'.', (byte)',');
        var decimals = mark < 0 ? 0 : text.Length - mark - 1;
        var seconds = number % 1 * TimeSpan.SecondsPerDay;
        var rounding = TimeSpan.SecondsPerDay * Math.Pow(10, -Math.Min(decimals, 10));
        var offWholeSecond = Math.Abs(seconds - Math.Round(seconds));
        if (decimals > 6 || (decimals >= 5 && offWholeSecond <= rounding / 2))
            fractionsOfDays++;
        else if (decimals >= 5 || offWholeSecond > 1e-3)
            oddFractions++;
    }
}
