using TrimHill.Stream.Text;

namespace TrimHill.Stream.Tests.Text;

public sealed class ReadableTests
{
    [Theory]
    [InlineData(9.1e9, "bytes", "9.1 GB")]
    [InlineData(512, "orig_bytes+resp_bytes", "512 B")]
    [InlineData(1200, "kilobytes", "1.2k kilobytes")]
    [InlineData(1200, "ms", "1.2 s")]
    [InlineData(9e6, "ms", "2.5 h")]
    [InlineData(0.0042, "s", "4.2 ms")]
    [InlineData(999.9, "us", "1 ms")]
    [InlineData(47, "", "47")]
    [InlineData(double.NaN, "bytes", "–")]
    public void An_amount_takes_the_unit_that_suits_it(double value, string unit, string expected) =>
        Assert.Equal(expected, Readable.Amount(value, unit));

    [Theory]
    [InlineData(0, "0")]
    [InlineData(0.25881, "0.259")]
    [InlineData(0.000123456, "0.000123")]
    [InlineData(3e-9, "3e-9")]
    [InlineData(47, "47")]
    [InlineData(999.6, "1k")]
    [InlineData(-1234, "-1.23k")]
    [InlineData(9.1e9, "9.1G")]
    [InlineData(9.999e17, "1e18")]
    [InlineData(double.MaxValue, "1.8e308")]
    [InlineData(double.NaN, "–")]
    public void A_number_has_three_digits_and_a_prefix(double value, string text) => Assert.Equal(text, Readable.Number(value));

    [Theory]
    [InlineData(30835468.5, "30,835,468.5")]
    [InlineData(0.1, "0.1")]
    [InlineData(1e300, "1E+300")]
    public void An_exact_value_keeps_its_digits(double value, string text) => Assert.Equal(text, Readable.Exact(value));
}
