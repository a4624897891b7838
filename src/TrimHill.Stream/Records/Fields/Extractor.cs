using System.Runtime.CompilerServices;

namespace TrimHill.Stream.Records.Fields;

/// <summary>Turns the fields of each record into one observation for each monitor, and accounts for those that it cannot.</summary>
internal sealed class Extractor : RecordSink
{
    // Listing a record's fields is slow, and some producers leave fields out all day.
    private const int ListedAtFirst = 64;
    private const int ListedOneIn = 4096;

    private readonly TimeText times;
    private readonly DecimalMark decimalMark;
    private readonly bool tellsTime;
    private readonly char[] text = new char[2 * (RecordLimits.KeyBytes + Address.MaxTextLength)];
    private ObservationBatch batch = null!;
    private long fallbackTicks;
    private long lacking;

    /// <summary>With <paramref name="alwaysTellsTime"/>, a record without observations passes even its fallback time on.</summary>
    public Extractor(FieldPlan plan, Notation notation, SeenFields seen, bool alwaysTellsTime)
        : base(plan, seen)
    {
        (times, decimalMark, tellsTime) = (new TimeText(notation), notation.Decimal, alwaysTellsTime || plan.Time is not null);
        Faults = new Faults(Values);
    }

    public Faults Faults { get; }

    /// <summary>True once a key was not UTF-8, and was read as Windows-1252.</summary>
    public bool GuessedEncoding { get; private set; }

    /// <summary>Directs the next records into a batch, with the time of those that have no time field.</summary>
    public void Begin(ObservationBatch into, long ticks) => (batch, fallbackTicks) = (into, ticks);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override bool Accept(ReadOnlySpan<byte> record, long position)
    {
        batch.Records++;
        Faults.Begin(position);
        var (ticks, time, isFirst) = (fallbackTicks, Parsed.Valid, true);
        if (Plan.Time is not null)
        {
            var found = Values.Get(Plan.Time, record, out _);
            time = !found.IsEmpty ? times.Read(found, out ticks) : Plan.TimeIsOptional ? Parsed.Valid : Parsed.Missing;
        }

        for (var index = 0; index < Plan.Monitors.Length; index++)
        {
            var (monitor, key, entity) = (Plan.Monitors[index], 0, 0);
            if (monitor.Where.Length > 0 && !Passes(monitor, record))
            {
                Faults.Skip(SkipReason.Filtered);
            }
            else if (time != Parsed.Valid)
            {
                Faults.AddTime(time, Plan.Time!, record);
            }
            else if (ValueOf(monitor, record) is > 0 and var value
                && (monitor.Key.Length == 0 || (key = Join(monitor.Key, record, 0)) > 0)
                && (monitor.By.Length == 0 || (entity = Join(monitor.By, record, key)) > 0))
            {
                var observation = new Observation { Monitor = index, StartsRecord = isFirst, Ticks = ticks, Value = value, Position = position };
                batch.Add(observation, text.AsSpan(0, key), text.AsSpan(key, entity));
                isFirst = false;
            }
        }

        if (isFirst && time == Parsed.Valid && tellsTime)
            batch.Add(new Observation { Monitor = Observation.TimeOnly, StartsRecord = true, Ticks = ticks, Position = position }, [], []);
        if (Faults.Any)
            Faults.MoveTo(batch);
        return Faults.LacksField && (++lacking <= ListedAtFirst || lacking % ListedOneIn == 0);
    }

    public override void Reject(string reason, string detail, ReadOnlySpan<byte> record, long position)
    {
        batch.Records++;
        Faults.Begin(position);
        Faults.Add(reason, detail, record);
        Faults.MoveTo(batch);
    }

    public void CountTombstone()
    {
        batch.Records++;
        Faults.Skip(SkipReason.Tombstone);
        Faults.MoveTo(batch);
    }

    private bool Passes(MonitorFields monitor, ReadOnlySpan<byte> record)
    {
        foreach (var (field, condition) in monitor.Where)
        {
            var found = Values.Get(field, record, out var kind);
            if (!condition.Holds(found, MarkFor(kind)))
            {
                Faults.LacksField |= found.IsEmpty;
                return false;
            }
        }

        return true;
    }

