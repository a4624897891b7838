using TrimHill.Detection.Gathering;

namespace TrimHill.Tests.Detection.Gathering;

public sealed class ShortKeyTests
{
    // Runs of one letter differ only in their length, and the last three letters in the bits that packing drops or borrows.
    private static readonly string[] Keys =
    [
        .. from fill in "\0a\u007f"
           from length in Enumerable.Range(0, 20)
           from at in Enumerable.Range(0, Math.Max(1, length))
           from letter in "\0a\u007f\u0080\u00e1\u0161"
           select length == 0 ? "" : new string(fill, at) + letter + new string(fill, length - at - 1),
    ];

    [Fact]
    public void Exactly_the_short_ASCII_keys_pack_and_no_two_alike()
    {
        var packed = new HashSet<ShortKey>();

        Assert.All(Keys.Distinct(), key =>
            Assert.Equal(key.Length <= 16 && key.All(char.IsAscii), ShortKey.TryPack(key, out var value) && packed.Add(value)));
    }

    [Fact]
    public void Comparing_equals_comparing_strings() =>
        Assert.DoesNotContain(Keys.SelectMany(_ => Keys, (a, b) => (a, b)), pair => ShortKey.AreEqual(pair.a, pair.b) != (pair.a == pair.b));
}
