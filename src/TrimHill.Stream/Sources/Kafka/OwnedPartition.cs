using Confluent.Kafka;
using Microsoft.Extensions.Logging;
using TrimHill.Storage;
using TrimHill.Stream.Kafka;
using TrimHill.Stream.Pipeline;
using TrimHill.Stream.State;

namespace TrimHill.Stream.Sources.Kafka;

/// <summary>
/// A partition from its assignment to its revocation: its position, its silence, its lag and its checkpoints. One thread at a time uses it:
/// one of the <see cref="PartitionWorkers"/>, or the consumer's while it is idle.
/// </summary>
internal sealed class OwnedPartition : IDisposable
{
    private const long Unknown = -1;
    private static readonly TimeSpan LongTransaction = TimeSpan.FromSeconds(30);

    private readonly Engine engine;
    private readonly StateTopic state;
    private readonly string name;

    // Null for the repartition topic, whose offsets are ours alone.
    private readonly OffsetNotes? notes;
    private readonly IPartitionWork work;
    private readonly Checkpointer checkpoints;
    private readonly DeliveredOffset delivered = new();
    private readonly HeldMessages held;
    private readonly string[] lagLabels;

    // The next offset to process.
    private long position = Unknown;

    // The offset in the snapshot that was begun last, and the offset in the last one before it that was stored.
    private long captured = Unknown;
    private long storedBefore = Unknown;

    // The offset at which this owner began to read.
    private long began = Unknown;
    private long lastRecordAt;
    private long? blockedSince;
    private long endOfReadable = Unknown;
    private int lossesSeen;
    private TopicEnds? lastEnds;

    /// <summary>Restores the newest whole snapshot. <paramref name="startCold"/> is called if there is none, and may say where to start.</summary>
    public OwnedPartition(
        Engine engine, TopicPartition partition, IPartitionWork work, StateTopic state, Func<long?>? startCold, CancellationToken stop)
    {
        this.engine = engine;
        this.work = work;
        this.state = state;
        Partition = partition;
        lossesSeen = state.Losses;
        notes = work.Role == Roles.Merge ? null : new OffsetNotes(engine.Telemetry, state, partition, engine.Abandoned);
        lagLabels = [partition.Topic, $"{partition.Partition.Value}"];
        name = $"{partition.Topic}/{partition.Partition.Value}";
        held = new HeldMessages(engine.Telemetry, work, name);
        var started = engine.Time.GetTimestamp();
        var store = new KafkaStore(state, partition, work.Role, engine.Health);
        var stored = store.Load(stop);
        if (stored is null)
        {
            engine.Log.LogInformation("{Partition}: assigned; it has no snapshot, so it starts at the group's offset", name);
            position = startCold?.Invoke() ?? Unknown;
        }
        else
        {
            var snapshot = Snapshot.Open(stored, work.Role);
            position = snapshot.Offset;
            captured = position;
            LastRead = Fingerprint.Load(snapshot.Partition);
            IsRestored = true;
            snapshot.Restore(work, engine.Settings, engine.Log);
            engine.Log.LogInformation(
                "{Partition}: assigned; restored {Keys} keys in {Seconds:0.00} s, resuming at offset {Offset}",
                name, work.Monitors?.KeyCount ?? 0, engine.Time.GetElapsedTime(started).TotalSeconds, position);
        }

        began = position;
        var checkpointed = new CheckpointedPartition(partition.Topic, $"{partition.Partition.Value}", work.Monitors, Capture, work.DeliveredAsync)
        {
            PutOff = () => delivered.MoveTo(position, work.DeliveredAsync),
        };
        checkpoints = new Checkpointer(engine.Settings, engine.Telemetry, checkpointed, store, engine.Abandoned);
        lastRecordAt = engine.Time.GetTimestamp();
        if (work.Monitors is { } monitors)
            engine.Board.Attach(monitors);
    }

    public TopicPartition Partition { get; }

    /// <summary>True if it began with a snapshot.</summary>
    public bool IsRestored { get; }

    /// <summary>Set once it is given up, so that the messages that are waiting for it are left to its next owner.</summary>
    public bool IsDropped { get => Volatile.Read(ref field); set => Volatile.Write(ref field, value); }

    public Fingerprint? LastRead { get; private set; }

    /// <summary>Where to start reading.</summary>
    public TopicPartitionOffset Start => new(Partition, position == Unknown ? Offset.Unset : position);

    /// <summary>
    /// Set once the group has accepted a commit that was made after our claim on the state. Any successor's claim then comes later than
    /// ours, and its snapshots win. Until then this may be a former owner that was paused, so it stores nothing.
    /// </summary>
    public bool IsConfirmed { get; set; }

    /// <summary>The offset to commit to become confirmed: where reading began. Null once confirmed, and while that offset is not known.</summary>
    public TopicPartitionOffset? Confirmation => IsConfirmed || began == Unknown ? null : new(Partition, began);

    private long Stored => checkpoints.IsLastStored ? captured : storedBefore;

    // The offset of the newest stored snapshot, or a later one if the next has been put off.
    private long Reached => Math.Max(Stored, delivered.Value);

    /// <summary>The offset to commit, if there is one, once the state topic has a note of it.</summary>
    public TopicPartitionOffset? Committable()
    {
        // Read once, since a delivery on another thread can move it beyond the note.
        var reached = Reached;
        if (!IsConfirmed || reached < 0)
            return null;
        if (notes is not null && !notes.Covers(reached))
            return null;
        return new TopicPartitionOffset(Partition, reached);
    }

