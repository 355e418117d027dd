"""Each sector's changes as dense arrays."""

import hashlib
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tsarm.nested.changes import MacroChanges
from tsarm.panel.flows import Flows, Indices, positions
from tsarm.panel.moments import Array, Flags
from tsarm.panel.references import Differences


@dataclass(frozen=True)
class Block:
    """One importer's sector. Arrays have the axes (product, period, origin), zero where absent.

    The sectors of an importer share their periods. A product's origins fill its first columns.
    """

    labels: tuple[str, ...]
    markets: Indices
    present: Flags
    value: Array  # each origin's change against total imports
    price: Array  # and against their index
    has_macro: Flags  # by product and period, as are the next two
    macro_value: Array
    macro_price: Array

    def generator(self, *stream: int) -> np.random.Generator:
        """Return random numbers that do not depend on which other sectors there are."""
        digest = hashlib.sha256(repr(self.labels).encode()).digest()
        return np.random.default_rng([*stream, int.from_bytes(digest[:8])])


def build_blocks(
    flows: Flows, micro: Differences, macro: MacroChanges, sectors: pd.DataFrame
) -> list[Block]:
    """Stack the markets that index `sectors`, whose columns are their importer and sector."""
    groups = sectors.groupby(list(sectors), observed=True)
    block_of = np.full(len(flows.markets), -1)
    block_of[sectors.index] = groups.ngroup()
    rows = np.flatnonzero(micro.used)
    micro_rows, macro_rows = (positions(block_of[m]) for m in (flows.market_of[rows], macro.market))

    members = [(labels, np.asarray(each.index)) for labels, each in groups]
    calendars: dict[object, set[int]] = {}
    for number, (labels, _) in enumerate(members):
        own = flows.period[rows[micro_rows[number]]], macro.period[macro_rows[number]]
        calendars.setdefault(labels[0], set()).update(np.unique(np.concatenate(own)).tolist())

    blocks = []
    for number, (labels, markets) in enumerate(members):
        periods = np.array(sorted(calendars[labels[0]]))
        own_rows, totals = rows[micro_rows[number]], macro_rows[number]
        product = markets.searchsorted(flows.market_of[own_rows])
        series = np.unique(flows.series_of[own_rows], return_inverse=True)[1]
        origin = series - series[product.searchsorted(product)]
        cells = product, periods.searchsorted(flows.period[own_rows]), origin
        by_origin = np.zeros((3, len(markets), len(periods), origin.max() + 1))
        by_origin[:, *cells] = np.ones(len(own_rows)), micro.dv[own_rows], micro.dp[own_rows]
        pairs = (
            markets.searchsorted(macro.market[totals]),
            periods.searchsorted(macro.period[totals]),
        )
        by_product = np.zeros(by_origin.shape[:3])
        by_product[:, *pairs] = np.ones(len(totals)), macro.value[totals], macro.price[totals]
        (present, v, p), (has_macro, x, m) = by_origin, by_product
        blocks.append(
            Block(tuple(map(str, labels)), markets, present > 0, v, p, has_macro > 0, x, m)
        )
    return blocks
