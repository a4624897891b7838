using System.Collections.Concurrent;
using System.Text;
using System.Text.RegularExpressions;
using TrimHill.Stream.Records.Fields;
using TrimHill.Stream.Records.Files;

namespace TrimHill.Stream.Records.TextLines;

/// <summary>Lines that a regular expression splits, with its named groups as their fields.</summary>
internal sealed class PatternFormat : LineFormat
{
    /// <summary>
    /// Speed hint: in a preset's pattern, these comments surround a part without which the same lines match, with the same other fields.
    /// It is left out unless one of its fields is wanted.
    /// </summary>
    public const string ExtraStart = "(?#extra)";

    /// <inheritdoc cref="ExtraStart"/>
    public const string ExtraEnd = "(?#end)";

    private const RegexOptions Options = RegexOptions.ExplicitCapture | RegexOptions.CultureInvariant;

    /// <summary>Building a matcher takes milliseconds, and every request has a parser of its own.</summary>
    private static readonly ConcurrentDictionary<(string Pattern, RegexOptions Engine), Regex> Matchers = [];

    /// <summary>What is wrong with a user's pattern; null if nothing is.</summary>
    public static string? ProblemOf(string pattern)
    {
        try
        {
            return MatcherOf(pattern, RegexOptions.NonBacktracking).GetGroupNames().Length > 1
                ? null
                : @"has no named group; mark each field like (?<bytes>\d+)";
        }
        catch (RegexParseException error)
        {
            return $"is not a regular expression: {error.Error} at character {error.Offset}";
        }
        catch (NotSupportedException error)
        {
            return $"needs a matcher that can backtrack; leave out lookarounds, backreferences and large counts. {error.Message}";
        }
    }

    /// <summary>True if the first line of the text fits a preset's pattern.</summary>
    public static bool Fits(Preset preset, ReadOnlySpan<byte> text) =>
        preset.Pattern is { } pattern && MatcherOf(pattern, RegexOptions.None).IsMatch(FieldText.Decode(text[..Lines.End(text, 0)]));

    /// <summary>Any line but one of JSON, which may be an envelope.</summary>
    public override bool Recognises(ReadOnlySpan<byte> message, FieldPlan plan) => message.TrimStart(" \t\r\n["u8) is not [(byte)'{', ..];

    public override bool RecognisesFile(ReadOnlySpan<byte> head, FieldPlan plan) => Recognises(head, plan) || !FileSyntax.IsJson(head);

    public override RecordParser NewMessageParser(FieldPlan plan, RecordSink sink)
    {
        if (plan.Input.Pattern is { } own)
        {
            var matcher = MatcherOf(own, RegexOptions.NonBacktracking);
            return new Parser(plan, sink, matcher, matcher, "the line does not match the pattern");
        }

        // In a preset's pattern no repetition can take the character after it, so the compiled matcher, which is much faster, stays linear.
        var whole = MatcherOf(plan.Preset.Pattern!, RegexOptions.None);
        var narrowed = MatcherOf(Narrowed(whole, plan.Slots), RegexOptions.Compiled);
        return new Parser(plan, sink, narrowed, whole, $"the line is not in the format {plan.Preset.Name}");
    }

    /// <summary>A preset's pattern that captures only the wanted fields.</summary>
    private static string Narrowed(Regex whole, IReadOnlyList<string> wanted)
    {
        var pattern = whole.ToString();
        foreach (var unwanted in whole.GetGroupNames().Except(wanted))
            pattern = pattern.Replace($"(?<{unwanted}>", "(");

        // Every second part is an extra one.
        var parts = pattern.Split([ExtraStart, ExtraEnd], StringSplitOptions.None);
        return string.Concat(parts.Where((part, index) => index % 2 == 0 || part.Contains("(?<", StringComparison.Ordinal)));
    }

    /// <summary>Python, Go and Rust write a group's name after a P.</summary>
    private static Regex MatcherOf(string pattern, RegexOptions engine) =>
        Matchers.GetOrAdd((pattern, engine), key => new Regex(key.Pattern.Replace("(?P<", "(?<"), Options | key.Engine));

    /// <summary>Its <paramref name="matcher"/> captures at least the wanted fields, and <paramref name="lister"/> all.</summary>
    private sealed class Parser(FieldPlan plan, RecordSink sink, Regex matcher, Regex lister, string problem) : LineParser(sink, problem)
    {
        private readonly (int Slot, int Group)[] wanted =
            [.. plan.Slots.Select((name, slot) => (slot, Group: matcher.GroupNumberFromName(name))).Where(field => field.Group > 0)];

        protected override bool TryRead(ReadOnlySpan<byte> line, List<(string Name, byte[] Value)>? listed)
        {
            var isAscii = Ascii.IsValid(line);
            var text = isAscii ? Encoding.Latin1.GetString(line) : FieldText.Decode(line);
            var match = matcher.Match(text);
            if (!match.Success)
                return false;
            foreach (var (slot, number) in wanted)
            {
                var group = match.Groups[number];
                if (isAscii)
                    Values.Set(slot, group.Index, group.Length, ValueKind.Text);
                else
                    Values.Commit(slot, Encoding.UTF8.GetBytes(group.ValueSpan, Values.Reserve(3 * group.Length)), ValueKind.Text);
            }

            listed?.AddRange(lister.Match(text).Groups.Values.Skip(1).Select(group => (group.Name, Encoding.UTF8.GetBytes(group.Value))));
            return true;
        }
    }
}
