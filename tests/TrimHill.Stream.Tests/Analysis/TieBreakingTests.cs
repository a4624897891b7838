using TrimHill.Stream.Analysis;

namespace TrimHill.Stream.Tests.Analysis;

public class TieBreakingTests
{
    private static readonly TopValue[] Top = [new(4096, 1, 7), new(1536, 3, 2), new(1024, 10_000, 1)];

    [Fact]
    public void Distinct_takes_each_value_once_and_keep_takes_every_repeat()
    {
        Assert.Equal([4096, 1536, 1024], Resolve(TiePolicy.Distinct));
        Assert.Equal([4096, 1536, 1536, 1536, 1024, 1024], Resolve(TiePolicy.Keep)[..6]);
    }

    [Fact]
    public void Dither_spreads_repeats_evenly_across_the_resolution_and_follows_its_seed()
    {
        var values = Resolve(TiePolicy.Dither);
        Assert.Equal(values.Distinct().OrderDescending(), values);
        Assert.All(values[4..].Index(), each => Assert.Equal(1024 + 256 - 512 * each.Index / 10_000.0, each.Item, 10.0));
        Assert.Equal(values, Resolve(TiePolicy.Dither));
        Assert.NotEqual(values, Resolve(TiePolicy.Dither, seed: 2));
    }

    private static double[] Resolve(TiePolicy policy, long seed = 1) => [.. TieBreaking.Resolve(Top, policy, seed).Select(value => value.Fitted)];
}
