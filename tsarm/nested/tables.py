"""One importer's rows of the result tables, from its fits and its bootstrap."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from tsarm.nested import bootstrap, hypotheses, verdicts
from tsarm.nested.blocks import Block
from tsarm.nested.macro import Variant
from tsarm.panel.moments import Array
from tsarm.panel.verdicts import judge_new_intervals

POOLED = "All sectors"
Row = dict[str, Any]


def median_interval(sigma: Array, low: Array, high: Array) -> Row:
    """Return the median sigma, with the 95% interval that the order of the estimates gives.

    Under six estimates give none, so then it runs between the medians of their intervals' ends.
    """
    known = ~np.isnan(sigma)
    if not (count := known.sum()):
        return {}
    ordered = np.sort(sigma[known])
    beyond = (special.bdtr(np.arange(count), count, 0.5) <= 0.025).sum()
    ends = (
        ordered[[beyond - 1, -beyond]] if beyond else np.median([low[known], high[known]], axis=1)
    )
    return {"sigma": np.median(ordered), "sigma_ci_low": ends[0], "sigma_ci_high": ends[1]}


def _taken(columns: Mapping[str, Array], at: Any, corrected: str) -> Row:
    return {corrected if name == "corrected" else name: each[at] for name, each in columns.items()}


@dataclass(frozen=True)
class Importer:
    """`products` is indexed by market. `micro` has its sigmas and intervals by each method."""

    products: pd.DataFrame
    micro: Mapping[str, Array]
    blocks: Sequence[Block]
    fits: Sequence[Mapping[str, Any]]
    min_products: int

    def tables(self, variant: Variant, draws: Array | None) -> tuple[list[Row], pd.DataFrame]:
        """Return a row for each sector and the pooled one last, and the table of products."""
        products, micro = self.products, self.micro[variant.method]
        fits = {f["block"]: f for f in self.fits if (f["method"], f["stacked"]) == variant}
        members = [products.index.get_indexer(pd.Index(block.markets)) for block in self.blocks]
        drawn, order = None, np.concatenate([*members, np.zeros(0, dtype=int)])
        if draws is not None:
            best = [fits.get(k, {}).get("best_fit", np.nan) for k in (*range(len(members)), -1)]
            drawn = bootstrap.summarise([micro[0, own] for own in members], np.array(best), draws)

        screens, sizes = products["screen"].to_numpy(), products[["macro_nobs", "value"]].to_numpy()
        numbers = {block.labels[-1]: k for k, block in enumerate(self.blocks)}
        units = [
            (k, own, numbers.get(str(k))) for k, own in products.groupby("sector").indices.items()
        ]
        rows, by_product = [], np.full((3, len(products)), np.nan)
        for sector, own, number in [*units, (POOLED, np.arange(len(products)), -1)]:
            kept, fit = own[screens[own] == ""], fits.get(number)
            row = {"sector": sector, "pooled": number == -1, **variant._asdict()}
            row |= {
                "products": len(kept),
                "nobs": int(sizes[kept, 0].sum()),
                "value": sizes[own, 1].sum(),
            }
            row |= median_interval(*micro[:, kept])
            if drawn and len(kept):
                # The draws' own interval for a median covers far too seldom.
                row["sigma_corrected"] = drawn.median["corrected"][number]
            if drawn and fit:
                fit = {**fit, **_taken(drawn.macro, number, "macro_sigma_corrected")}
            row |= verdicts.judge(fit, screens[own], self.min_products)

            sigma, macro_sigma = micro[0, kept], row["macro_sigma"]
            tests = hypotheses.pvalues(sigma, micro[2, kept], macro_sigma, row["ci_high"])
            if drawn:
                found = drawn.tests[int(row["pooled"])][
                    :, pd.Index(order).get_indexer(pd.Index(kept))
                ]
                tests = np.where(np.isnan(sigma + macro_sigma), np.nan, found)
            if not row["pooled"]:
                by_product[0, kept], by_product[1:, kept] = macro_sigma, tests
            rows.append(row | hypotheses.shares(sigma, macro_sigma, tests))

        products = products.assign(
            **dict(zip(("macro_sigma", *hypotheses.TESTS), by_product, strict=True))
        )
        if drawn:
            for name, values in _taken(drawn.micro, slice(None), "sigma_corrected").items():
                products.loc[products.index[order], name] = values
            products[["note", "reliable"]] = judge_new_intervals(products)
        return rows, products
