"""Time `tsarm panel` against a pandas and linearmodels loop, on 2 million rows.

    python benchmarks/panel_speed.py [--products 4500] [--repeats 3]

All run as whole commands, start-up included, and read the same file. The loop runs once.
"""

import argparse
import tempfile
from pathlib import Path
from statistics import median

from timing import measure


def linearmodels_loop(path: str) -> None:
    """Do per product what a script would: difference twice, then fit Fuller twice."""
    import numpy as np
    import pandas as pd
    from linearmodels.iv import IVLIML

    for _, rows in pd.read_csv(path, dtype={"product": str}).groupby("product"):
        wide = rows.pivot(index="period", columns="exporter", values=["value", "quantity"])
        reference = wide["value"].count().idxmax()
        changes = (np.log(x).diff() for x in (wide["value"], wide["value"] / wide["quantity"]))
        dv, dp = (x.sub(x.pop(reference), axis=0).stack().dropna() for x in changes)
        origin = dv.index.get_level_values("exporter")
        dummies = pd.get_dummies(origin, drop_first=True, dtype=float).to_numpy()
        regressors = np.column_stack([dv**2, dp * dv])
        equation = ((dp**2).to_numpy(), np.ones(len(dp)), regressors, dummies)
        first = IVLIML(*equation, fuller=1).fit(cov_type="unadjusted")
        weights = 1 / (first.resids**2).groupby(origin).transform("mean")
        IVLIML(*equation, fuller=1, weights=weights.to_numpy()).fit(cov_type="unadjusted")


def main() -> None:
    """Print the median times, their ratios and the peak memory."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--products", type=int, default=4500)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--loop", metavar="FILE", help="only run the linearmodels loop on a file")
    options = parser.parse_args()
    if options.loop:
        return linearmodels_loop(options.loop)

    with tempfile.TemporaryDirectory() as folder:
        table = str(Path(folder, "trade.csv"))
        # In a process of its own, since a child's peak memory starts from its parent's.
        simulate = f"tsarm.simulate.panel(products={options.products}).data"
        measure(
            "-c", f"import tsarm; {simulate}.to_csv({table!r}, index=False, float_format='%.7g')"
        )
        ours = ("-m", "tsarm", "panel", table, "--out", f"{folder}/out", "--quiet")
        commands = {
            "pandas, only reading the file": ("-c", f"import pandas; pandas.read_csv({table!r})"),
            "tsarm, no report": (*ours, "--no-report"),
            "tsarm, with report": ours,
            "tsarm, 5,000 bootstrap draws, no report": (
                *ours,
                "--no-report",
                "--bootstrap",
                "5000",
            ),
        }
        runs = {"pandas and linearmodels loop": [measure(__file__, "--loop", table)]}
        for name, command in commands.items():
            runs[name] = [measure(*command) for _ in range(options.repeats)]
    times = {name: median(seconds for seconds, _ in each) for name, each in runs.items()}
    loop = next(iter(times.values()))
    print("| Command | Seconds | Times as fast | Peak GB |\n|---|---|---|---|")
    for name, taken in times.items():
        print(
            f"| {name} | {taken:.1f} | {loop / taken:.0f} | {max(gb for _, gb in runs[name]):.2f} |"
        )


if __name__ == "__main__":
    main()
