using System.Reactive.Linq;
using System.Reactive.Subjects;
using TrimHill.Stream.Events;
using TrimHill.Stream.Metrics;

namespace TrimHill.Stream.Sinks;

/// <summary>Everything that leaves the pipeline: one stream of events, fanned out to the sinks. Thread-safe.</summary>
internal sealed class Outputs(Telemetry telemetry, CancellationToken abandon) : IAsyncDisposable
{
    // Not synchronised: subscribers are thread-safe, and a full queue must hold up only the thread that feeds it.
    private readonly Subject<OutputEvent> events = new();
    private readonly List<IAsyncDisposable> deliveries = [];
    private readonly List<(Type Kind, Func<Task> Flush)> flushes = [];

    public IObservable<AlertEvent> Alerts => events.OfType<AlertEvent>();

    public bool Takes<T>() => flushes.Exists(flush => flush.Kind == typeof(T));

    /// <summary>Blocks while a sink's queue is full.</summary>
    public void Publish(OutputEvent item) => events.OnNext(item);

    /// <summary>Completes when every event of this kind published so far is delivered.</summary>
    public Task FlushAsync<T>() => Task.WhenAll(flushes.Where(flush => flush.Kind == typeof(T)).Select(flush => flush.Flush()));

    /// <summary>What a checkpoint waits for. Readings are left out, because the next ones replace them.</summary>
    public Task FlushAsync() => Task.WhenAll(FlushAsync<AlertEvent>(), FlushAsync<DeadLetter>());

    public void Add<T>(string name, ISink<T> sink, Func<T, bool>? wanted = null)
        where T : OutputEvent
    {
        var delivery = new Delivery<T>(name, sink, telemetry, abandon);
        deliveries.Add(delivery);
        flushes.Add((typeof(T), delivery.FlushAsync));
        events.OfType<T>().Where(wanted ?? (_ => true)).Subscribe(delivery.Enqueue);
    }

    public async ValueTask DisposeAsync()
    {
        events.OnCompleted();
        foreach (var delivery in deliveries)
            await delivery.DisposeAsync();
    }
}
