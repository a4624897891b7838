using System.Threading.Channels;
using TrimHill.Stream.Events;
using TrimHill.Stream.Metrics;

namespace TrimHill.Stream.Sinks;

/// <summary>A bounded queue in front of one sink. It keeps the order, retries until the sink takes the events, and drops nothing.</summary>
internal sealed class Delivery<T> : IAsyncDisposable
    where T : OutputEvent
{
    internal const int Capacity = 10_000;
    private const int MaxBatch = 1000;

    private readonly Channel<T> queue = Channel.CreateBounded<T>(new BoundedChannelOptions(Capacity) { SingleReader = true });
    private readonly Queue<(long Position, TaskCompletionSource Reached)> waiters = [];
    private readonly CancellationTokenSource closing;
    private readonly string name;
    private readonly ISink<T> sink;
    private readonly PipelineMetrics metrics;
    private readonly Health health;
    private readonly TimeProvider time;
    private readonly Task running;
    private long queued;
    private long delivered;

    /// <param name="name">The <c>sink</c> label.</param>
    /// <param name="sink">Disposed with this.</param>
    /// <param name="telemetry">Where deliveries are counted, and a failing sink shows.</param>
    /// <param name="abandon">Ends every wait, with the events undelivered.</param>
    public Delivery(string name, ISink<T> sink, Telemetry telemetry, CancellationToken abandon)
    {
        (this.name, this.sink, metrics, health, time) = (name, sink, telemetry.Metrics, telemetry.Health, telemetry.Time);
        closing = CancellationTokenSource.CreateLinkedTokenSource(abandon);
        metrics.Delivered.WithLabels(name).Publish();
        metrics.DeliveryFailures.WithLabels(name).Publish();
        metrics.DeliveryQueue.WithLabels(name).Publish();
        health.Ready(name);
        running = Task.Run(RunAsync, CancellationToken.None);
    }

    /// <summary>Blocks while the queue is full, which is how a slow sink slows the source.</summary>
    public void Enqueue(T item)
    {
        Interlocked.Increment(ref queued);
        metrics.DeliveryQueue.WithLabels(name).Inc();
        if (!queue.Writer.TryWrite(item))
            queue.Writer.WriteAsync(item, closing.Token).AsTask().GetAwaiter().GetResult();
    }

    /// <summary>Completes when everything queued so far is delivered.</summary>
    public Task FlushAsync()
    {
        lock (waiters)
        {
            var position = Interlocked.Read(ref queued);
            if (delivered == position)
                return Task.CompletedTask;
            var reached = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
            waiters.Enqueue((position, reached));
            return reached.Task.WaitAsync(closing.Token);
        }
    }

    public async ValueTask DisposeAsync()
    {
        await closing.CancelAsync();
        await running.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        sink.Dispose();
        closing.Dispose();
    }

    private async Task RunAsync()
    {
        List<T> batch = [];
        while (await queue.Reader.WaitToReadAsync(closing.Token))
        {
            while (batch.Count < MaxBatch && queue.Reader.TryRead(out var item))
                batch.Add(item);
            await DeliverAsync(batch);
            metrics.Delivered.WithLabels(name).Inc(batch.Count);
            metrics.DeliveryQueue.WithLabels(name).Dec(batch.Count);
            lock (waiters)
            {
                delivered += batch.Count;
                while (waiters.TryPeek(out var waiter) && waiter.Position <= delivered)
                    waiters.Dequeue().Reached.SetResult();
            }

            batch.Clear();
        }
    }

    private async Task DeliverAsync(List<T> batch)
    {
        for (var attempt = 0; ; attempt++)
        {
            try
            {
                await sink.DeliverAsync(batch, closing.Token);
                health.Ready(name);
                return;
            }
            catch (Exception error) when (!closing.IsCancellationRequested)
            {
                metrics.DeliveryFailures.WithLabels(name).Inc();
                health.Fail(name, Fault.Sink, $"cannot deliver, and will keep trying: {error.Message}");
            }

            await Task.Delay(Backoff.After(attempt), time, closing.Token);
        }
    }
}
