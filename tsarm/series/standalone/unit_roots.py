"""Tests of the order of integration of one series."""

from numbers import Real
from typing import Any

import numpy as np

from tsarm.errors import EstimationError, InputError
from tsarm.series.regression import Array
from tsarm.series.standalone import options
from tsarm.series.standalone.data import Data, Observed, one_series
from tsarm.series.stats import adf, dfgls, kpss, perron, zivot_andrews
from tsarm.series.stats.outcome import HypothesisTest


def _stochastic(series: Data) -> tuple[Array, Observed]:
    values, observed = one_series(series)
    # Detrending a straight line would leave only rounding errors to test.
    if np.abs(np.diff(values, 2)).max() < 1e-12 * np.abs(values).max():
        raise EstimationError("The series is a straight line: give one with a random part.")
    return values, observed


def adf_test(
    series: Data,
    *,
    trend: str = "c",
    lags: int | str = "paper",
    max_lags: int | None = None,
    asymptotic: bool = False,
    draws: int = 5000,
    seed: int = 0,
) -> HypothesisTest:
    """Test for a unit root with the augmented Dickey-Fuller regression.

    Parameters
    ----------
    series : pandas.Series or array_like
        Ten or more consecutive periods. Missing values at the ends are trimmed.
    trend : {"c", "ct", "n"}
        A constant, a constant and a trend, or neither.
    lags : int or {"paper", "aic", "bic"}
        Lagged differences, or the rule that chooses them. "paper" tests down at 5%, as
        Tourinho, Kume and Pedroso do. The p-value ignores the choice, so that a 5% test then
        rejects up to about 8% of random walks.
    max_lags : int, optional
        The most that a rule tries: 5 by default, and never over one for every 12 periods.
    asymptotic : bool
        Simulate the large-sample distribution of printed tables, not that of this sample size.
    draws : int
        Draws of the null distribution, from 100 to 100,000.
    seed : int
        Seed of those draws.

    Returns
    -------
    HypothesisTest
        Its `details` are ``root``, the estimated autoregressive root, and, unless `trend` is
        "n", ``phi``: Dickey and Fuller's joint test (phi1 for "c", phi3 for "ct"), itself a
        HypothesisTest. ``constant_pvalue`` ("c") or ``trend_pvalue`` ("ct") is the t test of
        that term, which holds only if there is no unit root.

    Raises
    ------
    InputError
        If an option is invalid, or the series is not numeric, is constant or has a gap.
    TooFewDataError
        If the series is too short for the regression.
    EstimationError
        If the regression fits exactly.

    Examples
    --------
    >>> import numpy as np
    >>> noise = np.random.default_rng(1).normal(size=80)
    >>> adf_test(noise).rejects(), adf_test(noise.cumsum()).rejects()
    (True, False)
    """
    values, _ = _stochastic(series)
    options.choice("trend", trend, ("c", "ct", "n"))
    rule = options.lag_options(lags, max_lags, len(values))
    with options.remedies():
        return adf.adf(values, trend, *rule, options.simulation(draws, seed, asymptotic))


def dfgls_test(
    series: Data,
    *,
    trend: str = "c",
    lags: int | str = "paper",
    max_lags: int | None = None,
    asymptotic: bool = False,
    draws: int = 5000,
    seed: int = 0,
) -> HypothesisTest:
    """Test for a unit root after GLS detrending (Elliott, Rothenberg and Stock, 1996).

    Parameters
    ----------
    series : pandas.Series or array_like
    trend : {"c", "ct"}
        Remove a constant, or a constant and a trend.
    lags, max_lags, asymptotic, draws, seed
        As in `adf_test`. A rule chooses the lags in the ordinary ADF regression.

    Returns
    -------
    HypothesisTest
        It has no `details`.

    Examples
    --------
    >>> import numpy as np
    >>> trending = np.arange(80) + np.random.default_rng(1).normal(size=80)
    >>> dfgls_test(trending, trend="ct", lags=1).rejects()
    True
    """
    values, _ = _stochastic(series)
    options.choice("trend", trend, ("c", "ct"))
    rule = options.lag_options(lags, max_lags, len(values))
    with options.remedies():
        count = adf.choose_lags(values, adf.deterministic(len(values), trend), *rule)
        return dfgls.dfgls(values, trend, count, options.simulation(draws, seed, asymptotic))


