"""The result of ``tsarm prepare``: a trade table and the account of its reading."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, ClassVar, Self

import pandas as pd

from tsarm.plain import aligned, printable
from tsarm.report.record import run_record
from tsarm.report.views import view_module
from tsarm.results import FrozenMapping, Result, Run
from tsarm.tables import write
from tsarm.tables.folder import output_folder
from tsarm.tables.formats.columns import plain_table
from tsarm.tables.trade import dropped_table
from tsarm.tables.trade.write import as_saved, write_trade_csv, write_trade_parquet


def _trade_copies(formats: Sequence[str]) -> list[str]:
    # Nobody typesets a table of flows.
    return [name for name in formats if name != "latex"]


def file_names(parquet: bool, report: bool, formats: Sequence[str]) -> list[str]:
    """Name the files of a run."""
    _, *copies = write.file_names("trade", formats=_trade_copies(formats))
    return [
        *("trade.parquet" if parquet else "trade.csv", *copies),
        *write.file_names("dropped", formats=formats),
        *(["report.html"] if report else []),
        "run.json",
    ]


@dataclass(frozen=True, eq=False, repr=False)
class Prepared(Result):
    """A table from `read_trade`, to be saved as CSV or as Parquet."""

    command: ClassVar[str] = "prepare"
    run: Run
    _frame: pd.DataFrame
    _parquet: bool

    @classmethod
    def of(cls, frame: pd.DataFrame, options: Mapping[str, Any], parquet: bool) -> Self:
        """Wrap a table that was read with these options."""
        inputs = tuple(map(FrozenMapping, frame.attrs["inputs"]))
        run = Run(FrozenMapping(options), inputs=inputs, warnings=tuple(frame.attrs["notes"]))
        return cls(run, frame, parquet)

    @property
    def table(self) -> pd.DataFrame:
        """The trade table."""
        return self._frame.copy()

    def _tables(self) -> dict[str, pd.DataFrame]:
        attrs = self._frame.attrs
        dropped = dropped_table(attrs["dropped"], attrs["read"]["value"])
        return {"trade": self._frame, "dropped": dropped}

    def facts(self) -> dict[str, str]:
        """Say in a few words what the table covers."""
        frame = self._frame
        counts = {
            name.capitalize() + "s": f"{frame[name].nunique():,}"
            for name in ("importer", "exporter", "product")
            if name in frame
        }
        periods, is_missing = frame["period"], frame["quantity"].isna()
        share = frame["value"][is_missing].sum() / frame["value"].sum()
        return counts | {
            "Periods": f"{periods.nunique():,}, from {periods.min()} to {periods.max()}",
            "Rows without a quantity": f"{is_missing.sum():,}, with {share:.2%} of the value kept",
        }

    def account(self) -> list[list[str]]:
        """Return the rows, value and share of what was read, set aside and kept, as text."""
        frame, read = self._frame, self._frame.attrs["read"]
        lines = [
            ("read", read["rows"], read["value"]),
            *((each["reason"], each["rows"], each["value"]) for each in frame.attrs["dropped"]),
            ("kept", len(frame), frame["value"].sum()),
        ]
        digits = 0 if abs(read["value"]) >= 1e5 else 2
        return [
            [
                *(what, f"{rows:,}", f"{value:z,.{digits}f}"),
                f"{value / read['value']:z.2%}" if read["value"] > 0 else "",
            ]
            for what, rows, value in lines
        ]

    def summary(self) -> str:
        """Return the account as plain text."""
        first, *aside, last = self.account()
        rows = [first, *([f"  {reason}", *numbers] for reason, *numbers in aside), last]
        lines = [aligned(["", "rows", "value", "share"], rows, "<>>>"), ""]
        lines += [f"{name}: {words}" for name, words in self.facts().items()]
        return "\n".join([*lines, *(f"Note: {printable(note)}" for note in self.run.warnings)])

    def save(
        self, folder: str | PathLike[str], *, report: bool = True, formats: Sequence[str] = ()
    ) -> Path:
        """Write the files, all or none. Millions of rows need a faster writer than estimates do."""
        names = file_names(self._parquet, report, formats)
        saved = as_saved(self._frame)
        with output_folder(folder, inputs=[each["path"] for each in self.run.inputs]) as staging:
            (write_trade_parquet if self._parquet else write_trade_csv)(saved, staging / names[0])
            if copies := _trade_copies(formats):
                write.write_copies(plain_table(saved), staging, "trade", copies)
            write.write_table(self._tables()["dropped"], staging, "dropped", formats=formats)
            texts = {"report.html": view_module(self, "page").render(self)} if report else {}
            for name, text in (texts | {"run.json": run_record(self, names)}).items():
                (staging / name).write_bytes(text.encode("utf-8", "backslashreplace"))
        return Path(folder).expanduser()

    @staticmethod
    def saved_line(folder: str, names: Sequence[str]) -> str:
        """Say where the files went."""
        return "\n" + printable(f"Saved in {folder}: {', '.join(names[:-1])} and {names[-1]}")
