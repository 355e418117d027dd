"""Tests for long-run relations between series."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tsarm.errors import EstimationError, InputError
from tsarm.results import FrozenMapping
from tsarm.series.regression import Array, Columns, ols
from tsarm.series.standalone import options
from tsarm.series.standalone.data import Data, Observed, as_frame, observe, one_column
from tsarm.series.stats import bounds, johansen
from tsarm.series.stats.outcome import HypothesisTest
from tsarm.series.terms import Terms, difference, lag, lagged, trim

# As far as the printed tables go. Data with a series per row would ask for hundreds.
MAX_SERIES = 12


def _terms(observed: Observed, trend: str, break_date: Any, seasons: int, lags: int) -> Terms:
    return Terms(
        len(observed),
        trend=options.choice("trend", trend, ("c", "ct")) == "ct",
        step=None if break_date is None else observed.position(break_date, lags),
        seasons=options.affordable("seasons", seasons, len(observed), 1),
    )


def _keyed(rows: Array, prefix: str = "x") -> Columns:
    """Name series by number, so that a user's names cannot collide with those of other terms."""
    return {f"{prefix}{number}": values for number, values in enumerate(rows)}


def _require_columns(frame: pd.DataFrame, argument: str, least: int, most: int) -> None:
    if not least <= frame.shape[1] <= most:
        raise InputError(
            f"The argument {argument} has {frame.shape[1]} column{'s' * (frame.shape[1] > 1)}: "
            f"give {least} to {most} series, with a row per period."
        )
    if not frame.columns.is_unique:
        name = frame.columns[frame.columns.duplicated()][0]
        raise InputError(f"Two columns of {argument} are named {name!r}: rename or drop one.")


def _renamed(result: HypothesisTest, names: Mapping[str, Hashable], *keys: str) -> HypothesisTest:
    """Give the coefficients in some `details` the user's names."""
    changed = {
        key: FrozenMapping((names.get(k, k), value) for k, value in result.details[key].items())
        for key in keys
    }
    return replace(result, details=FrozenMapping({**result.details, **changed}))


def johansen_test(
    data: Data,
    *,
    rank: int = 0,
    lags: int = 1,
    trend: str = "c",
    break_date: Any = None,
    seasons: int = 1,
    asymptotic: bool = False,
    draws: int = 5000,
    seed: int = 0,
) -> HypothesisTest:
    """Test the cointegration rank with Johansen's trace statistic.

    The p-value is simulated for these lags and terms, so it holds with a step too.

    Parameters
    ----------
    data : pandas.DataFrame or array_like
        From 2 to 12 series, with a row per period. Incomplete rows at the ends are trimmed.
    rank : int
        The null hypothesis is that there are at most this many long-run relations.
    lags : int
        Lagged differences: the order of the VAR in levels, less one.
    trend : {"c", "ct"}
        "c" restricts the constant to the relations. "ct" restricts a trend to them, and leaves
        the constant free.
    break_date : label, optional
        The first period of a step in the relations, given as in `perron_test`. Impulse dummies
        for the ``lags + 1`` periods from it on go outside them.
    seasons : int
        Periods in a year, for centred seasonal dummies; 1 for none.
    asymptotic : bool
        Simulate the large-sample distribution of printed tables, not that of this sample size.
    draws : int
        Draws of the null distribution, from 100 to 100,000.
    seed : int
        Seed of those draws.

    Returns
    -------
    HypothesisTest
        Its `details` are ``eigenvalues``, largest first, and ``vector``: the strongest relation
        by column name and "constant", "trend" or "step", with the first series' coefficient 1.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> shocks = np.random.default_rng(1).normal(size=(2, 120))
    >>> p = shocks[0].cumsum()
    >>> result = johansen_test(pd.DataFrame({"q": 2 * p + shocks[1] / 4, "p": p}))
    >>> result.rejects(), round(result.details["vector"]["p"], 1)
    (True, -2.0)
    """
    frame = as_frame(data, "data")
    _require_columns(frame, "data", 2, MAX_SERIES)
    observed = observe(data=frame)
    rank = options.whole("rank", rank, 0, len(observed.names) - 1)
    lags = options.affordable("lags", lags, len(observed))
    terms = _terms(observed, trend, break_date, seasons, lags)
    simulation = options.simulation(draws, seed, asymptotic)
    system = johansen.System(_keyed(observed.rows), terms, {}, lags)
    for name in set(system.inside(lags + 1)).difference(system.series).intersection(observed.names):
        raise InputError(f"The relation has a term {name!r} of its own: rename that column.")
    with options.remedies():
        result = johansen.trace_test(system, johansen.reduced_rank(system), rank, simulation)
    names = dict(zip(system.series, observed.names, strict=True))
    return observed.labelled(_renamed(result, names, "vector"))