def kpss_test(
    series: Data,
    *,
    trend: str = "c",
    lags: int | None = None,
    asymptotic: bool = False,
    draws: int = 5000,
    seed: int = 0,
) -> HypothesisTest:
    """Test the null of stationarity (Kwiatkowski, Phillips, Schmidt and Shin, 1992).

    The null is simulated from white noise. As with the printed tables, a stationary but
    persistent series is rejected too often unless `lags` is raised.

    Parameters
    ----------
    series : pandas.Series or array_like
    trend : {"c", "ct"}
        Stationarity around a mean, or around a trend.
    lags : int, optional
        Bandwidth of the Bartlett window; by default the whole part of ``4 (n / 100) ** 0.25``.
    asymptotic, draws, seed
        As in `adf_test`.

    Returns
    -------
    HypothesisTest
        It has no `details`.

    Examples
    --------
    >>> import numpy as np
    >>> walk = np.random.default_rng(1).normal(size=80).cumsum()
    >>> kpss_test(walk).rejects()
    True
    """
    values, _ = _stochastic(series)
    options.choice("trend", trend, ("c", "ct"))
    count = None if lags is None else options.affordable("lags", lags, len(values))
    with options.remedies():
        return kpss.kpss(values, trend, count, options.simulation(draws, seed, asymptotic))


def perron_test(
    series: Data,
    *,
    break_date: Any,
    model: str = "B4",
    lags: int | str = "paper",
    max_lags: int | None = None,
    asymptotic: bool = False,
    draws: int = 5000,
    seed: int = 0,
) -> HypothesisTest:
    """Test for a unit root against a trend that breaks at a known date (Perron, 1989).

    If the date was picked by looking at the data, use `zivot_andrews_test`.

    Parameters
    ----------
    series : pandas.Series or array_like
    break_date : label
        The first period of the new regime: a label of the index, a string such as "1990Q4", or
        a position from 0 if the data have no index.
    model : {"B4", "A", "B", "C"}
        Perron's A shifts the level, B the slope and C both; A and C have a pulse dummy. "B4",
        the equation of Tourinho, Kume and Pedroso, is C without the pulse.
    lags : int or {"paper", "aic", "bic"}
        Lagged differences. Here "paper" adds lags until the Ljung-Box test passes at 5%.
    max_lags, asymptotic, draws, seed
        As in `adf_test`.

    Returns
    -------
    HypothesisTest
        Its `details` are ``root``, the estimated autoregressive root, and two p-values of the
        break terms: ``break_pvalue_stationary`` holds without a unit root, and
        ``break_pvalue_integrated`` with one.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> years = np.arange(1950, 2010)
    >>> series = pd.Series(np.random.default_rng(1).normal(size=60) + 8 * (years >= 1974), years)
    >>> result = perron_test(series, break_date="1974", model="A")
    >>> result.rejects(), result.break_date
    (True, 1974)
    """
    values, observed = _stochastic(series)
    options.choice("model", model, perron.BREAK_TERMS)
    count, most = options.lag_options(lags, max_lags, len(values))
    position = observed.position(break_date, 0 if isinstance(count, str) else count)
    simulation = options.simulation(draws, seed, asymptotic)
    with options.remedies():
        return observed.labelled(perron.perron(values, position, model, count, most, simulation))


def zivot_andrews_test(
    series: Data,
    *,
    model: str = "level",
    lags: int | str = "paper",
    max_lags: int | None = None,
    trim: float = 0.15,
    asymptotic: bool = False,
    draws: int = 5000,
    seed: int = 0,
) -> HypothesisTest:
    """Test for a unit root against a trend with one break at an unknown date.

    This is the test of Zivot and Andrews (1992). Its null has no break.

    Parameters
    ----------
    series : pandas.Series or array_like
    model : {"level", "slope", "both"}
        What the break shifts.
    lags, max_lags
        As in `adf_test`. A rule chooses the lags once, in the regression without a break.
    trim : float
        Least share of the sample in each regime, below 0.5. A regime has 3 periods or more.
    asymptotic, draws, seed
        As in `adf_test`.

    Returns
    -------
    HypothesisTest
        Its `break_date` is the first period of the new regime, at the date least favourable to
        a unit root. It has no `details`.

    Examples
    --------
    >>> import numpy as np
    >>> series = np.random.default_rng(1).normal(size=60) + 8 * (np.arange(60) >= 24)
    >>> result = zivot_andrews_test(series, lags=0)
    >>> result.rejects(), result.break_date
    (True, 24)
    """
    values, observed = _stochastic(series)
    options.choice("model", model, zivot_andrews.MODELS)
    if not (isinstance(trim, Real) and 0 <= trim < 0.5):
        raise InputError(f"Cannot use trim={trim!r}: give a share from 0 to below 0.5.")
    rule = options.lag_options(lags, max_lags, len(values))
    simulation = options.simulation(draws, seed, asymptotic)
    with options.remedies():
        count = adf.choose_lags(values, adf.deterministic(len(values), "ct"), *rule)
        result = zivot_andrews.zivot_andrews(values, model, count, float(trim), simulation)
    return observed.labelled(result)
