"""Estimate each slice of a large table once, and join the results."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from tsarm.parts.accounts import merged_dropped, merged_notes
from tsarm.parts.store import Slice
from tsarm.parts.workshop import Workshop
from tsarm.shelf import Piece, Shelf


class Found(NamedTuple):
    """What an estimator makes of a table, or of one slice of it."""

    tables: Mapping[str, pd.DataFrame]
    dropped: Sequence[Mapping[str, Any]]
    notes: Sequence[str]


@dataclass(frozen=True)
class _Estimator:
    estimate: Callable[[pd.DataFrame], Found]
    shelf: Shelf
    causes: Any

    def _make(self, own: Slice, folder: Path) -> dict[str, Any]:
        found = self.estimate(own.read())
        for name, table in found.tables.items():
            table.attrs = {}
            table.to_parquet(folder / f"{name}.parquet", index=False)
        # Parquet does not tell pandas' two types of text apart.
        objects = {
            name: [k for k, kind in table.dtypes.items() if kind.name == "object"]
            for name, table in found.tables.items()
        }
        return {"objects": objects, "dropped": found.dropped, "notes": found.notes}

    def __call__(self, own: Slice) -> Piece:
        return self.shelf.piece(
            "estimates", [self.causes, own.causes], lambda folder: self._make(own, folder)
        )


def estimate_slices(
    estimate: Callable[[pd.DataFrame], Found], slices: Sequence[Slice], causes: Any, shop: Workshop
) -> Found:
    """Join the slices' tables end to end, with each slice's number as the index.

    `causes` must hold all that `estimate` depends on, or an earlier run's results would be reused.
    """
    pieces, tables = shop.run(_Estimator(estimate, shop.shelf, causes), slices), {}
    for name in max((piece.record["objects"] for piece in pieces), key=len):
        own = {
            number: pd.read_parquet(piece.folder / f"{name}.parquet").astype(
                dict.fromkeys(piece.record["objects"][name], object)
            )
            for number, piece in enumerate(pieces)
            if name in piece.record["objects"]
        }
        # An empty table's columns have no types worth keeping.
        filled = {number: table for number, table in own.items() if len(table)} or dict(
            [own.popitem()]
        )
        tables[name] = pd.concat(filled).droplevel(1)
    dropped = merged_dropped(entry for piece in pieces for entry in piece.record["dropped"])
    return Found(
        tables, dropped, merged_notes(note for piece in pieces for note in piece.record["notes"])
    )
