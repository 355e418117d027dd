"""What a user passes to a test, turned into checked arrays that remember their labels."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tsarm.errors import InputError, TooFewDataError
from tsarm.series.regression import Array
from tsarm.series.standalone import periods
from tsarm.series.stats.outcome import HypothesisTest

Data: TypeAlias = pd.Series | pd.DataFrame | ArrayLike

MIN_LENGTH = 10
MIN_REGIME = 3
_NUMBERS = {"integer", "floating", "mixed-integer-float", "decimal", "boolean", "empty"}
# The statistics hold fourth powers of the data, which must neither overflow nor vanish.
_LARGEST = 1e50
# Least squares takes a series that varies by less than this share of its size for the constant.
_FLAT = 1e-8


@dataclass(frozen=True)
class Observed:
    """Series over one unbroken run of periods."""

    names: list[Hashable]
    rows: Array  # one row per series
    index: pd.Index

    def __len__(self) -> int:
        return len(self.index)

    def position(self, break_date: Any, lags: int = 0) -> int:
        """Return where a new regime starts, if that leaves both regimes in the regression."""
        position = periods.locate(self.index, break_date)
        before, after = position - lags, len(self) - position
        if min(before, after) < MIN_REGIME:
            raise TooFewDataError(
                f"break_date={break_date!r} leaves {position} periods before it and {after} from "
                f"it on, where {MIN_REGIME + lags} and {MIN_REGIME} are needed: give a date "
                f"further from the ends{', or fewer lags' if lags else ''}."
            )
        return position

    def labelled(self, result: HypothesisTest) -> HypothesisTest:
        """Replace the positions of a result's breaks with their labels."""
        return replace(result, break_dates=tuple(self.index[list(result.break_dates)].tolist()))


def as_frame(data: Data, argument: str) -> pd.DataFrame:
    """Return one argument as a frame of floats."""
    try:
        # pandas would take a set in any order, and pad ragged rows; numpy refuses both.
        plain = isinstance(data, list | tuple | set | frozenset)
        frame = pd.DataFrame(np.array(data) if plain else data)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        raise InputError(
            f"Cannot read {argument} ({type(data).__name__}): give a pandas Series or DataFrame, "
            "or an array or list with a row per period."
        ) from None
    if frame.empty:
        raise TooFewDataError(f"There are no values in {argument}: give {MIN_LENGTH} or more.")
    periods.require_distinct(frame.index)
    for name, column in frame.items():
        if pd.api.types.infer_dtype(column.dropna()) not in _NUMBERS:
            raise InputError(
                f"{_subject(frame, name, argument)} holds values that are not real numbers: "
                "convert them with pandas.to_numeric, or move labels to the index."
            )
    values = [column.to_numpy(float, na_value=np.nan) for _, column in frame.items()]
    return pd.DataFrame(np.transpose(values), index=frame.index, columns=frame.columns)


def _subject(frame: pd.DataFrame, name: Hashable, argument: str) -> str:
    return f"Column {name!r} of {argument}" if frame.shape[1] > 1 else f"The argument {argument}"


def _require_usable(values: Array, index: pd.Index, subject: str) -> None:
    if (missing := np.isnan(values)).any():
        raise InputError(
            f"{subject} has a gap at {index[int(missing.argmax())]}: "
            "fill it, or test one side of it."
        )
    if (infinite := np.isinf(values)).any():
        raise InputError(
            f"{subject} is infinite at {index[int(infinite.argmax())]}, as the log of zero is: "
            "correct the value, or test one side of it."
        )
    size = np.abs(values).max()
    if values.min() == values.max():
        raise InputError(f"{subject} is constant: give a series that varies.")
    if not 1 / _LARGEST < size < _LARGEST:
        raise InputError(f"{subject} has values of size {size:.0e}: rescale it.")
    if values.std() < _FLAT * size:
        raise InputError(f"{subject} is all but constant: if it does vary, subtract its mean.")


def observe(**frames: pd.DataFrame) -> Observed:
    """Check frames that share an index, between the first and last periods that all cover."""
    rows = np.concatenate([frame.to_numpy().T for frame in frames.values()])
    complete = np.flatnonzero(~np.isnan(rows).any(axis=0))
    if len(complete) < MIN_LENGTH:
        raise TooFewDataError(
            f"Only {len(complete)} periods have all their values: give {MIN_LENGTH} or more."
        )
    span = slice(complete[0], complete[-1] + 1)
    rows, index = np.ascontiguousarray(rows[:, span]), next(iter(frames.values())).index[span]
    periods.require_unbroken(index)
    columns = [(frame, name, argument) for argument, frame in frames.items() for name in frame]
    for values, column in zip(rows, columns, strict=True):
        _require_usable(values, index, _subject(*column))
    return Observed([name for _, name, _ in columns], rows, index)


def one_column(series: Data) -> pd.DataFrame:
    """Return the argument `series` as a frame of one column."""
    frame = as_frame(series, "series")
    if frame.shape[1] != 1:
        raise InputError(f"The argument series has {frame.shape[1]} columns: select one.")
    return frame


def one_series(series: Data) -> tuple[Array, Observed]:
    """Return the checked values of a single series, and their periods."""
    observed = observe(series=one_column(series))
    return observed.rows[0], observed
