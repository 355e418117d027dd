"""Each origin against the Sato-Vartia index of imports, and that index against home sales."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tsarm.indices import log_mean
from tsarm.panel.flows import Flows, Indices
from tsarm.panel.moments import FEWEST_CHANGES, Array
from tsarm.panel.references import Differences, find


@dataclass(frozen=True)
class MacroChanges:
    """Log changes of imports over home sales, for each market and period that has both."""

    market: Indices
    period: NDArray[np.integer]
    value: Array
    price: Array
    rows: Indices  # of the later period's home sales
    unmatched: int  # changes in these markets' imports that have none in home sales


def against_index(flows: Flows, spending: Array) -> tuple[Differences, MacroChanges]:
    """Take the second differences of both equations. `spending` is each row's value with tariffs.

    The index is over the origins that have a unit value in both periods, and each is set against
    their total. Home sales are set against all imports, or a shift between those origins and the
    rest would count as one from home goods.
    """
    first = int(flows.period.min())
    span = int(flows.period.max()) - first + 1
    keys = flows.market_of * span + (flows.period - first)
    rows = np.flatnonzero(flows.has_change)
    cells, cell = np.unique(keys[rows], return_inverse=True)

    now, before = spending[rows], spending[rows - 1]
    total_now, total_before = np.bincount(cell, now), np.bincount(cell, before)
    weights = log_mean(now / total_now[cell], before / total_before[cell])
    index = np.bincount(cell, weights * flows.dp[rows]) / np.bincount(cell, weights)
    imports = np.log(total_now / total_before)

    dv, dp, used = flows.dv.copy(), flows.dp.copy(), flows.has_change.copy()
    dv[rows] -= imports[cell]
    dp[rows] -= index[cell]
    used[rows] = np.bincount(cell)[cell] > 1  # a lone origin is its own index
    used &= (flows.by_series(used) >= FEWEST_CHANGES)[flows.series_of]
    micro = Differences(used, flows.has_change & ~used, dv, dp, np.full(len(flows.markets), -1))

    home = np.flatnonzero(flows.has_home_change if len(cells) else [])
    found = find(cells, keys[home])
    home, found = home[found >= 0], found[found >= 0]
    traded, where = np.unique(keys[flows.is_foreign], return_inverse=True)
    every, at = np.bincount(where, spending[flows.is_foreign]), traded.searchsorted(keys[home])
    value = np.log(every[at] / every[at - 1]) - flows.dv[home]
    price = index[found] - flows.dp[home]
    unmatched = np.isin(cells // span, flows.market_of[home]).sum() - len(home)
    return micro, MacroChanges(
        flows.market_of[home], flows.period[home], value, price, home, int(unmatched)
    )