def _aligned(**arguments: Data) -> dict[str, pd.DataFrame]:
    """Put the arguments on one index: by label where they have labels, else by position."""
    frames = {
        name: one_column(data) if name == "series" else as_frame(data, name)
        for name, data in arguments.items()
    }
    labelled = [k for k, data in arguments.items() if isinstance(data, pd.Series | pd.DataFrame)]
    leader = labelled[0] if labelled else "series"
    index = frames[leader].index
    for name, frame in frames.items():
        if name in labelled:
            frames[name] = frame.reindex(index)
            if not index.isin(frame.index).any():
                raise InputError(f"{name} and {leader} share no period: give them one index.")
        elif len(frame) == len(index):
            frames[name] = frame.set_axis(index)
        else:
            raise InputError(
                f"{name} has {len(frame)} rows and {leader} has {len(index)}: "
                "give both a row per period."
            )
    return frames


def _orders(order: Any, count: int, length: int) -> list[int]:
    listed = isinstance(order, list | tuple) or (isinstance(order, np.ndarray) and order.ndim)
    orders = list(order) if listed else [order] * count
    if len(orders) != count:
        raise InputError(
            f"order has {len(orders)} entries for {count} series: give one number, "
            "or one for the dependent series and then one for each regressor."
        )
    return [options.affordable("order", value, length, 1) for value in orders]


def bounds_test(
    series: Data,
    regressors: Data,
    *,
    order: int | Sequence[int] = 1,
    fixed: Data | None = None,
    trend: str = "c",
    break_date: Any = None,
    seasons: int = 1,
    asymptotic: bool = False,
    draws: int = 5000,
    seed: int = 0,
) -> HypothesisTest:
    """Test for a relation in levels, whether the regressors are I(0) or I(1).

    This is the bounds F test of Pesaran, Shin and Smith (2001). The p-value and the critical
    values are those of the upper bound, where every regressor is I(1), so a rejection holds for
    any mix of orders. Between the two bounds the test is inconclusive.

    Parameters
    ----------
    series : pandas.Series or array_like
        The dependent series. Incomplete periods at the ends are trimmed.
    regressors : pandas.DataFrame, pandas.Series or array_like
        From 1 to 11 series, with a row per period. pandas objects are matched by label.
    order : int or sequence of int
        Lags in levels of the ARDL, each 1 or more: one number for all, or that of `series`
        followed by that of each regressor.
    fixed : pandas.DataFrame, pandas.Series or array_like, optional
        Terms that enter unlagged and stay out of the relation, such as dummies for a few
        periods. The simulated bounds leave them out, so give a lasting step as `break_date`.
    trend : {"c", "ct"}
        A free constant (the authors' case III), or a free constant and trend (case V).
    break_date : label, optional
        The first period of a step, given as in `perron_test`. It comes with an impulse dummy
        for each lag of `series`.
    seasons, asymptotic, draws, seed
        As in `johansen_test`.

    Returns
    -------
    HypothesisTest
        Its `lags` are the most lagged differences of any series. Its `details` are
        ``lower_pvalue`` and ``lower_critical_values``, for regressors that are all I(0); ``t``,
        the bounds t test of the lagged level of `series`, a HypothesisTest with those same two
        details; and ``long_run`` and ``long_run_se``, by regressor.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> shocks = np.random.default_rng(1).normal(size=(2, 120))
    >>> p = pd.Series(shocks[0].cumsum(), name="p")
    >>> result = bounds_test(2 * p + shocks[1] / 4, p, order=(2, 1))
    >>> result.rejects(), round(result.details["long_run"]["p"], 1)
    (True, 2.0)
    """
    more = {} if fixed is None else {"fixed": fixed}
    frames = _aligned(series=series, regressors=regressors, **more)
    _require_columns(frames["regressors"], "regressors", 1, MAX_SERIES - 1)
    observed, count = observe(**frames), 1 + frames["regressors"].shape[1]
    orders = _orders(order, count, len(observed))
    start, levels = max(orders), _keyed(observed.rows[:count])
    terms = _terms(observed, trend, break_date, seasons, start - 1)
    simulation = options.simulation(draws, seed, asymptotic)

    own, *others = levels
    columns = terms.columns() | terms.pulses(orders[0]) | _keyed(observed.rows[count:], "fixed")
    columns = trim(columns, start)
    for (key, values), last in zip(levels.items(), orders, strict=True):
        columns |= lagged(f"D.{key}", difference(values), range(int(key == own), last), start)
    columns |= {key: lag(values, 1, start) for key, values in levels.items()}
    names = dict(zip(levels, observed.names[:count], strict=True))
    with options.remedies():
        fit = ols(difference(levels[own])[start:], columns)
        for key in others:
            if key not in fit:
                raise EstimationError(
                    f"regressor {names[key]!r} is an exact combination of the other terms"
                )
        # The null has one order for all: the mean costs about as many degrees of freedom.
        result = bounds.bounds(fit, own, others, terms, sum(orders) // count - 1, simulation)
    details = {**result.details, "t": replace(result.details["t"], lags=start - 1)}
    result = replace(result, lags=start - 1, details=FrozenMapping(details))
    return observed.labelled(_renamed(result, names, "long_run", "long_run_se"))
