"""Put the files of a run into a folder, all of them or none."""

import json
import os
import secrets
import shutil
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from tsarm.errors import OutputError

_RECORD = "run.json"


def check_output(
    folder: str | os.PathLike[str],
    *,
    inputs: Iterable[str | os.PathLike[str]] = (),
    names: Iterable[str] = (),
) -> None:
    """Find out, before a long run, whether its results can be saved. Nothing lasting is created.

    Parameters
    ----------
    folder : path
        Where the results will go. It need not exist.
    inputs : iterable of path
        The files that the run reads.
    names : iterable of str
        The names of the files that the run will write.

    Raises
    ------
    OutputError
        If the folder cannot be created or written, or a name is taken by an input or a folder.
    """
    with _staging_in(folder) as staging:
        _check_names(staging.parent, names, [Path(path).expanduser() for path in inputs])


@contextmanager
def output_folder(
    folder: str | os.PathLike[str], *, inputs: Iterable[str | os.PathLike[str]] = ()
) -> Iterator[Path]:
    """Collect files in a staging folder, and move them to `folder` if the block succeeds.

    Files of the same name are replaced. Files that an earlier run listed in its ``run.json``, and
    that this run does not write, are removed unless they are inputs. Other files are left alone.
    After an exception or Ctrl-C the folder is as it was before.

    Parameters
    ----------
    folder : path
        Where the results go. It is created if need be.
    inputs : iterable of path
        The files that the run read. They are never replaced or removed.

    Yields
    ------
    Path
        An empty folder to write files into, without subfolders.

    Raises
    ------
    OutputError
        If writing fails, or a name is taken by an input or a folder.
    """
    input_paths = [Path(path).expanduser() for path in inputs]
    with _staging_in(folder) as staging:
        yield staging
        destination = staging.parent
        names = [path.name for path in staging.iterdir()]
        _check_names(destination, names, input_paths)
        earlier = [path.name for path in _earlier_outputs(destination, input_paths)]
        _swap(staging, destination, incoming=names, outgoing={*names, *earlier})


@contextmanager
def _staging_in(folder: str | os.PathLike[str]) -> Iterator[Path]:
    """Make a hidden folder inside `folder`, so that moving out of it never crosses disks."""
    try:
        destination = Path(os.path.realpath(Path(folder).expanduser()))
        if destination.exists() and not destination.is_dir():
            raise OutputError(f"{folder} is a file, not a folder. Choose another output folder.")
        created = [path for path in (destination, *destination.parents) if not path.exists()]
        staging = destination / f".tsarm-{secrets.token_hex(6)}"
        try:
            staging.mkdir(parents=True)
            yield staging
        finally:
            shutil.rmtree(staging, ignore_errors=True)
            for path in created:
                with suppress(OSError):  # Not empty: the results arrived.
                    path.rmdir()
    except OSError as error:
        raise OutputError(
            f"Cannot write to {folder}: {error.strerror or error}. "
            "Put that right, or choose another output folder."
        ) from error


def _check_names(folder: Path, names: Iterable[str], inputs: Collection[Path]) -> None:
    for name in names:
        path = folder / name
        if _is_input(path, inputs):
            raise OutputError(
                f"The results would replace {path}, which is an input. "
                "Choose another output folder."
            )
        if path.is_dir():
            raise OutputError(
                f"The results would replace {path}, which is a folder. "
                "Move it, or choose another output folder."
            )


def _is_input(path: Path, inputs: Collection[Path]) -> bool:
    # Comparing files, not names, sees through links and case-insensitive disks.
    return path.exists() and any(other.exists() and path.samefile(other) for other in inputs)


def _earlier_outputs(folder: Path, inputs: Collection[Path]) -> list[Path]:
    # Picking from the folder's own entries means that no listed name can lead out of it.
    listed = _listed_names(folder / _RECORD)
    return [
        path
        for path in folder.iterdir()
        if path.name in listed
        and path.is_file()
        and not path.is_symlink()
        and not _is_input(path, inputs)
    ]


def _listed_names(record_path: Path) -> set[str]:
    """Return the files that a record lists, or none if it is missing, damaged or not ours."""
    try:
        record = json.loads(record_path.read_bytes()) if record_path.is_file() else None
    except (OSError, ValueError, RecursionError):
        return set()
    match record:
        case {"program": "tsarm", "format_version": 1, "files": list(names)} if all(
            isinstance(name, str) for name in names
        ):
            return set(names)
    return set()


def _swap(staging: Path, folder: Path, *, incoming: list[str], outgoing: set[str]) -> None:
    """Set the outgoing files aside and move the incoming ones in, or undo both."""
    backup = staging.with_name(f"{staging.name}-earlier")
    try:
        backup.mkdir()
        # The record leaves first and arrives last: where it stands, its files are complete.
        for name in sorted(outgoing, key=lambda name: name != _RECORD):
            with suppress(FileNotFoundError):
                (folder / name).replace(backup / name)
        for name in sorted(incoming, key=lambda name: name == _RECORD):
            (staging / name).replace(folder / name)
    except BaseException:
        if backup.exists():
            moved = [name for name in incoming if not (staging / name).exists()]
            _undo_swap(folder, backup, moved)
        raise
    shutil.rmtree(backup, ignore_errors=True)


def _undo_swap(folder: Path, backup: Path, moved: list[str]) -> None:
    try:
        for name in moved:
            (folder / name).unlink(missing_ok=True)
        for path in list(backup.iterdir()):
            path.replace(folder / path.name)
        backup.rmdir()
    except OSError as error:
        raise OutputError(
            f"Cannot write to {folder}, nor put its earlier files back: "
            f"{error.strerror or error}. They are kept in {backup}."
        ) from error
