"""The stationarity test of Kwiatkowski, Phillips, Schmidt and Shin (1992)."""

from functools import lru_cache

import numpy as np

from tsarm.series.regression import Array, basis, long_run_sum, residualise
from tsarm.series.stats import adf
from tsarm.series.stats.null import CACHE_SIZE, Simulation, simulated_test
from tsarm.series.stats.outcome import HypothesisTest


@lru_cache(CACHE_SIZE)
def _terms(length: int, trend: str) -> Array:
    return basis(list(adf.deterministic(length, trend).values()), length)


def _statistic(values: Array, trend: str, lags: int) -> Array:
    length = values.shape[-1]
    residuals = residualise(values, _terms(length, trend))
    sums = residuals.cumsum(axis=-1)
    return np.vecdot(sums, sums) / (length * long_run_sum(residuals, lags))


@lru_cache(CACHE_SIZE)
def _null(length: int, trend: str, lags: int, simulation: Simulation) -> Array:
    return simulation.run(lambda shocks: _statistic(shocks, trend, lags), length)


def kpss(values: Array, trend: str, lags: int | None, simulation: Simulation) -> HypothesisTest:
    """Test for stationarity. The default bandwidth is the authors' shorter one."""
    if lags is None:
        lags = int(4 * (len(values) / 100) ** 0.25)
    length = simulation.length(len(values))
    return simulated_test(
        f"KPSS ({adf.WORDS[trend]})",
        f"the series is stationary around a {'trend' if trend == 'ct' else 'mean'}",
        float(_statistic(values, trend, lags)),
        _null(length, trend, round(lags * min(length / len(values), 1)), simulation),
        upper=True,
        lags=lags,
        nobs=len(values),
    )
