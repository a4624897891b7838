using TrimHill.Stream.Records;

namespace TrimHill.Stream.Events;

/// <summary>How keys and entities are spelled outside the process.</summary>
internal static class KeyText
{
    /// <summary>A key or an entity, field by field.</summary>
    public static IReadOnlyList<(string Field, string Value)> Parts(IReadOnlyList<string> fields, string? joined) =>
        joined is null ? [] : [.. fields.Zip(joined.Split(Selection.Separator))];

    /// <summary>A key or an entity as one text. Several parts are joined by commas, with their own commas escaped.</summary>
    public static string Of(string joined) => joined.Contains(Selection.Separator)
        ? joined.Replace("\\", "\\\\").Replace(",", "\\,").Replace(Selection.Separator, ',')
        : joined;
}