    /// <summary>Moves the start of a restored partition, if the topic is a new one or an operator has reset the group.</summary>
    public void Resume(ResumeFacts facts)
    {
        var relevantFacts = notes is null ? facts with { Committed = null } : facts with { Noted = notes.Noted };
        var resumption = relevantFacts.Decide();
        if (resumption.Fault is { } fault)
            engine.Health.Report(fault, $"{name}: {resumption.Reason}");
        if (resumption.Offset == position)
            return;
        position = resumption.Offset;
        began = position;
        captured = Unknown;
        LastRead = null;
        checkpoints.MarkDirty();
        checkpoints.Hurry();
    }

    /// <inheritdoc cref="IPartitionWork.ShouldWait"/>
    public bool ShouldWait() => held.Any || work.ShouldWait();

    /// <summary>Processes the next messages. From one whose schema has not come yet, they are held.</summary>
    public void Take(ArraySegment<Fetched> messages)
    {
        var readable = 0;
        while (readable < messages.Count && !held.MustHold(messages.AsSpan()[readable]))
            readable++;
        Process(messages[..readable]);
        if (readable == messages.Count)
            return;
        if (position == Unknown)
        {
            began = messages[readable].Offset;
            MoveTo(began);
        }

        foreach (var message in messages[readable..])
            held.Hold(message);
    }

    /// <summary>The consumer has reached the end, which transaction markers or compaction can put beyond the last message.</summary>
    public void ReachedEnd(long offset)
    {
        endOfReadable = offset;
        if (held.Any)
            return;
        if (began == Unknown)
            began = offset;
        if (offset != position)
            MoveTo(offset);
    }

    public void Tick(TopicEnds? ends)
    {
        if (held.Any)
            ReleaseHeld();
        if (ends is not null && !ReferenceEquals(ends, lastEnds))
            CompareWithEnd(ends);
        StoreAgainIfLost();
        if (IsConfirmed)
            checkpoints.Tick();
    }

    /// <inheritdoc cref="Checkpointer.FinishAsync"/>
    public async Task<bool> CheckpointAsync(TimeSpan limit)
    {
        if (!IsConfirmed)
            return position == began;
        StoreAgainIfLost();
        if (!await checkpoints.FinishAsync(limit))
            return false;
        if (notes is not null && Reached >= 0)
            await notes.CoverAsync(Reached, KafkaClients.Patience);
        return true;
    }

    public void Dispose()
    {
        held.Dispose();
        checkpoints.Dispose();
        engine.Metrics.Lag.RemoveLabelled(lagLabels);
        if (work.Monitors is { } monitors)
            engine.Board.Detach(monitors);
    }

    private void Process(ArraySegment<Fetched> messages)
    {
        if (messages.Count == 0)
            return;
        if (began == Unknown)
            began = messages[0].Offset;
        if (work.Process(messages))
            lastRecordAt = engine.Time.GetTimestamp();
        LastRead = Fingerprint.Of(messages[^1]);
        MoveTo(messages[^1].Offset + 1);
    }

    private void ReleaseHeld()
    {
        List<Fetched> released = [];
        while (held.TryRelease(out var message))
            released.Add(message);
        Process(released.ToArray());
        if (!held.Any && endOfReadable > position)
            MoveTo(endOfReadable);
    }

    // Takes a new answer of the probe: sets the lag, and tells the work if the partition is read to its end.
    private void CompareWithEnd(TopicEnds ends)
    {
        if (position == Unknown || !ends.Ends.TryGetValue(Partition, out var end))
            return;
        lastEnds = ends;
        engine.Metrics.Lag.WithLabels(lagLabels).Set(Math.Max(0, end - position));
        if (ends.SilenceOf(Partition, position, lastRecordAt, engine.Time) is { } silence)
        {
            var hasChanged = work.CaughtUp(silence);
            if (hasChanged)
                checkpoints.MarkDirty();
        }

        WarnOfOpenTransaction(end);
    }

    private void WarnOfOpenTransaction(long end)
    {
        // The consumer has read all that it may, and yet the partition has more records. Held messages wait for their schema instead.
        var isBlocked = position == endOfReadable && position < end && !held.Any;
        if (!isBlocked)
        {
            blockedSince = null;
            return;
        }

        blockedSince ??= engine.Time.GetTimestamp();
        if (engine.Time.GetElapsedTime(blockedSince.Value) > LongTransaction)
        {
            engine.Telemetry.Caveats.Warn(
                "transaction", $"A producer's open transaction holds back the records of {name} from offset {position}; judging waits for them.");
        }
    }

    private void StoreAgainIfLost()
    {
        if (state.Losses == lossesSeen || position == Unknown)
            return;
        lossesSeen = state.Losses;
        checkpoints.StartAnew();
    }

    private void MoveTo(long offset)
    {
        // Until a first snapshot fixes where reading began, the next owner could begin elsewhere.
        if (position == Unknown)
            checkpoints.Hurry();
        position = offset;
        blockedSince = null;
        checkpoints.MarkDirty();
    }

    private void Capture(FieldWriter writer)
    {
        storedBefore = Stored;
        captured = position;
        writer.Integer(SnapshotTags.Partition.Offset, position);
        LastRead?.Save(writer);
        work.Save(writer);
    }
}
