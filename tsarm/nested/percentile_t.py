"""Intervals, tests and bias correction from draws that have standard errors of their own.

scipy's and arch's bootstraps draw the samples themselves, one statistic's rows at a time.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from tsarm.panel.moments import Array

# The log that stands for an infinite elasticity; its negative stands for an elasticity of 1.
LARGEST_LOG = 10.0


def spread(draws: Array) -> Array:
    """Return the standard deviation that the quartiles imply, along the last axis.

    Draws of an elasticity have no finite variance. A draw without a value is left out.
    """
    ordered, known = np.sort(draws), (~np.isnan(draws)).sum(axis=-1, keepdims=True)
    at = np.clip((known + 1) * np.array([0.25, 0.75]) - 1, 0, np.maximum(known - 1, 0))
    below, above = (np.take_along_axis(ordered, f(at).astype(int), -1) for f in (np.floor, np.ceil))
    quartiles = below + (above - below) * (at % 1)
    return np.diff(quartiles)[..., 0] / (2 * special.ndtri(0.75))


class Inference(NamedTuple):
    """What the bootstrap says of each statistic."""

    se: Array
    low: Array
    high: Array
    corrected: Array
    pvalue_above: Array  # of the hypothesis that it is 0 or less
    pvalue_zero: Array
    draws: Array


def percentile_t(estimate: Array, draws: Array, errors: Array) -> Inference:
    """Infer from the draws' own t ratios (MacKinnon 2006). Draws run along the last axis.

    A draw at an infinite elasticity has no t ratio. If over 2.5% are, there is no upper end.
    """
    se, is_open = spread(draws), (draws >= LARGEST_LOG).mean(axis=-1) > 0.025
    ratios = np.sort(np.where(errors > 0, (draws - estimate[:, None]) / errors, np.nan))
    count = (~np.isnan(ratios)).sum(axis=-1)
    tail = np.maximum(np.floor(0.025 * (count + 1)).astype(int) - 1, 0)
    least, most = (ratios[range(len(ratios)), at] for at in (tail, count - 1 - tail))
    own = (estimate / se)[:, None]
    above, below = (
        (1 + beyond.sum(axis=-1)) / (1 + count) for beyond in (ratios >= own, ratios <= own)
    )
    middle = np.ma.median(np.ma.masked_invalid(draws), axis=-1).filled(np.nan)
    is_usable = (2 * count >= draws.shape[-1]) & (se > 0)
    return Inference(
        se=np.where(is_usable, se, np.inf),
        low=np.where(is_usable, estimate - se * np.maximum(most, 0), -np.inf),
        high=np.where(is_usable & ~is_open, estimate - se * np.minimum(least, 0), np.inf),
        corrected=np.where(is_usable, 2 * estimate - middle, np.nan),
        pvalue_above=np.where(is_usable, above, 1.0),
        pvalue_zero=np.where(is_usable, np.minimum(2 * np.minimum(above, below), 1), 1.0),
        draws=count,
    )
