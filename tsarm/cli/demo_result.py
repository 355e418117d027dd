"""The demo's result: the estimates, with the simulated table and the truth behind it."""

from dataclasses import dataclass

import pandas as pd

from tsarm.plain import SIMULATED, aligned, number
from tsarm.series.results import SeriesResult
from tsarm.simulate import Simulated

_ESTIMATE = ["sigma", "se", "ci_low", "ci_high", "status", "model"]


@dataclass(frozen=True, eq=False, repr=False)
class DemoResult(SeriesResult):
    """A result whose input and truth are saved with it, all of them or none."""

    _simulated: Simulated

    @property
    def comparison(self) -> pd.DataFrame:
        """A row for each sector: the truth, the estimate, and whether the interval covers."""
        truth = self._simulated.truth[["sector", "design", "truth"]]
        table = truth.merge(self.table[["sector", *_ESTIMATE]], on="sector")
        return table.assign(covered=table["truth"].between(table["ci_low"], table["ci_high"]))

    def _tables(self) -> dict[str, pd.DataFrame]:
        own = {"simulated_series": self._simulated.data, "truth": self.comparison}
        return super()._tables() | own

    def comparison_text(self) -> str:
        """Return the comparison as plain text."""
        table = self.comparison
        rows = [
            [
                *(row["sector"], number(row["truth"]), number(row["sigma"])),
                *(number(row["ci_low"]), number(row["ci_high"])),
                "yes" if row["covered"] else "no",
                row["model"] if row["status"] == "ok" else row["status"],
            ]
            for row in table.to_dict("records")
        ]
        headers = ["sector", "truth", "sigma", "low", "high", "covered", "model"]
        error = (table["sigma"] - table["truth"]).abs().median()
        return "\n".join(
            [
                SIMULATED,
                "Long-run Armington elasticities. Each sector is named for how it was simulated.",
                "",
                aligned(headers, rows, "<>>>><<"),
                "",
                f"The 95% intervals cover the truth in {table['covered'].sum()} of {len(table)} "
                f"sectors. Median absolute error {number(error)}.",
            ]
        )
