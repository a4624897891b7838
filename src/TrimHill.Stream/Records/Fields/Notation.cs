namespace TrimHill.Stream.Records.Fields;

/// <summary>What came of reading a number or a time.</summary>
internal enum Parsed
{
    Valid,
    Missing,
    Invalid,

    /// <summary>It has two meanings, and the <see cref="Notation"/> does not choose.</summary>
    Ambiguous,
}

internal enum DecimalMark
{
    Point,
    Comma,

    /// <summary>Both 1.234 and 1,234 are ambiguous.</summary>
    Unknown,

    /// <summary>1.234 is a fraction, and 1,234 is ambiguous.</summary>
    LikelyPoint,
}

internal enum DateOrder
{
    Unknown,
    DayFirst,
    MonthFirst,
}

/// <summary>How an input writes numbers and times. <c>CompactDates</c> reads 20240131 as a date and not as seconds.</summary>
internal sealed record Notation(DecimalMark Decimal, DateOrder DateOrder, TimeZoneInfo Zone, bool CompactDates = false)
{
    public static Notation Of(InputOptions input) => new(
        input.Decimal switch { "point" => DecimalMark.Point, "comma" => DecimalMark.Comma, _ => DecimalMark.LikelyPoint },
        input.DateOrder switch { "dmy" => DateOrder.DayFirst, "mdy" => DateOrder.MonthFirst, _ => DateOrder.Unknown },
        input.TimeZone is null ? TimeZoneInfo.Utc : TimeText.FindZone(input.TimeZone)!);
}
