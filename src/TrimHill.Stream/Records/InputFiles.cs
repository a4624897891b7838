using System.Text.RegularExpressions;

namespace TrimHill.Stream.Records;

/// <summary>The files of one input, in the order in which they are read. A record's position tells its file and its line.</summary>
internal sealed partial class InputFiles(IReadOnlyList<string> paths, string name)
{
    private const int LineBits = 40;

    /// <summary>What AWS writes to test that it may write to a bucket.</summary>
    private const string LoadBalancerMarker = "ELBAccessLogTestFile";

    public IReadOnlyList<string> Paths => paths;

    /// <summary>What to call all of them together.</summary>
    public string Name => name;

    public static InputFiles Single(string path) => new([path], path == "-" ? "standard input" : Path.GetFileName(path));

    /// <summary>Files as they are named, and for a folder all files in and below it, by their paths.</summary>
    public static InputFiles Of(IReadOnlyList<string> named)
    {
        if (named is [var only] && !Directory.Exists(only))
            return Single(only);
        List<string> paths = [.. named.SelectMany(path => Directory.Exists(path) ? Inside(path) : [path])];

        // A mistake in the last name should not show only after hours.
        if (paths.Find(path => path != "-" && !File.Exists(path)) is { } missing)
            throw new UsageException(missing.StartsWith('-') ? $"{missing} is neither an option nor a file; see --help" : $"{missing}: no such file");
        if (paths.GroupBy(Path.GetFullPath).FirstOrDefault(same => same.Count() > 1) is { } twice)
            throw new UsageException($"{twice.First()} is named twice, so its records would count twice");
        return new InputFiles(paths, named is [var folder] ? new DirectoryInfo(folder).Name : $"{paths.Count} files");
    }

    public static long PositionOf(int file, long line) => ((long)file << LineBits) + line;

    public static long LineOf(long position) => position & ((1L << LineBits) - 1);

    public string PathOf(long position) => paths[(int)Math.Min(position >> LineBits, paths.Count - 1)];

    /// <summary>The line, after its file's path if there are several.</summary>
    public string PlaceOf(long position) => paths.Count == 1 ? $"{position}" : $"{PathOf(position)}:{LineOf(position)}";

    /// <summary>Passes over hidden files, and the markers such as _SUCCESS that exports leave. Numbers in names sort by their value.</summary>
    private static List<string> Inside(string folder)
    {
        var options = new EnumerationOptions { RecurseSubdirectories = true, IgnoreInaccessible = false };
        try
        {
            var files = Directory.EnumerateFiles(folder, "*", options)
                .Where(path => !Path.GetRelativePath(folder, path).Split(Path.DirectorySeparatorChar).Any(part => part[0] is '.' or '_'))
                .Where(path => Path.GetFileName(path) != LoadBalancerMarker)
                .OrderBy(path => Digits().Replace(path, number => number.Value.PadLeft(20, '0')), StringComparer.Ordinal).ToList();
            return files.Count > 0 ? files : throw new UsageException($"{folder}: the folder has no files");
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw new UsageException($"{folder}: {error.Message}");
        }
    }

    [GeneratedRegex("[0-9]+")]
    private static partial Regex Digits();
}
