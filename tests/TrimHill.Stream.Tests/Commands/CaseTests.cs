using System.Text.Json.Nodes;
using TrimHill.Stream.Tests.Support;
using TrimHill.Tests;

namespace TrimHill.Stream.Tests.Commands;

/// <summary>Generated files in the shape of what users of collectors report. Each stands for a way of being silently wrong.</summary>
public sealed class CaseTests
{
    [Theory(Explicit = true)]
    [InlineData("clock-ahead-minutes.csv --format pmacct --key peer_ip_src --aggregate sum --by ip_dst", 0, "clock of 192.0.2.2 is 5 min ahead")]
    [InlineData("clock-stuck.csv --format pmacct", 0, "The time never advances")]
    [InlineData("syslog-time.csv --time time --value bytes", 1, "no year")]
    [InlineData("excel-serial-time.csv --time time --value bytes", 1, "serial days")]
    [InlineData("zeek-long-connection.log --format zeek", 1, "skipped       0")]
    [InlineData("zeek-sequence-gap.log --format zeek", 0, "skipped       0")]
    [InlineData("active-timeout.jsonl --format goflow2 --aggregate sum --by dst_addr", 0, "1 healthy")]
    [InlineData("sampling-rate-arrives-late.jsonl --format goflow2", 0, "1 healthy")]
    [InlineData("nfdump-biflow.csv --format nfdump", 1, "skipped       0")]
    [InlineData("mapped-address.jsonl --format goflow2 --key sampler_address", 1, "keys          1 ")]
    [InlineData("nginx-upstream-list.jsonl --time time --value upstream_response_time", 1, "skipped       0")]
    [InlineData("date-and-time-columns.csv --value bytes --time date+time", 0, "observations  3")]
    [InlineData("combined.log", 0, "falls in one interval of 10s")]
    public async Task A_replay_gives_the_right_alerts_and_says_what_it_met(string arguments, int alerts, string said)
    {
        var (code, output, errors) = await RunAsync("replay", arguments);

        Assert.Equal((0, alerts), (code, Service.Events(output).Count(alert => alert.Text("revision") == "0")));
        Assert.Contains(said, errors);
    }

    [Theory(Explicit = true)]
    [InlineData("connect-envelope.jsonl --format goflow2 --value payload.bytes", 3, 150_000, "Kafka Connect")]
    [InlineData("connect-envelope.jsonl --format goflow2", 3, 150_000, "Kafka Connect")]
    [InlineData("azure-nsg.json", 3, 3000, "read as azure-flow")]
    [InlineData("iis.log --value sc-bytes", 3, 2700, "")]
    [InlineData("combined.log", 3, 2700, "read as combined")]
    [InlineData("latency-units.jsonl --value latency", 4, 1.2, "")]
    [InlineData("aws-cloudwatch-export.log --format aws-vpc", 3, 2700, "assumed")]
    [InlineData("json-in-string.jsonl --format goflow2", 3, 1500, "Docker")]
    [InlineData("goflow2-text.log --format goflow2", 3, 150_000, "")]
    [InlineData("telegraf-influx.txt --format telegraf", 3, 1500, "")]
    public async Task An_analysis_takes_every_value_and_notes_what_it_assumed(string arguments, int count, double largest, string noted)
    {
        var findings = JsonNode.Parse((await RunAsync("analyze", $"{arguments} --json")).Output);

        Assert.Equal((count, largest, 0), ((int)findings["n"], (double)findings["max"], findings["skipped"].AsObject().Count));
        Assert.Contains(noted, findings["notes"].ToJsonString());
    }

    /// <summary>Two of the five planted sizes are equal, and count once. The test also sets aside the two largest of the other sizes.</summary>
    [Fact]
    public async Task Sizes_that_nfdump_scaled_give_the_outliers_that_they_give_written_in_full()
    {
        using var scratch = new Scratch();
        var inFull = File.ReadLines(PathOf("nfdump-scaled.csv")).Select(row => row.Split(',')[^1].Replace(" G", "e9"));

        var scaled = JsonNode.Parse((await RunAsync("analyze", "nfdump-scaled.csv --value column4 --json")).Output);
        var plain = JsonNode.Parse((await Child.RunToolAsync("analyze", scratch.Write("plain.txt", string.Join('\n', inFull)), "--json")).Output);

        Assert.Equal([3e9, 2.7e9, 2.3e9, 2e9, 26_189, 6251], scaled["values"].AsArray().Select(value => (double)value));
        Assert.All(["n", "k", "values", "rows", "tailIndex"], (string field) => Assert.True(JsonNode.DeepEquals(plain[field], scaled[field]), field));
    }

    [Fact]
    public async Task Output_that_is_not_read_is_refused_with_the_producers_option()
    {
        var (code, _, errors) = await RunAsync("analyze", "nfdump-line.txt --format nfdump");

        Assert.Equal(2, code);
        Assert.Contains("nfdump -o csv", errors);
    }

    [Fact]
    public async Task Of_sFlow_from_Telegraf_the_flow_samples_count_at_their_rate()
    {
        var findings = JsonNode.Parse((await RunAsync("analyze", "telegraf-sflow.jsonl --format telegraf --json")).Output);

        Assert.Equal((3, 700_000, 1), ((int)findings["n"], (double)findings["max"], (int)findings["skipped"]["filtered"]));
    }

    [Fact]
    public async Task Columns_in_another_order_than_was_assumed_are_refused_with_the_remedy()
    {
        var (code, _, errors) = await RunAsync("analyze", "aws-custom-order.log --format aws-vpc");

        Assert.Equal(2, code);
        Assert.Matches("assumed.*looks wrong; name them with --columns", errors);
    }

    private static Task<Finished> RunAsync(string verb, string arguments)
    {
        var words = arguments.Split(' ');
        return Child.RunToolAsync([verb, PathOf(words[0]), .. words[1..]]);
    }

    private static string PathOf(string name) => Repository.File($"tests/TrimHill.Stream.Tests/Commands/Cases/{name}");
}
