using System.Text.RegularExpressions;
using Confluent.Kafka;

namespace TrimHill.Stream.Configuration;

/// <summary>Reads the <c>kafka</c> sections of the source and of the sinks.</summary>
internal static partial class KafkaReader
{
    private static readonly Dictionary<string, string> Reserved = new()
    {
        ["bootstrap.servers"] = "use brokers",
        ["metadata.broker.list"] = "use brokers",
        ["group.id"] = "use group",
        ["enable.auto.commit"] = "offsets are committed after each checkpoint",
        ["enable.auto.offset.store"] = "offsets are committed after each checkpoint",
        ["enable.idempotence"] = "it is always on, to keep events in order",
        ["transactional.id"] = "transactions are not used",
    };

    public static KafkaSourceSettings ReadSource(Section kafka)
    {
        var input = ReadTopic(kafka, null, "flows");
        var group = kafka.Text("group") ?? "trimhill";
        var prefix = NotInTopicName().Replace(group, "-");
        var source = new KafkaSourceSettings(
            input,
            group,
            kafka.Flag("partitionedByKey") ?? false,
            TopicName(kafka, "stateTopic", kafka.Text("stateTopic") ?? $"{prefix}-state"),
            TopicName(kafka, "repartitionTopic", kafka.Text("repartitionTopic") ?? $"{prefix}-repartition"));
        if (source.Topics.CountBy(name => name).FirstOrDefault(name => name.Value > 1).Key is { } twice)
            kafka.Fail(twice == source.StateTopic ? "stateTopic" : "repartitionTopic", $"'{twice}' is already a topic of this source; use another");
        return source;
    }

    /// <summary>A sink without brokers of its own uses the source's cluster, credentials included.</summary>
    public static KafkaTopic ReadTopic(Section kafka, KafkaCluster? source, string example)
    {
        var brokers = string.Join(',', kafka.List("brokers", ','));
        if (brokers == "" && source is null)
            kafka.Fail("brokers", "is missing; add, for example, brokers: localhost:9092");
        var inherited = brokers == "" || brokers == source?.Brokers ? source : null;
        var client = inherited?.Client.ToDictionary() ?? [];
        foreach (var (written, value) in kafka.Map("client"))
        {
            // An environment variable cannot hold a dot.
            var name = written.Contains('.') || written == "log_level" ? written : written.Replace('_', '.');
            if (Reserved.TryGetValue(name, out var reason))
                kafka.Fail($"client.{name}", $"cannot be set: {reason}");
            else if (Refusal(name, value) is { } refusal)
                kafka.Fail($"client.{name}", refusal);
            client[name] = new Secret(value);
        }

        return new KafkaTopic(new KafkaCluster(inherited?.Brokers ?? brokers, client), TopicName(kafka, "topic", kafka.Required("topic", example)));
    }

    /// <summary>Whether a client property's value is safe to print. Any property not known to be is hidden.</summary>
    public static bool IsHarmless(string property) => Harmless().IsMatch(property);

    // librdkafka judges the property. The unknown one after it stops the build before a client, or a connection, is made.
    private static string? Refusal(string name, string value)
    {
        const string Stop = "trimhill.stop";
        try
        {
            using var never = new ProducerBuilder<Null, Null>(new Dictionary<string, string> { [name] = value, [Stop] = "" }).Build();
            return null;
        }
        catch (Exception error) when (error is ArgumentException or InvalidOperationException or FormatException)
        {
            if (error.Message.Contains(Stop, StringComparison.Ordinal))
                return null;
            var message = IsHarmless(name) || value == "" ? error.Message : error.Message.Replace(value, Secret.Mask, StringComparison.Ordinal);
            return $"{message.Trim()}; see librdkafka's CONFIGURATION.md";
        }
    }

    private static string TopicName(Section kafka, string setting, string name)
    {
        if (name.Length > 249 || NotInTopicName().IsMatch(name))
            kafka.Fail(setting, $"'{name}' must be one topic name: up to 249 letters, digits, dots, underscores and hyphens");
        return name;
    }

    [GeneratedRegex("[^A-Za-z0-9._-]")]
    private static partial Regex NotInTopicName();

    [GeneratedRegex(@"^debug$|\.(ms|bytes|kbytes|messages|protocol|mechanisms?|location|reset|strategy|type|codec|level|algorithm|rack)$")]
    private static partial Regex Harmless();
}
