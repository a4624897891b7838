using System.Diagnostics;
using Microsoft.Extensions.Logging.Abstractions;
using TrimHill.Stream.Configuration;
using TrimHill.Stream.Pipeline;
using TrimHill.Stream.Web;

namespace TrimHill.Benchmarks.Web;

internal sealed class PageSuite : ISuite
{
    private const int Keys = 100_000;
    private const int ValuesPerKey = 1000;

    private const string Yaml = """
        listen: http://127.0.0.1:0
        source: { http: {} }
        monitors: [{ name: size, key: [key], value: bytes }]
        """;

    private static readonly string[] Paths =
    [
        "healthz", "", "?search=10.1.2", "?sort=key", "?sort=-observations&offset=50000", "?sort=-index", "?sort=-alertThreshold",
        "key?monitor=size&key=10.1.2.3", "api/keys?limit=100", "api/keys",
    ];

    public string Name => "page";

    public string Description => $"the web page and the API with {Keys:N0} keys at k = 100, beside /healthz";

    public async Task RunAsync(string[] args)
    {
        await using var engine = new Engine(
            SettingsReader.Read(SettingsTree.Parse(Yaml, Name), Name), NullLogger.Instance, TimeProvider.System);
        engine.Board.Attach(Warm(engine));
        await using var app = WebServer.CreateBuilder(engine.Settings).Build().MapRoutes(engine, source: null);
        using var http = new HttpClient(new SocketsHttpHandler { UseProxy = false }) { BaseAddress = await WebServer.StartAsync(app, engine) };
        Console.WriteLine("| Request | First, ms | Best of 4 more, ms | Size, KB |\n|---|--:|--:|--:|");
        foreach (var path in Paths)
        {
            var (times, size) = (new double[5], 0);
            for (var i = 0; i < times.Length; i++)
            {
                var started = Stopwatch.GetTimestamp();
                size = (await http.GetByteArrayAsync(path)).Length;
                times[i] = Stopwatch.GetElapsedTime(started).TotalMilliseconds;
            }

            Console.WriteLine($"| `/{path}` | {times[0]:N0} | {times[1..].Min():N1} | {size / 1000:N0} |");
        }

        await app.StopAsync();
    }

    private static MonitorSet Warm(Engine engine)
    {
        var set = new MonitorSet(engine, 0, record => $"{record.Offset}");
        var (random, values, start) = (new Random(1), new double[ValuesPerKey], new DateTimeOffset(2024, 1, 1, 0, 0, 0, TimeSpan.Zero));
        for (var key = 0; key < Keys; key++)
        {
            foreach (ref var value in values.AsSpan())
                value = 1000 / Math.Sqrt(1 - random.NextDouble());
            set[0].ObserveMany($"10.{key >> 16}.{(key >> 8) & 255}.{key & 255}", start, values);
        }

        set.Flush();
        return set;
    }
}
