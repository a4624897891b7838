namespace TrimHill.Stream.Records.Files;

/// <summary>Whole records from one position on, or the start of a single record that is too large to hold.</summary>
internal readonly record struct Chunk(ReadOnlyMemory<byte> Bytes, long Position, bool IsTooLarge = false);

/// <summary>Cuts an input into chunks of whole records. One thread at a time may call it.</summary>
internal sealed class Chunker(System.IO.Stream input, string name, Framing framing, long position)
{
    /// <summary>Small enough to stay in a core's cache between reading and parsing.</summary>
    public const int ChunkBytes = 256 << 10;

    /// <summary>A record of the largest size, after a trailer or an open quote that is being held back.</summary>
    private readonly int mostUncut = framing.MostBytes + ChunkBytes;

    private byte[] carried = [];
    private int carriedLength;
    private bool ended;
    private bool afterReturn;
    private bool discarding;

    /// <summary>What to tell the user about the end of the input, such as that a trailer was left out.</summary>
    public string? Note { get; private set; }

    /// <summary>Fills the caller's buffer, or a larger one, and waits only if no whole record has arrived. Null at the end.</summary>
    public Chunk? Next(ref byte[] buffer)
    {
        if (ended)
            return null;
        var length = carriedLength;
        if (length >= buffer.Length)
            buffer = new byte[2 * length];
        carried.AsSpan(0, length).CopyTo(buffer);
        carriedLength = 0;
        var searched = 0;
        while (true)
        {
            if (length == buffer.Length)
                Array.Resize(ref buffer, 2 * length);
            var read = input.Read(buffer.AsSpan(length));
            ended = read == 0;
            length = DropLeftovers(buffer, length + read);
            var bytes = buffer.AsSpan(0, length);
            if (ended)
            {
                var last = framing.Finish(bytes);
                Note = last.Note;
                return new Chunk(buffer.AsMemory(0, last.Length), position);
            }

            // Each search starts over, so the end of a large envelope is looked for only now and then.
            if (searched > RecordLimits.RecordBytes && length < Math.Min(searched + ChunkBytes, mostUncut))
                continue;
            searched = length;
            var cut = framing.Cut(bytes);
            if (cut > 0)
                return Take(buffer, cut, length);
            if (length > mostUncut)
                return TakeTooLarge(buffer, length);
        }
    }

    private Chunk Take(byte[] buffer, int cut, int length)
    {
        var chunk = new Chunk(buffer.AsMemory(0, cut), position);
        position += framing.Advance(chunk.Bytes.Span);
        afterReturn = buffer[cut - 1] == '\r' && framing is not LengthFraming;
        carriedLength = length - cut;
        if (carriedLength > carried.Length)
            carried = new byte[2 * carriedLength];
        buffer.AsSpan(cut, carriedLength).CopyTo(carried);
        return chunk;
    }

    private Chunk TakeTooLarge(byte[] buffer, int length)
    {
        if (!framing.ResumesAtLines)
        {
            throw new UsageException(
                $"{name}, {framing.Unit} {position}: the record is larger than {framing.MostBytes >> 20} MiB, or the input is damaged there");
        }

        var heldBack = Lines.Complete(buffer.AsSpan(0, length));
        if (heldBack > 0)
            return Take(buffer, heldBack, length);
        discarding = true;
        return new Chunk(buffer.AsMemory(0, length), position, IsTooLarge: true);
    }

    /// <summary>Drops what belongs to the chunk before: the rest of a line that was too large, or the LF of its CR LF.</summary>
    private int DropLeftovers(byte[] buffer, int length)
    {
        var dropped = 0;
        if (discarding)
            dropped = Lines.End(buffer.AsSpan(0, length), 0);
        else if (afterReturn && length > 0 && buffer[0] == '\n')
            dropped = 1;
        if (dropped < length)
            discarding = false;
        afterReturn = false;
        if (dropped > 0)
            buffer.AsSpan(dropped..length).CopyTo(buffer);
        return length - dropped;
    }
}
