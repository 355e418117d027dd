"""Let one region drop all its tariffs, as Oliveira and Cordeiro (2024) do for Brazil.

    python examples/free_trade.py ECONOMY ELASTICITIES --region Brazil

Without files it runs on a simulated world.
"""

import argparse
from collections.abc import Sequence

import pandas as pd

import tsarm


def main(arguments: Sequence[str] | None = None) -> None:
    """Solve the model, and show how the region's gain depends on the two tiers of demand.

    Parameters
    ----------
    arguments : sequence of str, optional
        The command line, if not that of the process.
    """
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("economy", nargs="?", help="a folder or a workbook with flows")
    parser.add_argument("elasticities", nargs="?", help="a table of sector and sigma")
    parser.add_argument("--region", default="R01", help="the one that opens up")
    parser.add_argument("--out", default="tsarm-free-trade", help="output folder (%(default)s)")
    options = parser.parse_args(arguments)
    if options.economy and not options.elasticities:
        parser.error("an economy needs its elasticities")

    world = (options.economy, options.elasticities) if options.economy else tsarm.simulate.world()
    shock = pd.DataFrame(
        [{"exporter": "*", "importer": options.region, "sector": "*", "tariff": 0}]
    )
    result = tsarm.counterfactual(*world, shock, mobility=1, sweep=True)
    print(result.summary(max_rows=8), end="\n\n")
    result.save(options.out)

    own = result.sweep[result.sweep["region"] == options.region]
    print(f"Real income in {options.region}, by sigma / macro_sigma:")
    print(own.pivot(index="ratio", columns="mobility", values="real_income_pct").round(3))


if __name__ == "__main__":
    main()
