namespace TrimHill.Stream.Records.Files;

/// <summary>The start of an input, from which its layout is learned, and the way to read on.</summary>
internal sealed class FileHead
{
    /// <summary>A pipe that is silent for this long is live: what it has sent so far must do.</summary>
    private static readonly TimeSpan Patience = TimeSpan.FromMilliseconds(250);

    private readonly System.IO.Stream rest;
    private readonly Action<FileHead> fill;
    private int capacity = 512 << 10;
    private byte[] bytes = new byte[4096];
    private int length;
    private Task<ReadOnlyMemory<byte>>? pending;

    private FileHead(System.IO.Stream rest, Action<FileHead> fill)
    {
        this.rest = rest;
        this.fill = fill;
        fill(this);
    }

    public ReadOnlySpan<byte> Bytes => bytes.AsSpan(0, length);

    /// <summary>True if the input has nothing more.</summary>
    public bool IsWhole { get; private set; }

    public static FileHead Read(System.IO.Stream input) => new(input, head => head.Fill());

    /// <summary>Reads until the head is full, or until the pipe has had its time and <paramref name="suffices"/> agrees.</summary>
    public static FileHead ReadLive(System.IO.Stream input, Func<ReadOnlySpan<byte>, bool> suffices, CancellationToken cancel) =>
        new(input, head => head.FillLive(suffices, cancel));

    /// <summary>Doubles a head that is full, up to the size of the largest envelope.</summary>
    public bool TryGrow()
    {
        if (IsWhole || length < capacity || capacity > RecordLimits.EnvelopeBytes)
            return false;
        capacity *= 2;
        fill(this);
        return true;
    }

    /// <summary>The input from this place in the head on.</summary>
    public System.IO.Stream From(int start) => new ResumedStream(bytes.AsMemory(start..length), IsWhole ? System.IO.Stream.Null : rest, pending);

    private void Fill()
    {
        while (HasRoom())
            Took(rest.Read(bytes.AsSpan(length)));
    }

    private void FillLive(Func<ReadOnlySpan<byte>, bool> suffices, CancellationToken cancel)
    {
        Task? patience = null;
        while (HasRoom())
        {
            var room = bytes.AsMemory(length);
            var read = Task.Factory.StartNew(
                () => (ReadOnlyMemory<byte>)room[..rest.Read(room.Span)],
                CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default);
            if (patience is null && suffices(Bytes))
                patience = Task.Delay(Patience, CancellationToken.None);
            if (patience is not null && Task.WaitAny([patience, read], cancel) == 0)
            {
                pending = read;
                break;
            }

            Took(read.WaitAsync(cancel).GetAwaiter().GetResult().Length);
        }
    }

    private bool HasRoom()
    {
        if (length == bytes.Length && length < capacity)
            Array.Resize(ref bytes, Math.Min(4 * length, capacity));
        return !IsWhole && length < bytes.Length;
    }

    private void Took(int count)
    {
        length += count;
        IsWhole = count == 0;
    }
}
