"""Every variant's macro estimate for one importer's sectors, with its jackknife interval."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tsarm.nested.blocks import Block
from tsarm.nested.macro import METHODS, Equation, Variant, fit_macro, fit_unstacked
from tsarm.nested.replicates import FOLDS, Replicates, Sample, SectorMoments
from tsarm.panel.moments import Array, Flags
from tsarm.panel.uncertainty import Jackknife, sigma_interval, weak_test


def _weak_test(sectors: Sequence[Replicates]) -> dict[str, float]:
    """Test that the products are too alike to identify (48), with the default's weights."""
    macro = Equation.of([sector.macro for sector in sectors])
    between, total = macro.forms(fit_unstacked("fuller", macro)[1])
    return {k: float(v[0]) for k, v in weak_test(between, total, *macro.sizes).items()}


def _interval(replicates: Sequence[tuple[Array, Flags]]) -> dict[str, float]:
    """Take the widest of the jackknives, each given by its values of `a` and those that count."""
    each = [
        sigma_interval(a[None, None], Jackknife(counted[None], np.ones(1)))
        for a, counted in replicates
    ]
    widest = {"se": np.max, "ci_low": np.min, "ci_high": np.max}
    return {name: float(pick([one[name] for one in each])) for name, pick in widest.items()}


def estimate_sectors(blocks: Sequence[Block], min_products: int) -> list[dict[str, Any]]:
    """Return a row for each variant of each sector, and of all of them pooled.

    `block` is the sector's position, and -1 for the pooled rows. Periods share shocks across
    products, and products keep theirs over time, so both are left out in turn.
    """
    sizes = [len(block.markets) for block in blocks]
    folds = np.split(np.arange(sum(sizes), dtype=float) % FOLDS, np.cumsum(sizes)[:-1])
    units = {-1: range(len(blocks))} | {k: range(k, k + 1) for k in range(len(blocks))}
    units = {k: own for k, own in units.items() if sum(sizes[j] for j in own) >= min_products}
    if not units:
        return []
    rows = []
    with np.errstate(all="ignore"):  # a replicate without an estimate gets NaN
        sums = [SectorMoments.of(block, jackknife=True) for block in blocks]
        for method in METHODS:
            samples = [Sample(each, method) for each in sums]
            by_period = [sample.by_period() for sample in samples]
            by_fold = [sample.by_fold(own) for sample, own in zip(samples, folds, strict=True)]
            for number, own in units.items():
                periods = np.any([blocks[k].has_macro.any(axis=0) for k in own], axis=0)
                used_folds = np.isin(range(FOLDS), np.concatenate([folds[k] for k in own]))
                weak = _weak_test([by_period[k] for k in own])
                for stacked in (True, False):
                    fit, other = (
                        fit_macro(Variant(method, stacked), [each[k] for k in own])
                        for each in (by_period, by_fold)
                    )
                    a, b = fit.a[0], fit.b[0]
                    rows.append(
                        {"block": number, "method": method, "stacked": stacked}
                        | {"best_fit": 1 + 1 / a, "rho": 1 / (1 + a / b), "supply_slope": b}
                        | _interval([(fit.a, periods), (other.a, used_folds)])
                        | {"converged": fit.converged[0], **weak}
                    )
    return rows
