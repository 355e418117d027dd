"""Checks on the options of the tests, and remedies for what the arithmetic refuses."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager

import numpy as np

from tsarm.errors import EstimationError, InputError, TooFewDataError
from tsarm.series.stats.null import Simulation

# Fewer draws cannot give a p-value below 1%; more add nothing in the second decimal.
MIN_DRAWS, MAX_DRAWS = 100, 100_000
LAG_RULES = ("paper", "aic", "bic")


def whole(name: str, value: object, least: int = 0, most: int | None = None) -> int:
    """Return an option that must be a whole number within limits."""
    if isinstance(value, int | np.integer) and not isinstance(value, bool):
        number = int(value)
        if least <= number and (most is None or number <= most):
            return number
    limits = f"of {least} or more" if most is None else f"from {least} to {most:,}"
    raise InputError(f"Cannot use {name}={value!r}: give a whole number {limits}.")


def choice(name: str, value: object, choices: Collection[str]) -> str:
    """Return an option that must be one of a few words."""
    if isinstance(value, str) and value in choices:
        return value
    raise InputError(f"Cannot use {name}={value!r}: give {' or '.join(map(repr, choices))}.")


def simulation(draws: object, seed: object, asymptotic: object = False) -> Simulation:
    """Return how the null distribution is to be drawn."""
    if not isinstance(asymptotic, bool | np.bool_):
        raise InputError(f"Cannot use asymptotic={asymptotic!r}: give True or False.")
    count = whole("draws", draws, MIN_DRAWS, MAX_DRAWS)
    return Simulation(count, whole("seed", seed), bool(asymptotic))


def affordable(name: str, value: object, length: int, least: int = 0) -> int:
    """Return a number of lags or seasons, each of which costs a term and may cost a period."""
    count = whole(name, value, least)
    if 2 * count >= length:
        raise TooFewDataError(
            f"{length} periods are too few for {name}={count}: lower it, or use a longer series."
        )
    return count


def lag_options(lags: object, max_lags: object, length: int) -> tuple[int | str, int | None]:
    """Return a number of lags or the rule that chooses it, and the most that the rule may try."""
    most = None if max_lags is None else whole("max_lags", max_lags)
    if isinstance(lags, str):
        return choice("lags", lags, LAG_RULES), most
    if most is not None:
        raise InputError("max_lags limits a search, but lags is a number: leave one of them out.")
    return affordable("lags", lags, length), None


@contextmanager
def remedies() -> Iterator[None]:
    """Add the remedy to a refusal from the numerical code, which knows only the cause."""
    try:
        yield
    except TooFewDataError as error:
        raise TooFewDataError(
            f"Cannot run the test: {error}. Use a longer series, or fewer lags and terms."
        ) from None
    except EstimationError as error:
        raise EstimationError(
            f"Cannot run the test: {error}. "
            "Leave out any series that is interpolated or computed from the others."
        ) from None
