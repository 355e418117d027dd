"""Estimate every product that a country imports, and take the median in each HS chapter.

    python examples/chapters.py "BACI_HS07_Y*.csv" --importer BEL

Without files it runs on simulated trade.
"""

import argparse
from collections.abc import Sequence

import tsarm


def main(arguments: Sequence[str] | None = None) -> None:
    """Read the trade, estimate, and print and save the results.

    Parameters
    ----------
    arguments : sequence of str, optional
        The command line, if not that of the process.
    """
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("files", nargs="*", help="a portal's files, or a plain trade table")
    parser.add_argument("--importer", help="a name or an ISO code")
    parser.add_argument("--out", default="tsarm-chapters", help="output folder (%(default)s)")
    options = parser.parse_args(arguments)

    source = options.files or tsarm.simulate.economy(periods=15).data
    # Raw customs data hold slips of a factor of 1,000, which would dominate squared changes.
    panel = tsarm.estimate_panel(tsarm.read_trade(source, importer=options.importer, outliers=8))
    print(panel.summary(max_rows=10), end="\n\n")
    panel.save(options.out)

    # One product is noisy, so a chapter's median is the safer number for a model.
    products = panel.table[["product"]].drop_duplicates()
    chapters = products.assign(sector="HS " + products["product"].str[:2])
    by_chapter = tsarm.aggregate(panel, concordance=chapters).contributions
    print(
        by_chapter[["sector", "sigma", "ci_low", "ci_high", "share"]]
        .round(2)
        .to_string(index=False)
    )


if __name__ == "__main__":
    main()
