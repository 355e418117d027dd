"""Write a trade table of any size so that `read_trade` reads it back as it was."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from tsarm.tables.labels import neutralise
from tsarm.tables.trade.amounts import FRACTION_HEADER
from tsarm.tables.trade.codes import period_labels

_ROWS_AT_ONCE = 1 << 18


def as_saved(frame: pd.DataFrame) -> pd.DataFrame:
    """Return a trade table with the periods and headers that it has in files."""
    saved = frame.assign(period=period_labels(frame["period"]).categorical())
    saved.attrs = {}
    # Under the plain header, a rate of 100% or more would look like percentage points.
    is_large = "tariff" in frame and frame["tariff"].abs().max() >= 1
    return saved.rename(columns={"tariff": FRACTION_HEADER}) if is_large else saved


def write_trade_parquet(saved: pd.DataFrame, path: Path) -> None:
    """Write the result of `as_saved` as Parquet."""
    saved.to_parquet(path, index=False)


def write_trade_csv(saved: pd.DataFrame, path: Path) -> None:
    """Write the result of `as_saved` as `write_csv` would, but with no object for each cell."""
    labels = {
        name: pa.array([_cell(label) for label in column.cat.categories], pa.string())
        for name, column in saved.items()
        if isinstance(column.dtype, pd.CategoricalDtype)
    }
    with path.open("wb") as file:
        file.write(",".join(saved.columns).encode() + b"\n")
        for start in range(0, len(saved), _ROWS_AT_ONCE):
            cells = [
                _labels(column, labels[name]) if name in labels else _numbers(column.to_numpy())
                for name, column in saved.iloc[start : start + _ROWS_AT_ONCE].items()
            ]
            lines = pc.binary_join_element_wise(*cells, ",", null_handling="replace")
            text = pc.binary_join(pa.ListArray.from_arrays([0, len(lines)], lines), "\n")
            file.write(text[0].as_buffer())
            file.write(b"\n")


def _cell(label: str) -> str:
    text = neutralise(label)
    needs_quotes = any(mark in text for mark in ',"\r\n')
    return '"' + text.replace('"', '""') + '"' if needs_quotes else text


def _labels(column: pd.Series, texts: pa.Array) -> pa.Array:
    codes = column.cat.codes.to_numpy()
    return texts.take(pa.array(codes, mask=codes < 0))


def _numbers(values: np.ndarray) -> pa.Array:
    texts = pc.cast(pa.array(values, from_pandas=True), pa.string())
    # 987 beside 1.234 would leave the decimal mark open, and 987.0 settles it.
    is_whole = pc.ascii_is_decimal(texts)
    return pc.if_else(is_whole, pc.binary_join_element_wise(texts, ".0", ""), texts)
