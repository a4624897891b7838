using System.Globalization;

namespace TrimHill.Stream.Text;

/// <summary>Text from outside, made safe for a terminal, a log line or a chat.</summary>
internal static class Printable
{
    /// <summary>Control characters and invisible formatting become question marks.</summary>
    public static string Of(string text) =>
        string.Concat(text.Select(c => char.IsControl(c) || char.GetUnicodeCategory(c) == UnicodeCategory.Format ? '?' : c));
}
