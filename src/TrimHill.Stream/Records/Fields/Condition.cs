using System.Diagnostics.CodeAnalysis;
using System.Globalization;
using System.Text;

namespace TrimHill.Stream.Records.Fields;

/// <summary>One <c>where</c> filter, such as <c>proto=6,17</c>, <c>bytes&gt;=1000</c> or <c>dst_addr!=10.0.0.0/8</c>.</summary>
internal sealed class Condition
{
    /// <summary>Whole numbers from here on share a double with their neighbours, so they are compared as text.</summary>
    private const double Inexact = 1L << 53;

    private const int MaxTextLength = 1024;

    private static readonly string[] Operators = ["!=", ">=", "<=", "==", "=", ">", "<"];

    // Collectors disagree on whether a protocol is a name or a number. Azure's security groups write a letter.
    private static readonly string[] ProtocolFields = ["proto", "pr", "ipproto", "protocol", "networktransport"];

    private static readonly string[][] Protocols =
    [
        ["1", "icmp"], ["6", "tcp", "T"], ["17", "udp", "U"], ["47", "gre"], ["50", "esp"], ["58", "icmpv6", "icmp6", "ipv6-icmp"], ["132", "sctp"],
    ];

    private readonly List<string> words = [];
    private readonly List<double> numbers = [];
    private readonly List<(Address Network, int Length)> networks = [];
    private readonly string comparison;

    private Condition(string name, string comparison)
    {
        Name = name;
        this.comparison = comparison;
    }

    public string Name { get; }

    public static Condition Parse(string text) =>
        TryParse(text, out var condition, out var problem) ? condition : throw new UsageException(problem);

    public static bool TryParse(string text, [NotNullWhen(true)] out Condition? condition, [NotNullWhen(false)] out string? problem)
    {
        var at = text.AsSpan().IndexOfAny("!=<>");
        var comparison = at < 0 ? null : Array.Find(Operators, sign => text.AsSpan(at).StartsWith(sign));
        if (comparison is null || text.AsSpan(at + comparison.Length).TrimStart() is ['=' or '<' or '>' or '~', ..])
        {
            condition = null;
            problem = $"{FieldText.Quote(text)} is not a condition; write it like proto=17, proto!=6,17 or bytes>=1000";
            return false;
        }

        condition = new Condition(text[..at].Trim(), comparison);
        var operand = text[(at + comparison.Length)..].Trim();
        problem = comparison[0] is '<' or '>' ? condition.SetBound(operand) : condition.SetAlternatives(operand);
        if (problem is not null)
            problem = $"{FieldText.Quote(text)}: {problem}";
        return problem is null;
    }

    /// <summary>An absent field is empty text: it differs from every value, and is neither above nor below any.</summary>
    public bool Holds(ReadOnlySpan<byte> text, DecimalMark mark)
    {
        if (comparison[0] is not ('<' or '>'))
        {
            var isNegated = comparison[0] == '!';
            return Matches(text, mark) != isNegated;
        }

        if (Quantity.Read(text, mark, out var number) != Parsed.Valid)
            return false;
        var bound = numbers[0];
        if (number == bound)
            return comparison is [_, '='];
        return comparison[0] == '<' ? number < bound : number > bound;
    }

    private static string[] NamesOfProtocol(string name) =>
        Array.Find(Protocols, names => names.Contains(name, StringComparer.OrdinalIgnoreCase)) ?? [];

    private static bool TryNumber(string text, out double number) =>
        double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out number) && double.IsFinite(number);

    /// <summary>Reads a size or a duration. A comma could be a list's, or either kind of mark, so it is not taken.</summary>
    private static bool TryQuantity(string text, out double number) =>
        Quantity.Read(Encoding.UTF8.GetBytes(text), DecimalMark.Point, out number) == Parsed.Valid && double.IsFinite(number) && !text.Contains(',');

    private string? SetBound(string operand)
    {
        var valid = TryNumber(operand, out var bound) || TryQuantity(operand, out bound);
        numbers.Add(bound);
        return valid ? null : $"{comparison} needs one number, such as 1000, 1e6, 5MB or 250ms";
    }

    private string? SetAlternatives(string operand)
    {
        if (operand is ['"', .. var literal, '"'])
        {
            words.Add(literal);
            return null;
        }

        if (operand.Contains("&&", StringComparison.Ordinal) || operand.Contains("||", StringComparison.Ordinal)
            || operand.AsSpan().ContainsAny("=<>"))
        {
            return "give each condition on its own, or put a value that holds such signs in double quotes";
        }

        var alternatives = operand.Split([',', '|'], StringSplitOptions.TrimEntries).ToList();
        if (ProtocolFields.Contains(FieldText.Loose(Name)))
            alternatives.AddRange([.. alternatives.SelectMany(NamesOfProtocol)]);
        foreach (var alternative in alternatives)
        {
            var parts = alternative.Split('/', 2);
            if (Address.TryParse(Encoding.UTF8.GetBytes(parts[0]), out var address))
            {
                var full = address.IsV4 ? 32 : 128;
                var length = full;
                if (parts.Length == 2 && (!int.TryParse(parts[1], NumberStyles.None, CultureInfo.InvariantCulture, out length) || length > full))
                    return $"the prefix length of {parts[0]} must be 0 to {full}";
                networks.Add((address.Network(length), length));
            }
            else if (TryNumber(alternative, out var number) && Math.Abs(number) < Inexact)
            {
                numbers.Add(number);
                continue;
            }

            words.Add(alternative);
        }

        return null;
    }

    private bool Matches(ReadOnlySpan<byte> text, DecimalMark mark)
    {
        if (words.Count > 0 && MatchesWord(text))
            return true;
        if (numbers.Count > 0 && NumberText.Read(text, mark, out var number) == Parsed.Valid && numbers.Contains(number))
            return true;
        if (networks.Count == 0 || !Address.TryParseWithPort(text, out var address))
            return false;
        foreach (var (network, length) in networks)
        {
            if (network.IsV4 == address.IsV4 && address.Network(length) == network)
                return true;
        }

        return false;
    }

    private bool MatchesWord(ReadOnlySpan<byte> bytes)
    {
        if (bytes.Length > MaxTextLength)
            return false;
        Span<char> text = stackalloc char[bytes.Length];
        FieldText.Decode(bytes, text, out var length);
        foreach (var word in words)
        {
            if (text[..length].Equals(word, StringComparison.OrdinalIgnoreCase))
                return true;
        }

        return false;
    }
}
