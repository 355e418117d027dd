"""Deterministic terms and lags, as named columns."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from tsarm.series.regression import Array, Columns


def lag(values: Array, order: int, start: int) -> Array:
    """Lag along the last axis, for the periods from `start` on."""
    return values[..., start - order : values.shape[-1] - order]


def difference(values: Array) -> Array:
    """Difference along the last axis, keeping the length: the first period is NaN."""
    changes = np.empty_like(values)
    changes[..., 0] = np.nan
    np.subtract(values[..., 1:], values[..., :-1], out=changes[..., 1:])
    return changes


def lag_name(name: str, order: int) -> str:
    """Name a lagged term as econometricians write it: ``p(-2)``."""
    return f"{name}(-{order})" if order else name


def lagged(name: str, values: Array, orders: range, start: int) -> Columns:
    """Return several lags of one series, for the periods from `start` on."""
    return {lag_name(name, order): lag(values, order, start) for order in orders}


def trim(columns: Columns, start: int) -> Columns:
    """Keep the periods from `start` on."""
    return {name: values[start:] for name, values in columns.items()}


@lru_cache(maxsize=256)
def _seasonals(length: int, seasons: int, first_season: int) -> Columns:
    season = (np.arange(length) + first_season) % seasons
    return {f"season{s + 1}": (season == s) - 1 / seasons for s in range(1, seasons)}


@dataclass(frozen=True)
class Terms:
    """The deterministic side of an equation.

    Attributes
    ----------
    length : int
        Number of periods.
    trend : bool
    step : int or None
        Position of the first period of the new regime.
    seasons : int
        Periods in a year; 1 for no seasonal dummies.
    first_season : int
        Season of the first period, counted from 0.
    """

    length: int
    trend: bool = True
    step: int | None = None
    seasons: int = 1
    first_season: int = 0

    def constant(self) -> Columns:
        """Return the constant."""
        return {"constant": np.ones(self.length)}

    def seasonals(self) -> Columns:
        """Return centred seasonal dummies, which leave the constant its meaning."""
        return dict(_seasonals(self.length, self.seasons, self.first_season))

    def shifters(self, delay: int = 0) -> Columns:
        """Return the trend and the step, as they stood `delay` periods earlier."""
        time = np.arange(self.length, dtype=float) - delay
        columns = {"trend": time} if self.trend else {}
        if self.step is not None:
            columns["step"] = (time >= self.step).astype(float)
        return columns

    def pulses(self, count: int) -> Columns:
        """Return impulse dummies for the first `count` periods of the new regime."""
        if self.step is None:
            return {}
        time = np.arange(self.length)
        return {lag_name("pulse", k): (time == self.step + k).astype(float) for k in range(count)}

    def columns(self) -> Columns:
        """Return constant, trend, step and seasonals."""
        return self.constant() | self.shifters() | self.seasonals()