    /// <summary>The monitor's value; or 0, with the reason among the faults.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double ValueOf(MonitorFields monitor, ReadOnlySpan<byte> record)
    {
        if (monitor.Value.Length == 0)
            return 1;
        var (sum, present, rate) = (0.0, false, Plan.FixedRate);
        foreach (var field in monitor.Value)
        {
            var parsed = ReadAmount(field, record, out var amount);
            if (parsed == Parsed.Invalid)
                return 0;
            present |= parsed == Parsed.Valid;
            sum += amount;
        }

        if (!present && Plan.Preset.HasGaps)
            Faults.SkipMissing(SkipReason.MissingValue);
        else if (!present)
            Faults.AddMissing(SkipReason.MissingValue, monitor.Value[0], record);
        else if (sum == 0)
            Faults.Skip(SkipReason.Zero);
        else if (monitor.Sampled && Plan.SamplingRate is not null && ReadAmount(Plan.SamplingRate, record, out rate) == Parsed.Invalid)
            return 0;
        var value = monitor.Sampled && rate > 0 ? sum * rate : sum;
        return double.IsFinite(value) || Faults.AddNumber(Parsed.Valid, value, monitor.Value[0], record) ? value : 0;
    }

    /// <summary>Reads a finite number that is not negative. A missing one is 0, and anything else is a fault.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Parsed ReadAmount(Field field, ReadOnlySpan<byte> record, out double amount)
    {
        var parsed = NumberText.Read(Values.Get(field, record, out var kind), MarkFor(kind), out amount);
        if (parsed == Parsed.Missing || (parsed == Parsed.Valid && amount is >= 0 and < double.PositiveInfinity))
            return parsed;
        Faults.AddNumber(parsed, amount, field, record);
        return Parsed.Invalid;
    }

    /// <summary>Writes the parts of a key or an entity into <see cref="text"/>. Returns their length; or 0, with a fault.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int Join((Field Field, Prefix? Prefix)[] parts, ReadOnlySpan<byte> record, int start)
    {
        var length = 0;
        foreach (var (field, prefix) in parts)
        {
            if (length > 0)
                text[start + length++] = Selection.Separator;
            var found = Values.Get(field, record, out var kind);
            var room = text.AsSpan(start + length);
            var (written, fits) = (found.Length, length + found.Length <= RecordLimits.KeyBytes);
            var isPlain = !found.IsEmpty && fits && prefix is null && kind != ValueKind.Structure && FieldText.TryWidenPlain(found, room);
            if (!isPlain && !TryWritePart(field, prefix, record, fits, room, out written))
                return 0;
            length += written;
        }

        return length;
    }

    private bool TryWritePart(Field field, Prefix? prefix, ReadOnlySpan<byte> record, bool fits, Span<char> room, out int written)
    {
        written = 0;
        var found = Values.Get(field, record, out var kind);
        if (found.IsEmpty)
            return Faults.AddMissing(SkipReason.MissingKey, field, record);
        if (!fits)
            return Faults.Add(SkipReason.BadKey, field, "makes the key longer than the limit of 1,024 bytes", record);
        if (kind == ValueKind.Structure)
            return Faults.Add(SkipReason.BadKey, field, "is an object or an array; name a field inside it", record);
        if (prefix is not null)
        {
            written = Address.TryParse(found, out var address) ? address.WriteNetwork(prefix.Value, room) : 0;
            return written > 0 || Faults.Add(SkipReason.BadKey, field, "is not an IP address", record);
        }

        var decoding = FieldText.Decode(found, room, out written);
        GuessedEncoding |= decoding == Decoding.Western;
        if (decoding == Decoding.Unknown)
            return Faults.AddUndecodable(field, record);
        return !room[..written].Contains(Selection.Separator) || Faults.Add(SkipReason.BadKey, field, "holds the character U+001F", record);
    }

    private DecimalMark MarkFor(ValueKind kind) => kind == ValueKind.Number ? DecimalMark.Point : decimalMark;
}
