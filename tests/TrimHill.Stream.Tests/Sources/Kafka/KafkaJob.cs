using TrimHill.Stream.Tests.Support;

namespace TrimHill.Stream.Tests.Sources.Kafka;

/// <summary>The monitor and the traffic that the tests of the Kafka source share.</summary>
internal static class KafkaJob
{
    // Ten-minute intervals: no pause of a test is long enough to close one.
    public const string Monitors = """
        time: t
        state: { every: 300ms }
        monitors: [{ name: size, key: [key], value: bytes, window: 5h, every: 10m, falseAlertEvery: 1000d }]
        """;

    public const int Step = 600;

    public static void Send(Broker broker, IEnumerable<TestFlow> flows, int partitions, bool isKeyed)
    {
        var random = new Random(1);
        foreach (var flow in flows)
            broker.Send(isKeyed ? flow.Key[^1] % partitions : random.Next(partitions), flow.Json);
        broker.Flush();
    }
}
