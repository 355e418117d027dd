"""The index of a series: whether it is an unbroken run of periods, and where a date lies in it."""

import re
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from tsarm.errors import InputError

_WRITTEN_PERIODS = {
    "Y": r"\d{4}",
    "Q": r"\d{4}-?Q[1-4]",
    "M": r"\d{4}-\d\d",
    "D": r"\d{4}(-\d\d){2}",
}


def require_distinct(index: pd.Index) -> None:
    """Refuse an index that cannot name the periods of one series."""
    if isinstance(index, pd.MultiIndex):
        raise InputError("The index has several levels: select one series, indexed by period.")
    if index.hasnans:
        raise InputError("The index has a missing label: give every row its period.")
    if not index.is_unique:
        label = str(index[index.duplicated()][0])
        raise InputError(f"The index repeats {label!r}: select one series, with a row per period.")


def _dated(index: pd.Index) -> pd.Index:
    """Read labels as dates where they plainly are, as after `read_csv`."""
    index = pd.Index(index.tolist()) if index.dtype in (object, "category") else index
    with suppress(ValueError):
        if index.inferred_type == "date":
            return pd.DatetimeIndex(index)
        if index.inferred_type == "string":
            for frequency, pattern in _WRITTEN_PERIODS.items():
                if all(re.fullmatch(pattern, label) for label in index):
                    periods = pd.PeriodIndex(index, freq=frequency)
                    return periods.to_timestamp() if frequency == "D" else periods
    return index


def _steps(index: pd.Index) -> np.ndarray | None:
    """Return the distance from each label to the next; None if labels do not measure time."""
    if isinstance(index, pd.PeriodIndex):
        return np.diff(index.astype("int64"))
    if isinstance(index, pd.DatetimeIndex):
        # Months differ in length, so count them wherever each holds one date at most.
        months = np.diff(12 * index.year + index.month)
        if months.all():
            return months
        days = index.tz_localize(None).to_numpy().astype("datetime64[D]")
        if np.diff(days).all() and np.is_busday(days).all():
            return np.busday_count(days[:-1], days[1:])
        return np.diff(index.astype("int64"))
    return np.diff(index.to_numpy(float)) if index.dtype.kind in "iuf" else None


def require_unbroken(index: pd.Index) -> None:
    """Refuse periods that are out of order, or that skip one."""
    steps = _steps(_dated(index))
    if steps is None:
        return
    if steps.min() <= 0:
        at = int((steps <= 0).argmax())
        raise InputError(
            f"The periods are out of order: {index[at + 1]} follows {index[at]}. "
            "Sort them with sort_index()."
        )
    # The slack lets through fractional years that were rounded, such as 1990.08 and 1990.17.
    if (holes := steps > 1.25 * steps.min()).any():
        at = int(holes.argmax())
        raise InputError(
            f"The index has a gap between {index[at]} and {index[at + 1]}: fill it or test one "
            "side of it. If the rows are consecutive periods, pass the values without the index."
        )


def _matches(index: pd.Index, text: str) -> np.ndarray:
    """Mark the labels that fall in the period, or equal the number, written as `text`."""
    if isinstance(index, pd.DatetimeIndex):
        first = last = index.tz_localize(None)
    elif isinstance(index, pd.PeriodIndex):
        first, last = index.start_time, index.end_time
    else:
        return np.asarray(index == float(text))
    period = pd.Period(text)
    return np.asarray((first <= period.end_time) & (last >= period.start_time))


def locate(index: pd.Index, date: Any) -> int:
    """Return the position of the one period that `date` names."""
    text = str(date)
    found = np.flatnonzero([str(label) == text for label in index])
    if not len(found) and pd.api.types.is_scalar(date):
        # AttributeError is for "NaT" and the empty string, which parse but have no start or end.
        with suppress(AttributeError, ValueError, OverflowError):
            found = np.flatnonzero(_matches(_dated(index), text))
    if len(found) == 1:
        return int(found[0])
    cause = f"spans {len(found)} periods" if len(found) else "is not among the periods with data"
    raise InputError(f"break_date={date!r} {cause}: name one from {index[0]} to {index[-1]}.")
