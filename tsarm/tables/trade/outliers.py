"""Unit values far from those of the same product in the same period (Corbo and Osbat, B.3)."""

import math
from numbers import Real

import numpy as np
import pandas as pd

from tsarm.errors import InputError
from tsarm.tables.options import option
from tsarm.tables.trade.codes import row_keys

# Unit values that differ by less than this are equal but for rounding.
_ROUNDING = 1e-9


def check_outliers(distance: object) -> None:
    """Refuse a distance that is not a positive number."""
    if isinstance(distance, bool) or not (
        isinstance(distance, Real) and 0 < float(distance) < math.inf
    ):
        raise InputError(
            f"Cannot use {distance!r}: {option('outliers', 'K')} takes a number above 0, such as 5."
        )


def find_outliers(rows: pd.DataFrame, distance: float) -> np.ndarray:
    """Mark log unit values over `distance` median absolute deviations from their median.

    Where most unit values are equal there is no scale to judge by, and none is marked.
    """
    groups = row_keys(rows, ["product", "period", "is_year", "unit"])
    logs = pd.Series(np.log(rows["value"].to_numpy()) - np.log(rows["quantity"].to_numpy()))
    deviations = (logs - logs.groupby(groups).transform("median")).abs()
    typical = deviations.groupby(groups).transform("median")
    return ((typical > _ROUNDING) & (deviations > distance * typical + _ROUNDING)).to_numpy()
