using System.CommandLine;
using Microsoft.Extensions.Logging;
using TrimHill.Stream.Configuration;
using TrimHill.Stream.Hosting;
using TrimHill.Stream.Pipeline;
using TrimHill.Stream.Sources;
using TrimHill.Stream.Sources.Kafka;

namespace TrimHill.Stream.Commands;

internal static class RunCommand
{
    private const string Help = """
        Run the service.

        Examples:
          trimhill run --config config/goflow2.yaml
          TRIMHILL_SOURCE__KAFKA__BROKERS=kafka:9092 trimhill run --config trimhill.yaml
        """;

    public static Command Create()
    {
        var config = new TextOption("--config", "FILE", "The YAML configuration") { Required = true };
        var command = new Command("run", Help) { config };
        command.SetAction(parsed => RunAsync(parsed.GetRequiredValue(config)));
        return command;
    }

    private static async Task RunAsync(string path)
    {
        var settings = SettingsReader.Read(SettingsReader.Load(path), path);
        await using var host = new PipelineHost(settings, isService: true);
        var engine = host.Engine;
        Cautions.Log(settings, engine.Log);
        ConfiguredSinks.AddTo(engine);
        ISource source = settings.Source switch
        {
            KafkaSourceSettings kafka => new KafkaSource(engine, kafka),
            HttpSourceSettings http => new HttpSource(engine, http),
            FileSourceSettings file => new FileSource(engine, file.Path, FileTiming.Live),
            _ => throw new InvalidOperationException("Unknown source."),
        };
        using var disposing = source as IDisposable;
        await host.RunAsync(source, address => engine.Log.LogInformation("trimhill {Version} is listening on {Address}", Product.Version, address));
        engine.Log.LogInformation("stopped after {Records} records", (long)engine.Metrics.Records.Value);
    }
}
