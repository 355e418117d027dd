"""Checks on the options of the public functions."""

from collections.abc import Collection
from numbers import Integral

from tsarm.errors import InputError


def _spelled(name: str) -> str:
    return f"{name} (--{name.replace('_', '-')})"


def require_choice(name: str, value: object, choices: Collection[str]) -> None:
    """Refuse a value that is not among the choices."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}; got {value!r}.")


def require_flags(**flags: object) -> None:
    """Refuse anything but yes or no: the text "n" would count as yes."""
    for name, value in flags.items():
        if value not in (True, False):
            raise InputError(f"{name} must be True or False; got {value!r}.")


def require_whole(name: str, value: object, least: int, most: int) -> int:
    """Return a whole number within its limits."""
    if isinstance(value, Integral) and not isinstance(value, bool) and least <= int(value) <= most:
        return int(value)
    raise InputError(
        f"{_spelled(name)} must be a whole number from {least} to {most:,}; got {value!r}."
    )


def require_seed(value: object) -> int:
    """Return a seed that numpy takes."""
    return require_whole("seed", value, 0, 2**63 - 1)


def described(value: object) -> str | None:
    """Record an option that may be a period, a path or a data frame."""
    if value is None:
        return None
    return "DataFrame" if hasattr(value, "columns") else str(value)
