using TrimHill.Stream.Records.Protobuf;

namespace TrimHill.Stream.Records;

[Flags]
internal enum Syntax
{
    Json = 1,
    Csv = 2,
    Protobuf = 4,
    Text = Json | Csv,
}

/// <summary>What a format name says about its records.</summary>
internal sealed record Preset(string Name, Syntax Syntax)
{
    /// <summary>The fields that may hold the event time; the first one present serves.</summary>
    public string[] Time { get; init; } = [];

    /// <summary>True where the producer writes a time only when it is configured to.</summary>
    public bool TimeIsOptional { get; init; }

    /// <summary>The fields whose sum is the default value.</summary>
    public string[] Value { get; init; } = [];

    /// <summary>The field whose rate scales <c>bytes</c> and <c>packets</c>.</summary>
    public string? SamplingRate { get; init; }

    /// <summary>A condition on every record, unless the monitor has its own on that field.</summary>
    public string? Where { get; init; }

    /// <summary>Groups of names that the producer's versions and outputs give to one field.</summary>
    public string[][] Synonyms { get; init; } = [];

    /// <summary>Paths under which a field may be named by its last part alone.</summary>
    public string[] Parents { get; init; } = [];

    /// <summary>The member that holds the array of records, when the producer sends them in batches.</summary>
    public string? Batch { get; init; }

    /// <summary>The columns of rows that come without a header.</summary>
    public string[] Columns { get; init; } = [];

    /// <summary>True where sound records lack values, which <c>-</c> stands for.</summary>
    public bool HasGaps { get; init; }

    /// <summary>Sets of fields, any one of which marks a file as this producer's.</summary>
    public string[][] Marks { get; init; } = [];

    /// <summary>The names under which a record may hold this field, the given one first.</summary>
    public IEnumerable<string> Spellings(string field) =>
        Synonyms.Where(group => group.Contains(field)).SelectMany(group => group).Prepend(field).Distinct()
            .SelectMany(name => Parents.Select(parent => $"{parent}.{name}").Prepend(name));
}

internal static class Presets
{
    private static readonly Preset Detected = new("json or csv", Syntax.Text);

    private static readonly Preset Goflow2 = new("goflow2", Syntax.Json)
    {
        Time = ["time_received_ns", "TimeReceived", "time_received"],
        Value = ["bytes"],
        SamplingRate = "sampling_rate",
        Synonyms = [.. FlowSchema.Fields.Where(field => field.OldName is not null).Select(field => new[] { field.Name, field.OldName! })],
        Marks = [["time_received_ns", "sampler_address", "sampling_rate", "bytes"], ["TimeReceived", "SamplerAddress", "Bytes"]],
    };

    private static readonly Preset[] All =
    [
        new("json", Syntax.Json),
        new("csv", Syntax.Csv),
        Goflow2,
        Goflow2 with { Name = "goflow2-protobuf", Syntax = Syntax.Protobuf, Marks = [] },
        new("pmacct", Syntax.Text)
        {
            Time = ["timestamp_start", "timestamp_end", "stamp_inserted"],
            TimeIsOptional = true,
            Value = ["bytes"],
            SamplingRate = "sampling_rate",
            Synonyms = [["ip_src", "SRC_IP"], ["ip_dst", "DST_IP"], ["port_src", "SRC_PORT"], ["port_dst", "DST_PORT"], ["ip_proto", "PROTOCOL"]],
            Marks = [["event_type", "packets", "bytes", "ip_src"], ["event_type", "packets", "bytes", "ip_dst"]],
        },
        new("nfdump", Syntax.Text)
        {
            Time = ["ts", "firstSeen", "first", "t_first", "te", "lastSeen", "last"],
            Value = ["bytes"],
            Synonyms =
            [
                ["bytes", "ibyt", "inBytes", "in_bytes"], ["packets", "ipkt", "inPackets", "in_packets"], ["proto", "pr"],
                ["sa", "srcAddr", "src4_addr", "src6_addr", "src_addr"], ["da", "dstAddr", "dst4_addr", "dst6_addr", "dst_addr"],
                ["sp", "srcPort", "src_port"], ["dp", "dstPort", "dst_port"], ["ra", "routerIP", "ip4_router", "ip6_router"],
            ],
            Marks = [["ts", "sa", "da", "ibyt"], ["firstSeen", "srcAddr", "dstAddr", "bytes"], ["export_sysid", "in_bytes"]],
        },
        new("zeek", Syntax.Text)
        {
            Time = ["ts"],
            Value = ["orig_bytes", "resp_bytes"],
            HasGaps = true,
            Marks = [["ts", "id.orig_h", "id.resp_h", "conn_state"]],
        },
        new("suricata", Syntax.Json)
        {
            Time = ["timestamp"],
            Value = ["flow.bytes_toserver", "flow.bytes_toclient"],
            Where = "event_type=flow",
            Parents = ["flow"],
        },
        new("telegraf", Syntax.Json)
        {
            Time = ["timestamp"],
            Value = ["bytes"],
            Synonyms = [["bytes", "in_bytes", "in_total_bytes"]],
            Parents = ["fields", "tags"],
            Batch = "metrics",
        },
        new("ecs", Syntax.Json) { Time = ["@timestamp"], Value = ["network.bytes"], Where = "flow.final!=false" },
        new("aws-vpc", Syntax.Text)
        {
            Time = ["start", "end"],
            Value = ["bytes"],
            HasGaps = true,
            Columns =
            [
                "version", "account-id", "interface-id", "srcaddr", "dstaddr", "srcport", "dstport", "protocol", "packets", "bytes",
                "start", "end", "action", "log-status",
            ],
            Marks = [["interface-id", "srcaddr", "dstaddr", "bytes", "start"]],
        },
    ];

    /// <summary>Everything that <c>format</c> may be, <c>json</c> and <c>csv</c> included.</summary>
    public static IReadOnlyList<string> Names { get; } = [.. All.Select(preset => preset.Name)];

    public static bool HasTime(string? format) => Find(format) is { Time.Length: > 0 };

    /// <summary>The fields of a selection's value, its own or else the preset's, as in <c>a+b</c>; empty if neither names any.</summary>
    public static string ValueName(Selection selection, string? format) =>
        string.Join('+', selection.Value.Count > 0 ? selection.Value : Find(format)?.Value ?? []);

    /// <summary>Null for an unknown name. Without a name, a preset that says nothing.</summary>
    public static Preset? Find(string? format) => format?.ToLowerInvariant() switch
    {
        null => Detected,
        "jsonl" or "ndjson" => Find("json"),
        "tsv" => Find("csv"),
        var name => Array.Find(All, preset => preset.Name == name),
    };

    public static Preset? OfBatch(string member) => Array.Find(All, preset => preset.Batch == member);

    public static Preset? Recognise(IReadOnlyCollection<string> fields, Syntax syntax) =>
        Array.Find(All, preset => preset.Syntax.HasFlag(syntax) && preset.Marks.Any(mark => mark.All(fields.Contains)));
}
