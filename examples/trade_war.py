"""Estimate export supply, and see who pays when two countries put tariffs on each other.

    python examples/trade_war.py world.csv --between USA CHN --tariff 0.25

The table holds the trade and home sales of a closed set of countries. Without one it is simulated.
"""

import argparse
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

import tsarm


def main(arguments: Sequence[str] | None = None) -> None:
    """Estimate, solve, and set the result beside that of a model with flat supply.

    Parameters
    ----------
    arguments : sequence of str, optional
        The command line, if not that of the process.
    """
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("file", nargs="?", help="a trade table with home sales")
    parser.add_argument("--between", nargs=2, default=["C01", "C02"], metavar="COUNTRY")
    parser.add_argument("--tariff", type=float, default=0.4, help="the new rate (%(default)s)")
    parser.add_argument("--out", default="tsarm-trade-war", help="output folder (%(default)s)")
    options = parser.parse_args(arguments)

    trade = options.file or tsarm.simulate.supply(countries=6, periods=40).data
    # One supply curve for each product is far better known than one for each country.
    supply = tsarm.estimate_supply(trade, pool="supply")
    supply.save(Path(options.out, "supply"))

    sides = {"exporter": options.between, "importer": options.between[::-1]}
    war = pd.DataFrame(sides).assign(sector="*", tariff=options.tariff)
    question = {"model": "export-supply", "shock_unit": "fraction"}
    result = tsarm.counterfactual(trade, supply, war, **question, draws=100)
    print(result.summary(), end="\n\n")
    result.save(Path(options.out, "war"))

    flat = tsarm.counterfactual(trade, supply, war, **question, special_case="eaton-kortum")
    rates = {"estimated supply": result.pass_through, "flat supply": flat.pass_through}
    medians = {name: rows.groupby("importer")["full"].median() for name, rows in rates.items()}
    print(f"The share of the tariff that buyers pay:\n{pd.DataFrame(medians).round(2)}")


if __name__ == "__main__":
    main()
