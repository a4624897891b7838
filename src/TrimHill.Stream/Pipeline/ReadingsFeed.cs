using TrimHill.Stream.Events;
using TrimHill.Stream.Sinks;

namespace TrimHill.Stream.Pipeline;

/// <summary>Publishes the reading of each key that has closed an interval since the last round.</summary>
internal sealed class ReadingsFeed(Board board, Outputs outputs)
{
    private readonly Lock gate = new();
    private Dictionary<KeyId, long> published = [];

    public void Publish()
    {
        if (!outputs.Takes<ReadingEvent>())
            return;
        lock (gate)
        {
            Dictionary<KeyId, long> versions = new(published.Count);
            foreach (var row in board.Keys())
            {
                versions[row.Id] = row.Summary.Version;
                var isNew = !published.TryGetValue(row.Id, out var version) || version != row.Summary.Version;
                if (isNew && row.Summary.Count > 0 && row.Read() is { } reading)
                    outputs.Publish(reading);
            }

            published = versions;
        }
    }
}
