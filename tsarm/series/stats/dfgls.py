"""The DF-GLS unit-root test of Elliott, Rothenberg and Stock (1996)."""

from functools import lru_cache

import numpy as np

from tsarm.series.regression import Array
from tsarm.series.stats import adf
from tsarm.series.stats.null import CACHE_SIZE, Simulation, simulated_test
from tsarm.series.stats.outcome import HypothesisTest

_LOCAL_ALTERNATIVE = {"c": -7.0, "ct": -13.5}


@lru_cache(CACHE_SIZE)
def _projection(length: int, trend: str) -> tuple[Array, Array]:
    """Return the terms, and the matrix that turns a series into their GLS coefficients."""
    root = 1 + _LOCAL_ALTERNATIVE[trend] / length
    terms = np.array(list(adf.deterministic(length, trend).values()))
    filtered = terms.copy()
    filtered[:, 1:] -= root * terms[:, :-1]
    solver = np.linalg.pinv(filtered)
    solver[:-1] -= root * solver[1:]
    return terms, solver


def _detrend(values: Array, trend: str) -> Array:
    terms, solver = _projection(values.shape[-1], trend)
    return values - values @ solver @ terms


@lru_cache(CACHE_SIZE)
def _null(length: int, trend: str, simulation: Simulation) -> Array:
    nothing = np.empty((0, length - 1))

    def statistics(shocks: Array) -> Array:
        return adf.null_statistics(_detrend(shocks.cumsum(axis=1), trend), nothing, nothing)[0]

    return simulation.run(statistics, length)


def dfgls(values: Array, trend: str, lags: int, simulation: Simulation) -> HypothesisTest:
    """Test for a unit root after removing the constant or the trend by GLS."""
    fit = adf.dickey_fuller(_detrend(values, trend), {}, lags)
    return simulated_test(
        f"DF-GLS ({adf.WORDS[trend]})",
        adf.UNIT_ROOT,
        adf.level_t_ratio(fit),
        _null(simulation.length(len(values)), trend, simulation),
        upper=False,
        lags=lags,
        nobs=fit.nobs,
    )
