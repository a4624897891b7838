using TrimHill.Stream.Configuration;

namespace TrimHill.Stream.Tests.Support;

internal static class TestSettings
{
    public static Settings Read(string yaml) => SettingsReader.Read(SettingsTree.Parse(yaml, "test"), "test");
}
