"""Markets of like shape, stacked into dense arrays."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tsarm.panel.flows import Flows, Indices, starts_of_runs
from tsarm.panel.moments import Array, Flags
from tsarm.panel.references import Differences


@dataclass(frozen=True)
class Batch:
    """Some markets' changes, by market, period and origin, with zeros where absent."""

    markets: Indices
    series: Indices  # by market and origin; -1 for padding
    present: Flags
    columns: Array  # dv, dp, and 1/q + 1/q(-1) if it is needed


class Layout:
    """Where each change that is used belongs in its market's array."""

    def __init__(self, flows: Flows, differences: Differences) -> None:
        self._flows, self._differences = flows, differences
        count, self._rows = len(flows.markets), np.flatnonzero(differences.used)
        changes = flows.by_series(differences.used)
        kept = np.flatnonzero(changes)
        self._series = kept[np.argsort(flows.series.market[kept], kind="stable")]
        self._market = flows.series.market[self._series]
        self.origins = np.bincount(self._market, minlength=count)
        self.nobs = np.bincount(self._market, changes[self._series], count).astype(int)
        self._slot = np.arange(len(kept)) - (np.cumsum(self.origins) - self.origins)[self._market]

        self._market_of, period = flows.market_of[self._rows], flows.period[self._rows]
        self.first, last = np.full(count, flows.period.max()), np.full(count, flows.period.min())
        np.minimum.at(self.first, self._market_of, period)
        np.maximum.at(last, self._market_of, period)
        self.span = np.where(self.nobs > 0, last - self.first + 1, 0)
        self._time = period - self.first[self._market_of]
        seen = np.zeros((count, int(self.span.max()) + 2), dtype=bool)
        seen[self._market_of, self._time + 1] = True
        self.periods = (seen[:, 1:] | seen[:, :-1]).sum(axis=1)

    def batches(self, wanted: Flags, *, cells: int, most: int, quantities: bool) -> Iterator[Batch]:
        """Yield the wanted markets, up to `cells` cells and `most` markets at a time."""
        if not wanted.any():
            return
        # A market's padding follows from its own size, so other markets cannot touch its result.
        width = -(-self.origins // 8) * 8
        order = np.flatnonzero(wanted)
        order = order[np.lexsort((width[order], self.span[order]))]
        sizes = (width * self.span)[order]
        offset = np.zeros(len(wanted), dtype=np.intp)
        offset[order] = np.cumsum(sizes) - sizes
        columns, present = self._fill(wanted, offset, width, int(sizes.sum()), quantities)
        series = np.full((len(wanted), int(width.max())), -1, dtype=np.intp)
        series[self._market, self._slot] = self._series

        shapes = np.flatnonzero(starts_of_runs(self.span[order], width[order]))
        for alike in np.split(order, shapes[1:]):
            shape = (int(self.span[alike[0]]), int(width[alike[0]]))
            size = shape[0] * shape[1]
            step = min(max(cells // size, 1), most)
            for markets in np.split(alike, range(step, len(alike), step)):
                own = slice(offset[markets[0]], offset[markets[-1]] + size)
                yield Batch(
                    markets,
                    series[markets, : shape[1]],
                    present[own].reshape(-1, *shape),
                    columns[:, own].reshape(len(columns), -1, *shape),
                )

    def _fill(
        self, wanted: Flags, offset: Indices, width: Indices, size: int, quantities: bool
    ) -> tuple[Array, Flags]:
        flows, rows = self._flows, self._rows
        start = np.zeros(len(flows.series.market), dtype=np.intp)
        start[self._series] = offset[self._market] + self._slot
        cell = start[flows.series_of[rows]] + self._time * width[self._market_of]
        if not wanted.all():
            cell[~wanted[self._market_of]] = size  # a spare cell that no batch reads
        values = [self._differences.dv[rows], self._differences.dp[rows]]
        if quantities:
            values.append(1 / flows.quantity[rows] + 1 / flows.quantity[rows - 1])
        columns, present = np.zeros((len(values), size + 1)), np.zeros(size + 1, dtype=bool)
        for column, source in zip(columns, values, strict=True):
            column[cell] = source
        present[cell] = True
        return columns, present
