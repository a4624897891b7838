using TrimHill.Stream.Configuration;
using TrimHill.Stream.Tests.Support;

namespace TrimHill.Stream.Tests.Configuration;

public sealed class CautionsTests
{
    [Theory]
    [InlineData("value: bytes, aggregate: sum", "can exceed its false-alert budget")]
    [InlineData("aggregate: count, window: 10m, every: 10s", "will never warm up")]
    [InlineData("value: bytes, alertOn: paper", "no false-alert budget")]
    public void A_monitor_that_will_disappoint_is_named(string monitor, string caution) => Assert.Contains(caution, Assert.Single(For(monitor)));

    [Theory]
    [InlineData("value: bytes")]
    [InlineData("value: bytes, aggregate: sum, by: [dst]")]
    [InlineData("aggregate: count")]
    public void A_sound_monitor_is_not(string monitor) => Assert.Empty(For(monitor));

    private static IEnumerable<string> For(string monitor) => Cautions.For(
        TestSettings.Read($"source: {{ file: '-' }}\ntime: t\nmonitors: [{{ name: m, {monitor} }}]"));
}
