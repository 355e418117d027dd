"""CSV at full precision, with no cell that a spreadsheet would run."""

import csv
from pathlib import Path

import pandas as pd

from tsarm.tables.formats.columns import assemble, is_text
from tsarm.tables.labels import neutralise


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Write a plain table as UTF-8."""
    labels = set(table.columns)
    columns = []
    for _, column in table.items():
        if is_text(column):
            cells = column.tolist()
            safe = {cell: neutralise(cell) for cell in set(cells) if isinstance(cell, str)}
            labels.update(safe)
            column = pd.Series([safe.get(cell, cell) for cell in cells], dtype=object)
        columns.append(column)
    # Minimal quoting can leave a carriage return bare, and it would start a new row.
    has_return = any("\r" in label for label in labels)
    assemble(columns, map(neutralise, table.columns)).to_csv(
        path,
        index=False,
        encoding="utf-8",
        lineterminator="\n",
        quoting=csv.QUOTE_NONNUMERIC if has_return else csv.QUOTE_MINIMAL,
    )
