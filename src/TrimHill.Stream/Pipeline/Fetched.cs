namespace TrimHill.Stream.Pipeline;

/// <summary>
/// One Kafka message. <paramref name="Stamp"/> is its timestamp in UTC ticks, or <see cref="Intake.NoArrival"/>.
/// Its bytes last until the next batch.
/// </summary>
internal readonly record struct Fetched(long Offset, long Stamp, ReadOnlyMemory<byte> Key, ReadOnlyMemory<byte> Value);
