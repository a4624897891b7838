using Confluent.Kafka;
using TrimHill.Stream.Configuration;
using TrimHill.Stream.Kafka;
using TrimHill.Stream.Metrics;
using TrimHill.Stream.Pipeline;

namespace TrimHill.Stream.Sources.Kafka;

/// <summary>Where partitions ended at one moment. <paramref name="UpSince"/> is since when the brokers have answered without a gap.</summary>
internal sealed record TopicEnds(long Timestamp, long UpSince, IReadOnlyDictionary<TopicPartition, long> Ends);

/// <summary>
/// Keeps asking the brokers where the partitions end. A consumer that gets nothing cannot tell a silent topic from a dead
/// broker, and only a silent topic may move event time on.
/// </summary>
internal sealed class BrokerProbe(Engine engine, KafkaClients clients, Topics topics, KafkaSourceSettings settings, int sourcePartitions)
{
    private const string Component = "brokers";
    private static readonly TimeSpan Every = TimeSpan.FromMilliseconds(400);
    private static readonly TimeSpan LongestGap = TimeSpan.FromSeconds(3);

    public TopicEnds? Latest { get; private set; }

    /// <summary>The partitions that the source topic has now.</summary>
    public int SourcePartitions { get; private set; } = sourcePartitions;

    public Task RunAsync(Func<IEnumerable<TopicPartition>> assigned, CancellationToken stop) =>
        Task.Factory.StartNew(() => Run(assigned, stop), CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default);

    // The admin client's ListOffsets would need fewer requests, but it gives no error for a leader that does not answer.
    private void Run(Func<IEnumerable<TopicPartition>> assigned, CancellationToken stop)
    {
        using var asker = clients.Consumer<Ignore, Ignore>(new() { ["group.id"] = settings.Group, ["enable.auto.commit"] = "false" });
        do
        {
            try
            {
                // It reads nothing; this serves its queue of errors and log lines.
                asker.Consume(0);
                Probe(asker, assigned());
                engine.Health.Ready(Component);
            }
            catch (Exception error) when (error is IOException or KafkaException)
            {
                Latest = null;
                var problem = error is IOException ? error.Message : $"the leader of a partition does not answer: {error.Message}";
                engine.Health.Fail(Component, Fault.Broker, problem);
            }
        }
        while (!stop.WaitHandle.WaitOne(Every));
    }

    private void Probe(IConsumer<Ignore, Ignore> asker, IEnumerable<TopicPartition> partitions)
    {
        var (asked, topic) = (engine.Time.GetTimestamp(), settings.Input.Name);
        SourcePartitions = topics.Partitions(topic) ?? throw new IOException($"the topic {topic} no longer exists");
        var ends = partitions.ToDictionary(
            partition => partition, partition => asker.QueryWatermarkOffsets(partition, KafkaClients.Patience).High.Value);
        var upSince = Latest is { } last && engine.Time.GetElapsedTime(last.Timestamp, asked) < LongestGap ? last.UpSince : asked;
        Latest = new TopicEnds(asked, upSince, ends);
    }
}
