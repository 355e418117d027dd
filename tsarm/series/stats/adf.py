"""The augmented Dickey-Fuller test, with the joint phi tests of Dickey and Fuller (1981)."""

from functools import lru_cache

import numpy as np

from tsarm.series.regression import Array, Columns, Fit, basis, choose_steps, ols, residualise
from tsarm.series.stats.null import CACHE_SIZE, Simulation, simulated_test
from tsarm.series.stats.outcome import HypothesisTest
from tsarm.series.terms import Terms, difference, lag, lagged, trim

UNIT_ROOT = "the series has a unit root"
WORDS = {"ct": "constant and trend", "c": "constant", "n": "no constant"}
_PHI = {
    "ct": ("phi3", "trend", "a unit root and no trend"),
    "c": ("phi1", "constant", "a unit root and no drift"),
}


def lag_cap(length: int, most: int | None = None) -> int:
    """Return the longest lag to try: 5 as in the paper, and one for every 12 periods at most."""
    return min(5 if most is None else most, length // 12)


def deterministic(length: int, trend: str) -> Columns:
    """Return the terms of the regression "ct", "c" or "n"."""
    return {} if trend == "n" else Terms(length, trend=trend == "ct").columns()


def dickey_fuller(values: Array, columns: Columns, lags: int) -> Fit:
    """Regress the change on some columns, the lagged level and lagged changes."""
    start, changes = lags + 1, difference(values)
    regressors = trim(columns, start) | {"level": lag(values, 1, start)}
    return ols(changes[start:], regressors | lagged("change", changes, range(1, start), start))


def level_t_ratio(fit: Fit) -> float:
    """Return the t ratio of the lagged level; zero if the other terms already span it."""
    return fit["level"] / fit.se({"level": 1}) if "level" in fit else 0.0


def choose_lags(values: Array, columns: Columns, lags: int | str, most: int | None) -> int:
    """Return `lags` if it is a number, else apply that rule on a common sample."""
    if not isinstance(lags, str):
        return lags
    start, changes = lag_cap(len(values), most) + 1, difference(values)
    fixed = trim(columns, start) | {"level": lag(values, 1, start)}
    steps = [lagged("change", changes, range(k, k + 1), start) for k in range(1, start)]
    return choose_steps([changes[start:]], fixed, steps, lags)


def null_statistics(walks: Array, full: Array, restricted: Array) -> Array:
    """Return each walk's t ratio, and its F statistic against the regression on `restricted`."""
    changes = np.diff(walks)
    level, change = residualise(walks[:, :-1], full), residualise(changes, full)
    cross, square = np.vecdot(level, change), np.vecdot(level, level)
    ssr = np.vecdot(change, change) - cross**2 / square
    variance = ssr / (changes.shape[1] - len(full) - 1)
    left = residualise(changes, restricted)
    joint = (np.vecdot(left, left) - ssr) / (len(full) - len(restricted) + 1) / variance
    return np.array([cross / np.sqrt(square * variance), joint])


@lru_cache(CACHE_SIZE)
def _null(length: int, trend: str, simulation: Simulation) -> Array:
    rows = list(trim(deterministic(length, trend), 1).values())
    full, restricted = basis(rows, length - 1), basis(rows[:-1], length - 1)

    def statistics(shocks: Array) -> Array:
        return null_statistics(shocks.cumsum(axis=1) - shocks[:, :1], full, restricted)

    return simulation.run(statistics, length)


def adf(
    values: Array, trend: str, lags: int | str, most: int | None, simulation: Simulation
) -> HypothesisTest:
    """Test for a unit root. With a constant, ``details["phi"]`` holds the joint test."""
    columns = deterministic(len(values), trend)
    count = choose_lags(values, columns, lags, most)
    fit = dickey_fuller(values, columns, count)
    tau_null, phi_null = _null(simulation.length(len(values)), trend, simulation)
    details: dict[str, object] = {"root": 1 + fit["level"]}
    if trend in _PHI:
        name, term, words = _PHI[trend]
        joint = fit.f_statistic([term, "level"] if "level" in fit else [term])
        details["phi"] = simulated_test(
            f"Dickey-Fuller {name}", words, joint, phi_null, upper=True, lags=count, nobs=fit.nobs
        )
        details[f"{term}_pvalue"] = fit.pvalue([term])
    return simulated_test(
        f"ADF ({WORDS[trend]})",
        UNIT_ROOT,
        level_t_ratio(fit),
        tau_null,
        upper=False,
        lags=count,
        nobs=fit.nobs,
        break_dates=(),
        **details,
    )
