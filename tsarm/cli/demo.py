"""``tsarm demo``: the estimator on simulated data, with the truth beside the estimates."""

from tsarm.cli import options, series
from tsarm.cli.output import Output
from tsarm.cli.progress import show_progress

TABLES = (*series.TABLES, "simulated_series", "truth")
EXAMPLES = """\
[bold]Examples[/bold]

Run the demo, then estimate its table again as you would your own:
  tsarm demo
  tsarm series tsarm-demo/simulated_series.csv --break 1990Q4

Draw another economy:
  tsarm demo --seed 7 --out demo-7
"""


def demo(
    *,
    out: options.Out = "tsarm-demo",
    formats: options.Formats = None,
    no_report: options.NoReport = False,
    quiet: options.Quiet = False,
    jobs: options.Jobs = 1,
    seed: options.Seed = 0,
) -> None:
    """Estimate a simulated economy, and show the truth beside the estimates.

    It needs no data. Beside the files of [bold]tsarm series[/bold] it writes
      simulated_series.csv  the input, which shows how to lay out your own
      truth.csv             each true elasticity, its estimate and interval
    """
    from tsarm import estimate_series, simulate
    from tsarm.cli.demo_result import DemoResult

    output = Output(out, TABLES, options.format_names(formats), not no_report, quiet)
    output.check()
    simulated = simulate.series(seed=seed)
    with show_progress("sectors", quiet=quiet) as progress:
        estimated = estimate_series(
            simulated.data,
            break_date=simulated.truth["break_date"].iloc[0],
            seed=seed,
            jobs=jobs,
            progress=progress,
        )
    result = DemoResult(estimated.sectors, estimated.run, simulated)
    output.show(result.comparison_text())
    output.save(result)
