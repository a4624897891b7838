using System.Text.Json;

namespace TrimHill.Stream.Text;

/// <summary>How the members of enumerations are spelled outside the process. Renaming such a member changes the contract.</summary>
internal static class EnumNames
{
    /// <summary>In events, settings and queries: <c>alwaysAbove</c>.</summary>
    public static string CamelCase(this Enum value) => JsonNamingPolicy.CamelCase.ConvertName(value.ToString());

    /// <summary>In flags, and in the output that repeats them: <c>abs-t</c>.</summary>
    public static string KebabCase(this Enum value) => JsonNamingPolicy.KebabCaseLower.ConvertName(value.ToString());

    /// <summary>In labels that only metrics have: <c>partitions_lost</c>.</summary>
    public static string SnakeCase(this Enum value) => JsonNamingPolicy.SnakeCaseLower.ConvertName(value.ToString());

    public static T ParseFlag<T>(string flag, string text)
        where T : struct, Enum
    {
        var named = Enum.GetValues<T>().ToDictionary(value => value.KebabCase(), StringComparer.OrdinalIgnoreCase);
        return named.TryGetValue(text, out var found)
            ? found
            : throw new UsageException($"{flag} must be one of {string.Join(", ", named.Keys)}, not '{text}'");
    }
}
