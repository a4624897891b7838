using Confluent.Kafka;
using TrimHill.Stream.Tests.Support;
using static TrimHill.Stream.Tests.Sources.Kafka.KafkaJob;

namespace TrimHill.Stream.Tests.Sources.Kafka;

public class PartitionsAddedTests
{
    // The mock cannot add partitions, so the topic is made again with more, and with as many messages as it had.
    [Fact]
    public async Task A_topic_that_grows_from_one_partition_is_repartitioned_from_then_on_with_its_keys_warm()
    {
        using var broker = new Broker(1, needsMock: true);
        var before = Flows.Clean(1, keys: 4, perStep: 20, steps: 20, Step);
        Send(broker, before, 1, isKeyed: true);
        using var service = await Service.StartAsync(broker.Yaml() + Monitors);
        await Eventually.TrueAsync(() => broker.Committed(1) == before.Count, () => service.Log);

        service.Process.Pause();
        broker.Mock.DeleteTopic(broker.Source);
        broker.Mock.CreateTopic(broker.Source, 3);
        using (var grown = new ProducerBuilder<Null, string>(new ProducerConfig { BootstrapServers = broker.Address }).Build())
        {
            var after = Flows.Clean(2, keys: 4, perStep: 20, steps: 4, Step, firstStep: 20).WithSpike("k1", 20 * Step);
            foreach (var (partition, flow) in before.Select(flow => (0, flow)).Concat(after.Select((flow, i) => (i % 3, flow))))
                grown.Produce(new TopicPartition(broker.Source, partition), new Message<Null, string> { Value = flow.Json });
            grown.Flush();
        }

        service.Process.Resume();
        await service.LogsAsync($"partitions were added to {broker.Source}");
        await service.ReachesAsync("trimhill_deliveries_total", 1);
        await service.ReadyAsync();
        Assert.Contains($"through {broker.Repartition}", service.Log);
        Assert.InRange((long)broker.ReadEvents(broker.Alerts)[0]["tail"]["n"], 400, 421);
    }
}
