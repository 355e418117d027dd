"""The ``tsarm`` command. Numerical libraries load only once a command has started."""

import sys
from collections.abc import Sequence

from tsarm.cli import console
from tsarm.cli.console import ExitStatus
from tsarm.errors import EstimationError, TsarmError

__all__ = ["main"]


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command.

    Parameters
    ----------
    arguments : sequence of str, optional
        The command line, if not that of the process.

    Returns
    -------
    int
        0 when done, 1 if nothing could be estimated, 2 for bad input or usage, 130 after Ctrl-C.
    """
    console.tolerate_any_character()
    try:
        # Imported here, so that Ctrl-C during start-up ends cleanly too.
        from tsarm.cli.app import run

        status = run(sys.argv[1:] if arguments is None else arguments)
    except TsarmError as error:
        console.error(str(error))
        is_empty = isinstance(error, EstimationError)
        status = ExitStatus.NO_ESTIMATE if is_empty else ExitStatus.BAD_INPUT
    except KeyboardInterrupt:
        status = ExitStatus.INTERRUPTED
    if status == ExitStatus.INTERRUPTED:
        console.remark("Interrupted.")
    return int(status)
