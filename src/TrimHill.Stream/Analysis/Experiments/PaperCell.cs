using nietras.SeparatedValues;
using TrimHill.Simulation;
using TrimHill.Stream.Reports;
using TrimHill.Stream.Text;

namespace TrimHill.Stream.Analysis.Experiments;

/// <summary>A cell of the paper's tables: a rejection rate in Table 1, the mean and standard deviation of k̂₀ in the others.</summary>
internal sealed record PaperCell(int Table, Setting Setting, double? RejectionRate, double? Mean, double? Sd)
{
    /// <summary>The runs behind each of the paper's figures.</summary>
    public const int Runs = 2500;

    /// <summary>A cell agrees when it is within this many standard errors.</summary>
    public const double Tolerance = 4;

    public static IReadOnlyList<PaperCell> All { get; } = Load();

    /// <summary>Our figure less the paper's, in standard errors of that difference.</summary>
    public double Deviation(Outcome ours) => RejectionRate is { } rate
        ? (ours.RejectionRate - rate) / Math.Sqrt(rate * (1 - rate) / Runs + ours.RejectionRate * (1 - ours.RejectionRate) / ours.Runs)
        : (ours.Mean - Mean!.Value) / Math.Sqrt(Sd!.Value * Sd.Value / Runs + ours.Sd * ours.Sd / ours.Runs);

    public bool Agrees(Outcome ours) => Math.Abs(Deviation(ours)) <= Tolerance;

    private static List<PaperCell> Load()
    {
        using var reader = Sep.Reader().FromText(Page.Asset("paper-tables.csv"));
        List<PaperCell> cells = [];
        foreach (var row in reader)
        {
            var setting = new Setting(
                EnumNames.ParseFlag<Model>("model", row["model"].ToString()),
                row["xi"].Parse<double>(),
                row["n"].Parse<int>(),
                row["k"].Parse<int>(),
                EnumNames.ParseFlag<Mechanism>("mechanism", row["mechanism"].ToString()),
                row["strength"].TryParse<double>() ?? 0,
                row["outliers"].Parse<int>());
            cells.Add(new PaperCell(
                row["table"].Parse<int>(), setting,
                row["rejection_rate"].TryParse<double>(), row["mean"].TryParse<double>(), row["sd"].TryParse<double>()));
        }

        return cells;
    }
}
