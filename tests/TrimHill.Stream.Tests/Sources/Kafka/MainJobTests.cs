using System.Globalization;
using TrimHill.Stream.Tests.Support;
using TrimHill.Tests;

namespace TrimHill.Stream.Tests.Sources.Kafka;

public class MainJobTests
{
    [Theory]
    [InlineData(1, "window: 2000, every: 20")]
    [InlineData(4, "window: 10m, every: 1s")]
    public async Task Real_flows_from_kcat_give_the_planted_alert_on_the_topic_and_the_same_in_a_replay(int partitions, string window)
    {
        var kcat = Needs.Program("kcat");
        var flows = File.ReadLines(Needs.ReferenceData("cesnet-flows.csv")).Skip(1).Select(line => line.Split(','))
            .Select(cells => (End: cells[1], Bytes: long.Parse(cells[8], CultureInfo.InvariantCulture)))
                .OrderBy(flow => flow.End, StringComparer.Ordinal).ToList();
        var largest = flows.Max(flow => flow.Bytes);
        flows.InsertRange(3000, Enumerable.Range(0, 10).Select(i => (flows[3000].End, 3 * largest + i * largest / 10)));
        var records = flows.Select(flow => $$"""{"end":"{{flow.End}}","exporter":"cesnet","bytes":{{flow.Bytes}}}""").ToList();
        using var broker = new Broker(partitions);
        broker.CreateTopic($"{broker.Group}-readings", 1);
        var yaml = broker.Yaml() + $$"""
            time: end
            monitors: [{ name: flow-size, key: [exporter], value: bytes, {{window}} }]
            readings: { kafka: { topic: {{broker.Group}}-readings }, every: 500ms }
            """;
        using (var producer = new Child(kcat, ["-P", "-b", broker.Address, "-t", broker.Source, "-X", "sticky.partitioning.linger.ms=0"]))
        {
            await producer.Input.WriteLineAsync(string.Join('\n', records));
            Assert.Equal(0, (await producer.FinishAsync()).ExitCode);
        }

        using var service = await Service.StartAsync(yaml);
        await service.ReachesAsync("trimhill_records_total", records.Count);
        var expected = await Alerts.ReplayAsync(yaml, records);
        await service.ReachesAsync("trimhill_deliveries_total{sink=\"alerts.kafka\"", expected.Count);
        await service.ReachesAsync("trimhill_deliveries_total{sink=\"readings.kafka\"", 1);
        Assert.InRange(await service.MetricAsync("trimhill_tail_index{monitor=\"flow-size\",key=\"cesnet\""), 1, 2.5);
        Assert.Equal(0, (await service.Process.TerminateAsync()).ExitCode);

        var alerts = broker.ReadEvents(broker.Alerts);
        var planted = Assert.Single(alerts, alert => alert.Text("status") == "firing" && (double)alert["peak"] > 3.8 * largest);
        Assert.StartsWith($"{broker.Source}/", planted["outliers"][0].Text("record"));
        Assert.Equal(expected.Essence(), alerts.Take(expected.Count).Essence());
        Assert.All(broker.ReadAll(broker.Alerts).Concat(broker.ReadAll($"{broker.Group}-readings")), message => Assert.Equal("cesnet", message.Key));
        Assert.Equal(records.Count, broker.Committed(partitions));
    }
}
