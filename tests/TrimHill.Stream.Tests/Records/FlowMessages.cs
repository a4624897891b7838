using System.Net;
using Google.Protobuf;

namespace TrimHill.Stream.Tests.Records;

/// <summary>goflow2 messages, written by Google's own encoder.</summary>
internal static class FlowMessages
{
    public static byte[] Message(ulong bytes, string destination = "192.0.2.1", int version = 2) => Encode(output =>
    {
        Number(output, 1, 4);
        Number(output, version == 2 ? 110 : 2, version == 2 ? 1_700_000_000_123_456_700UL : 1_700_000_000);
        Number(output, 3, 10);
        output.WriteTag(7, WireFormat.WireType.LengthDelimited);
        output.WriteBytes(ByteString.CopyFrom(IPAddress.Parse(destination).GetAddressBytes()));
        Number(output, 9, bytes);
        Number(output, 20, 17);
        Number(output, 27, 0x00_1b_21_0a_0b_0c);
        output.WriteTag(1000, WireFormat.WireType.Fixed64);
        output.WriteDouble(1.5);
        output.WriteTag(102, WireFormat.WireType.LengthDelimited);
        output.WriteBytes(ByteString.CopyFrom(10, 13, 10));
    });

    public static byte[] Framed(byte[] message) => Encode(output => output.WriteBytes(ByteString.CopyFrom(message)));

    private static void Number(CodedOutputStream output, int field, ulong value)
    {
        if (value == 0)
            return;
        output.WriteTag(field, WireFormat.WireType.Varint);
        output.WriteUInt64(value);
    }

    private static byte[] Encode(Action<CodedOutputStream> write)
    {
        using var bytes = new MemoryStream();
        using (var output = new CodedOutputStream(bytes, leaveOpen: true))
            write(output);
        return bytes.ToArray();
    }
}
