"""Where, and by whom, the parts of a large table are made."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from tsarm.arguments import require_whole
from tsarm.errors import InputError, WorkerError
from tsarm.parallel import Progress, Workers, run_each
from tsarm.shelf import NAME, Piece, Shelf
from tsarm.tables.folder import working_in

# A command passes on the shelf that it holds until its results are saved.
Work = str | os.PathLike[str] | Shelf | None


@dataclass(frozen=True)
class Workshop:
    """`part_rows` is None where the input's size decides whether it is split."""

    shelf: Shelf
    workers: Workers
    progress: Progress | None
    part_rows: int | None

    def run(self, make: Callable[[Any], Piece], items: Sequence[Any]) -> list[Piece]:
        """Have a piece made from each item."""

        def check(_: int, piece: Piece) -> None:
            if not piece.folder.is_dir():
                raise WorkerError(
                    f"A worker does not share the folder {self.shelf.folder.parent}. Name one that "
                    "all see with --work FOLDER (work= in Python)."
                )

        return run_each(make, items, jobs=self.workers, progress=self.progress, keep=check)


@contextmanager
def workshop(
    work: Work,
    workers: Workers,
    progress: Progress | None,
    part_rows: int | None,
    on_wait: Callable[[], None] | None = None,
) -> Iterator[Workshop]:
    """Work in the folder `work`, whose pieces outlast a failure, or else in a temporary one."""
    if part_rows is not None:
        part_rows = require_whole("part_rows", part_rows, 100, 50_000_000)
    with ExitStack() as stack:
        if work is None:
            work = Shelf(
                Path(
                    stack.enter_context(
                        TemporaryDirectory(prefix="tsarm-", ignore_cleanup_errors=True)
                    ),
                    NAME,
                )
            )
        elif isinstance(work, str | os.PathLike) and os.fspath(work).strip():
            work = Shelf(stack.enter_context(working_in(work, on_wait)) / NAME)
        elif not isinstance(work, Shelf):
            raise InputError(f"--work (work= in Python) takes a folder; got {work!r}.")
        yield Workshop(work, workers, progress, part_rows)
