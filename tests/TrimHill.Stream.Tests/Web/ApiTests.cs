using System.Net;
using System.Text.Json.Nodes;

namespace TrimHill.Stream.Tests.Web;

[Collection<SharedSite>]
public sealed class ApiTests(Site site)
{
    [Theory]
    [InlineData("limit=1", 63, Site.Markup)]
    [InlineData("state=warming", 1, "cold")]
    [InlineData("state=flat&monitor=size", 1, "flat")]
    [InlineData("search=%3CIMG", 1, Site.Markup)]
    [InlineData("search=k&sort=key&offset=8&limit=4", 60, "k8|k9|k10|k11")]
    [InlineData("sort=observations&limit=2", 63, "cold|flat")]
    [InlineData("sort=-index&offset=61", 63, "cold|flat")]
    [InlineData("offset=99", 63, "")]
    public async Task Keys_are_searched_sorted_and_paged(string query, int total, string expected)
    {
        using var response = await site.Service.Http.GetAsync($"api/keys?{query}");

        Assert.Equal(
            expected,
            string.Join('|', JsonNode.Parse(await response.Content.ReadAsStringAsync()).AsArray().Select(key => (string)key["key"]["key"])));
        Assert.Equal([$"{total}"], response.Headers.GetValues("X-Total-Count"));
    }

    [Fact]
    public async Task Sorting_by_a_figure_orders_every_key_and_puts_those_without_it_last()
    {
        var indices = (await site.Service.ArrayAsync("api/keys?sort=index"))
            .Select(key => (double?)key["tail"]["index"] ?? double.PositiveInfinity).ToList();
        var thresholds = (await site.Service.ArrayAsync("api/keys?sort=-alertThreshold"))
            .Select(key => (double?)key["alertThreshold"] ?? 0).ToList();

        Assert.Equal(63, indices.Count);
        Assert.Equal(indices.Order(), indices);
        Assert.Equal(thresholds.OrderDescending(), thresholds);
    }

    [Theory]
    [InlineData("", 1)]
    [InlineData("search=onerror&monitor=size", 1)]
    [InlineData("search=k1", 0)]
    [InlineData("offset=1", 0)]
    public async Task Alerts_are_searched(string query, int count) =>
        Assert.Equal(count, (await site.Service.ArrayAsync($"api/alerts?{query}")).Count);

    [Theory]
    [InlineData("api/keys?limit=-1", HttpStatusCode.BadRequest, "limit must be a whole number")]
    [InlineData("api/keys?sort=size", HttpStatusCode.BadRequest, "state, key, observations, index, alertThreshold")]
    [InlineData("api/alerts?monitor=sise", HttpStatusCode.BadRequest, "monitor must be one of: size")]
    [InlineData("?state=x", HttpStatusCode.BadRequest, "state must be one of")]
    [InlineData("?offset=2147483647", HttpStatusCode.OK, "51–63 of 63")]
    [InlineData("incidents/%3Cb%3E", HttpStatusCode.NotFound, "no incident <code>&lt;b&gt;</code> here")]
    [InlineData("key?monitor=size&key=nobody", HttpStatusCode.NotFound, "another instance")]
    [InlineData("key?monitor=size&key=cold", HttpStatusCode.OK, "warming: 37 of 100")]
    [InlineData("key?monitor=size&key=flat", HttpStatusCode.OK, "fewer than 6 distinct values")]
    public async Task An_address_without_a_plain_answer_says_why(string path, HttpStatusCode status, string words)
    {
        using var response = await site.Service.Http.GetAsync(path);

        Assert.Equal(status, response.StatusCode);
        Assert.Contains(words, await response.Content.ReadAsStringAsync());
    }
}
