"""Chained Sato-Vartia price indices, which are exact for CES demand with fixed tastes."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def log_mean(first: Array, second: Array) -> Array:
    """Return the logarithmic mean of positive numbers. That of two equal numbers is their value."""
    gap = np.log(first / second)
    is_equal = gap == 0
    return second * np.where(is_equal, 1.0, np.expm1(gap) / np.where(is_equal, 1.0, gap))


def sato_vartia(values: Array, price_changes: Array) -> Array:
    """Return the index's log change from each period to the next.

    Parameters
    ----------
    values : numpy.ndarray
        Spending, with a row for each period and a column for each variety.
    price_changes : numpy.ndarray
        Changes in log prices, with one row less; NaN where a variety is not in both periods.

    Returns
    -------
    numpy.ndarray
        NaN where two periods have no variety in common.
    """
    is_common = np.isfinite(price_changes)
    has_any = is_common.sum(axis=1, keepdims=True) > 0

    def shares(spending: Array) -> Array:
        common = np.where(is_common, spending, 0.0)
        return np.where(
            is_common, common / np.where(has_any, common.sum(axis=1, keepdims=True), 1), 1.0
        )

    weights = is_common * log_mean(shares(values[1:]), shares(values[:-1]))
    total = np.where(has_any[:, 0], weights.sum(axis=1), np.nan)
    return np.vecdot(weights, np.where(is_common, price_changes, 0.0)) / total


def chained(changes: Array) -> Array:
    """Return the index from its log changes. The period after a broken link is NaN."""
    levels = np.exp(np.append(0.0, np.nancumsum(changes)))
    levels[1:][np.isnan(changes)] = np.nan
    return levels
