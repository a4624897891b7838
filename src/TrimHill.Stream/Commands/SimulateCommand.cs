using System.CommandLine;
using TrimHill.Simulation;
using TrimHill.Stream.Analysis.Experiments;
using TrimHill.Stream.Reports;

namespace TrimHill.Stream.Commands;

internal static class SimulateCommand
{
    private const int MostRuns = 1_000_000;

    private const string Help = """
        Rerun the paper's Monte Carlo tables, or an experiment of your own.

        Examples:
          trimhill simulate --table all --report paper.html
          trimhill simulate --model burr --xi 0.5 --k auto --mechanism added --outliers 10
        """;

    public static Command Create()
    {
        var table = new TextOption("--table", "1..7|all", "A table of the paper, printed beside its figures");
        var setting = new ExperimentFlags();
        var runs = new Option<int>("--runs") { Description = "Samples a setting", DefaultValueFactory = _ => PaperCell.Runs };
        var seed = new Option<long>("--seed") { Description = "The same seed gives the same figures", DefaultValueFactory = _ => 1 };
        var json = new Option<bool>("--json") { Description = "Print JSON, a row a setting" };
        var report = new TextOption("--report", "FILE.html", "Write a page that plots each estimator's error");
        var command = new Command("simulate", Help);
        foreach (var option in (Option[])[table, .. setting.All, runs, seed, json, report])
            command.Add(option);

        command.SetAction(flags =>
        {
            if (flags.GetValue(runs) is < 1 or > MostRuns)
                throw new UsageException($"--runs must be from 1 to {MostRuns:N0}, not {flags.GetValue(runs)}");
            if (flags.GetValue(table) is not null && setting.All.FirstOrDefault(option => flags.GetResult(option) is not null) is { } clash)
                throw new UsageException($"--table has the paper's own settings: leave out {clash.Name}, or --table");

            var page = OutputFile.Claim(report.Name, flags.GetValue(report));
            var monteCarlo = new MonteCarlo(flags.GetValue(runs), flags.GetValue(seed));
            var results = Run(flags.GetValue(table) is { } name ? Cells(name) : [(setting.Read(flags), null)], monteCarlo);
            Console.WriteLine(flags.GetValue(json) ? results.ToJson() : results.ToText());
            if (page is not null)
            {
                using var progress = ProgressBar.OnTerminal();
                page.Write(results.ToPage(progress).ToString());
            }
        });
        return command;
    }

    private static List<(Setting, PaperCell?)> Cells(string table)
    {
        var cells = PaperCell.All.Where(cell => table == "all" || table == $"{cell.Table}").Select(cell => (cell.Setting, (PaperCell?)cell)).ToList();
        return cells.Count > 0 ? cells : throw new UsageException($"--table must be from 1 to 7, or all, not '{table}'");
    }

    private static SimulationReport Run(List<(Setting Setting, PaperCell? Paper)> cells, MonteCarlo monteCarlo)
    {
        using var progress = ProgressBar.OnTerminal();
        List<SimulatedRow> rows = [];
        foreach (var (setting, paper) in cells)
        {
            progress.Show((double)rows.Count / cells.Count, $"table {paper?.Table}");
            rows.Add(new SimulatedRow(monteCarlo.Run(setting), paper));
        }

        return new SimulationReport(rows, monteCarlo);
    }
}
