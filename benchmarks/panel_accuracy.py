"""Measure bias, error and coverage of the panel estimators, in log(sigma - 1).

    python benchmarks/panel_accuracy.py [--products 2000] [--sample ../shared/data/simulated]

Prints the Markdown tables of docs/accuracy.md. A missing estimate, or one of 1 or less, counts as
a miss in all but the bias.
"""

import argparse
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import tsarm

METHODS = ("fuller", "liml", "hliml", "gmm", "2sls", "broda-weinstein", "ols")
CASES: dict[str, dict[str, Any]] = {
    "40 origins, 13 years": {},
    "Thin: 12 origins, 8 years": {"origins": 12, "periods": 8},
    "Short: 5 years": {"periods": 5},
    "Long: 30 years": {"periods": 30},
    "Shocks that reverse": {"shocks": "transitory"},
    "Shocks that persist": {"shocks": "persistent"},
    "Noisy main supplier": {"noisy_leader": True},
    "Large measurement error": {"measurement_error": 0.12},
    "Sigma near 1.3, 20 origins": {"median_sigma": 1.3, "origins": 20},
}
HEADER = "| {} | Reference | Median bias | Median error | Cover | Median width | Estimated |"


def line(name: str, data: pd.DataFrame, truth: pd.DataFrame, **options: Any) -> str:
    """Estimate, and write one row of the table."""
    result = tsarm.estimate_panel(data, **options)
    table = result.table.merge(truth, on="product")
    with np.errstate(all="ignore"):
        error = np.log((table.sigma - 1) / (table.truth - 1))
        width = np.log((table.ci_high - 1) / (table.ci_low - 1).clip(lower=0))
    return (
        f"| {name} | {result.run.options['reference']} | {error.median():+.3f} "
        f"| {error.abs().fillna(np.inf).median():.3f} "
        f"| {table.truth.between(table.ci_low, table.ci_high).mean():.1%} "
        f"| {width.fillna(np.inf).median():.2f} | {table.sigma.notna().mean():.0%} |"
    )


def main() -> None:
    """Print the tables."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--products", type=int, default=2000, help="products in each case")
    parser.add_argument("--seed", type=int, default=3000)
    parser.add_argument("--sample", type=Path, help="folder of panel.csv.gz and panel_truth.csv")
    options = parser.parse_args()

    if options.sample:
        data = tsarm.read_trade(options.sample / "panel.csv.gz")
        truth = pd.read_csv(options.sample / "panel_truth.csv", dtype={"product": str})
        print(HEADER.format("Method"), "|---" * 7 + "|", sep="\n")
        for method in METHODS:
            print(line(f"`{method}`", data, truth, method=method))
            print(line("", data, truth, method=method, reference="largest"))
        print()
    print(HEADER.format("Case"), "|---" * 7 + "|", sep="\n")
    for number, (name, design) in enumerate(CASES.items()):
        simulated = tsarm.simulate.panel(
            products=options.products, seed=options.seed + number, **design
        )
        print(line(name, *simulated), line("", *simulated, reference="largest"), sep="\n")
    simulated = tsarm.simulate.panel(
        products=options.products // 4, origins=4, importers=40, seed=options.seed
    )
    print(line("Export side, 40 destinations", *simulated, side="exports"))


if __name__ == "__main__":
    main()
