"""Test whether sigma is twice macro_sigma, and write a calibration table for a two-tier model.

    python examples/rule_of_two.py imports.csv --production production.csv --concordance sectors.csv

Without files it runs on simulated trade in which sigma is three times macro_sigma.
"""

import argparse
from collections.abc import Sequence
from pathlib import Path

import tsarm


def main(arguments: Sequence[str] | None = None) -> None:
    """Estimate both tiers, and print and save the results.

    Parameters
    ----------
    arguments : sequence of str, optional
        The command line, if not that of the process.
    """
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("files", nargs="*", help="a portal's files, or a plain trade table")
    parser.add_argument("--production", help="production and exports, if there are no home sales")
    parser.add_argument("--concordance", help="each product's sector")
    parser.add_argument("--out", default="tsarm-rule-of-two", help="output folder (%(default)s)")
    options = parser.parse_args(arguments)

    source = options.files or tsarm.simulate.nested(sectors=3, ratio=3).data
    nested = tsarm.estimate_nested(
        source, production=options.production, concordance=options.concordance
    )
    print(nested.summary(), end="\n\n")
    nested.save(Path(options.out, "nested"))

    # One product's test has little power. A sector's median says much more.
    comparison = tsarm.compare(nested)
    columns = ["sector", "ratio", "ci_low_ratio", "ci_high_ratio", "pvalue_rule_of_two"]
    print(comparison.table[columns].round(2).to_string(index=False))
    comparison.save(Path(options.out, "calibration"))


if __name__ == "__main__":
    main()
