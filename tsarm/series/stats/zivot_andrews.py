"""The unit-root test of Zivot and Andrews (1992), which searches for the break date.

All dates are tried in one matrix product. The versions in arch and statsmodels fit them one by
one, and fail on samples near 25.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from tsarm.errors import EstimationError, TooFewDataError
from tsarm.series.regression import MIN_DOF, Array, basis, residualise
from tsarm.series.stats import adf
from tsarm.series.stats.null import CACHE_SIZE, Simulation, simulated_test
from tsarm.series.stats.outcome import HypothesisTest
from tsarm.series.terms import difference, lagged, trim

Dates = NDArray[np.intp]

MODELS = ("level", "slope", "both")


def candidate_dates(length: int, share: float, start: int = 1) -> Dates:
    """Return the break positions that leave this share, and 3 periods, in each regime."""
    margin = max(math.floor(share * length), 3)
    dates = np.arange(max(margin, start + 2), length - margin + 1)
    if not len(dates):
        raise TooFewDataError(f"{length} periods leave no room to search for a break")
    return dates


def unit_rows(rows: Array) -> Array:
    """Scale rows to unit length; a row of rounding errors becomes zero."""
    lengths = np.sqrt(np.vecdot(rows, rows))[..., None]
    return rows / np.where(lengths > 1e-8, lengths, np.inf)


def _break_directions(time: Array, dates: Dates, model: str, fixed: Array) -> list[Array]:
    """For each date, return orthonormal directions that the break terms add to `fixed`."""
    since = time - dates[:, None]
    shapes = [] if model == "slope" else [(since >= 0).astype(float)]
    if model != "level":
        shapes.append(np.maximum(since + 1.0, 0))
    directions: list[Array] = []
    for shape in shapes:
        rows = residualise(shape, fixed)
        for earlier in directions:
            rows -= np.vecdot(rows, earlier)[:, None] * earlier
        directions.append(unit_rows(rows))
    return directions


def _t_ratios(level: Array, change: Array, fixed: Array, directions: list[Array]) -> Array:
    """Return the t ratio of the lagged level for each series (row) and date (column)."""
    level, change = residualise(level, fixed), residualise(change, fixed)
    square, cross, total = (
        np.vecdot(a, b)[:, None] for a, b in ((level, level), (level, change), (change, change))
    )
    for direction in directions:
        on_level, on_change = level @ direction.T, change @ direction.T
        square = square - on_level**2
        cross = cross - on_level * on_change
        total = total - on_change**2
    dof = level.shape[1] - len(fixed) - len(directions) - 1
    spread = square * total - cross**2
    if dof < MIN_DOF:
        raise TooFewDataError(f"{level.shape[1]} observations are too few for this test")
    if spread.min() <= 1e-12 * square.max() * total.max():
        raise EstimationError("a broken trend fits the series exactly")
    return cross * np.sqrt(dof / spread)


@lru_cache(CACHE_SIZE)
def _null(length: int, model: str, share: float, simulation: Simulation) -> Array:
    fixed = basis(list(trim(adf.deterministic(length, "ct"), 1).values()), length - 1)
    time = np.arange(1.0, length)
    directions = _break_directions(time, candidate_dates(length, share), model, fixed)

    def statistics(shocks: Array) -> Array:
        return _t_ratios(shocks.cumsum(axis=1)[:, :-1], shocks[:, 1:], fixed, directions).min(1)

    return simulation.run(statistics, length)


def zivot_andrews(
    values: Array, model: str, lags: int, share: float, simulation: Simulation
) -> HypothesisTest:
    """Test for a unit root against a trend that breaks at the date least favourable to it."""
    length, start, changes = len(values), lags + 1, difference(values)
    columns = trim(adf.deterministic(length, "ct"), start)
    columns |= lagged("change", changes, range(1, start), start)
    # Unit length, so that the scale of the data does not decide what counts as redundant.
    rows = [row / (np.abs(row).max() or 1) for row in columns.values()]
    fixed = basis(rows, length - start)
    dates = candidate_dates(length, share, start)
    directions = _break_directions(np.arange(start, length, dtype=float), dates, model, fixed)
    ratios = _t_ratios(values[None, lags:-1], changes[None, start:], fixed, directions)[0]
    return simulated_test(
        f"Zivot-Andrews ({'level and slope' if model == 'both' else model})",
        "the series has a unit root and no break",
        ratios.min(),
        _null(simulation.length(length), model, share, simulation),
        upper=False,
        lags=lags,
        nobs=length - start,
        break_dates=(int(dates[ratios.argmin()]),),
    )
