"""Perron's (1989) unit-root test with a break at a known date."""

from functools import lru_cache

import numpy as np

from tsarm.series.regression import Array, Columns, Fit, basis
from tsarm.series.stats import adf
from tsarm.series.stats.null import CACHE_SIZE, Simulation, gram, simulated_test, tail_probability
from tsarm.series.stats.outcome import HypothesisTest
from tsarm.series.stats.residuals import ljung_box_pvalue
from tsarm.series.terms import Terms, trim

# B4 is the regression of Tourinho et al. It has a step as well as a change of slope, so its
# distribution is close to that of model C, not to that of the model B which it is named after.
BREAK_TERMS = {
    "A": ("step", "pulse"),
    "B": ("slope",),
    "C": ("step", "slope", "pulse"),
    "B4": ("step", "slope"),
}


def _columns(length: int, position: int, model: str) -> Columns:
    since = np.arange(length, dtype=float) - position
    shapes = {
        "step": 1.0 * (since >= 0),
        "slope": np.maximum(since + 1, 0),
        "pulse": 1.0 * (since == 0),
    }
    return adf.deterministic(length, "ct") | {name: shapes[name] for name in BREAK_TERMS[model]}


@lru_cache(CACHE_SIZE)
def _null(terms: Terms, model: str, simulation: Simulation) -> Array:
    """Simulate the t ratio, and the F statistic of the break terms, under a plain random walk."""
    assert terms.step is not None
    rows = list(trim(_columns(terms.length, terms.step, model), 1).values())
    full, unbroken = basis(rows, terms.length - 1), basis(rows[:2], terms.length - 1)

    def statistics(shocks: Array) -> Array:
        pairs = np.stack([shocks.cumsum(axis=1)[:, :-1], shocks[:, 1:]], axis=1)
        broken, plain = np.linalg.cholesky(np.array(gram(pairs, full, unbroken)))
        variance = broken[:, 1, 1] ** 2 / (terms.length - 2 - len(full))
        gain = (plain[:, 1, 1] ** 2 - broken[:, 1, 1] ** 2) / (len(full) - 2)
        return np.array([broken[:, 1, 0] / np.sqrt(variance), gain / variance])

    return simulation.run(statistics, terms.length)


def _add_lags_until_white(values: Array, columns: Columns, most: int) -> tuple[Fit, int]:
    for lags in range(most + 1):
        fit = adf.dickey_fuller(values, columns, lags)
        if ljung_box_pvalue(fit.residuals, lags) >= 0.05:
            break
    return fit, lags


def perron(
    values: Array,
    position: int,
    model: str,
    lags: int | str,
    most: int | None,
    simulation: Simulation,
) -> HypothesisTest:
    """Test for a unit root against a broken trend whose new regime starts at `position`."""
    columns = _columns(len(values), position, model)
    # Lags must leave some of the old regime in the sample.
    most = min(adf.lag_cap(len(values), most), max(position - 3, 0))
    if lags == "paper":
        fit, count = _add_lags_until_white(values, columns, most)
    else:
        count = adf.choose_lags(values, columns, lags, most)
        fit = adf.dickey_fuller(values, columns, count)
    t_null, f_null = _null(simulation.terms(Terms(len(values), step=position)), model, simulation)
    break_terms = [name for name in BREAK_TERMS[model] if name in fit]
    break_statistic = fit.f_statistic(break_terms) if break_terms else 0.0
    return simulated_test(
        f"Perron (model {model})",
        adf.UNIT_ROOT,
        adf.level_t_ratio(fit),
        t_null,
        upper=False,
        lags=count,
        nobs=fit.nobs,
        break_dates=(position,),
        root=1 + fit["level"],
        break_pvalue_stationary=fit.pvalue(break_terms),
        break_pvalue_integrated=tail_probability(break_statistic, f_null, upper=True),
    )
