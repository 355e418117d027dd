"""How often the tests reject a true null at 5%, and that they do reject a false one."""

import numpy as np
import pytest
from pytest import approx
from scipy.signal import lfilter

from tsarm.errors import TooFewDataError
from tsarm.series import break_test, johansen_test
from tsarm.series.regression import ols
from tsarm.series.stats import adf, bounds, breaks, dfgls, johansen, kpss, perron, zivot_andrews
from tsarm.series.stats.null import Simulation
from tsarm.series.terms import Terms, difference, trim

NULL = Simulation()
REPEATS = 800
MARGIN = 0.025  # three standard errors, those of the critical value included


def autoregressions(rng, root, *shape):
    shocks = rng.normal(size=(*shape[:-1], shape[-1] + 50))
    return lfilter([1], [1, -root], shocks)[..., 50:]


def rejected(results):
    return np.mean([result.rejects() for result in results])


def trace(pair, terms, lags):
    system = johansen.System({"q": pair[0], "p": pair[1]}, terms, {}, lags)
    return johansen.trace_test(system, johansen.reduced_rank(system), 0, NULL)


def bounds_f(pair):
    terms = Terms(pair.shape[1], step=pair.shape[1] // 3)
    columns = trim(terms.columns() | terms.pulses(1) | {"D.p": difference(pair[1])}, 1)
    fit = ols(np.diff(pair[0]), columns | {"q": pair[0, :-1], "p": pair[1, :-1]})
    return bounds.bounds(fit, "q", ["p"], terms, 0, NULL)


ON_WALKS = {
    "adf": lambda x: adf.adf(x[0], "ct", 1, None, NULL),
    "phi1": lambda x: adf.adf(x[0], "c", 1, None, NULL).details["phi"],
    "phi3": lambda x: adf.adf(x[0], "ct", 1, None, NULL).details["phi"],
    "dfgls": lambda x: dfgls.dfgls(x[0], "ct", 0, NULL),
    "kpss": lambda x: kpss.kpss(np.diff(x[0]), "ct", None, NULL),
    "perron": lambda x: perron.perron(x[0], x.shape[1] // 3, "B4", "paper", None, NULL),
    "zivot_andrews": lambda x: zivot_andrews.zivot_andrews(x[0], "both", 1, 0.15, NULL),
    "johansen": lambda x: trace(x, Terms(x.shape[1], step=x.shape[1] // 3, seasons=4), 1),
    "bounds": bounds_f,
    "bounds_t": lambda x: bounds_f(x).details["t"],
}


@pytest.mark.parametrize(
    "test",
    [
        lambda x, null: adf.adf(x - x[0], "n", 0, None, null),
        lambda x, null: adf.adf(x, "ct", 0, None, null),
        lambda x, null: adf.adf(x, "ct", 0, None, null).details["phi"],
        lambda x, null: dfgls.dfgls(x, "ct", 0, null),
        lambda x, null: perron.perron(x, 15, "B", 0, None, null),
        lambda x, null: perron.perron(x, 15, "C", 0, None, null),
        lambda x, null: zivot_andrews.zivot_andrews(x, "both", 0, 0.15, null),
    ],
)
def test_the_null_draws_are_the_test_itself_on_random_walks(test):
    # The simulations take short cuts, which must not change the statistic.
    null = Simulation(draws=100, seed=7)
    results = [test(x, null) for x in np.random.default_rng(7).normal(size=(100, 40)).cumsum(1)]
    statistics = np.array([result.statistic for result in results])
    for point in results[0].critical_values.values():
        assert np.abs(statistics - point).min() < 1e-8


@pytest.mark.parametrize("length", [25, 68])
@pytest.mark.parametrize("name", ON_WALKS)
def test_size(rng, name, length):
    walks = autoregressions(rng, 1, REPEATS, 2, length)
    assert rejected(map(ON_WALKS[name], walks)) == approx(0.05, abs=MARGIN)


@pytest.mark.parametrize("name", [name for name in ON_WALKS if name != "kpss"])
def test_power_against_white_noise(rng, name):
    assert rejected(map(ON_WALKS[name], rng.normal(size=(40, 2, 100)))) >= 0.95


def test_kpss_has_power_against_a_random_walk(rng):
    assert rejected(kpss.kpss(x, "c", None, NULL) for x in autoregressions(rng, 1, 100, 200)) > 0.85


def test_the_default_lag_rule_keeps_the_size_in_a_short_sample(rng):
    walks = autoregressions(rng, 1, REPEATS, 25)
    # Choosing lags on the same data adds two or three points; adfuller's default adds fifteen.
    assert rejected(adf.adf(x, "ct", "paper", None, NULL) for x in walks) < 0.10


def test_a_long_sample_with_many_lags_has_the_points_of_its_own_length(rng):
    # Long samples are simulated at 250 periods, where the same lags would weigh more.
    result = johansen_test(rng.normal(size=(600, 3)).cumsum(axis=0), lags=12, draws=2000)
    exact = johansen._null(Terms(600, trend=False), 3, 0, 12, Simulation(2000))
    assert result.critical_values[0.10] == approx(np.quantile(exact, 0.9), rel=0.03)


def test_a_null_with_no_degrees_of_freedom_is_refused():
    with pytest.raises(TooFewDataError, match="simulate"):
        bounds._null(Terms(20), 3, 4, True, NULL)


@pytest.mark.parametrize("length", [25, 68])
@pytest.mark.parametrize("root", [0, 0.9, 1])
def test_step_search_size(rng, length, root):
    prices, errors = (autoregressions(rng, r, 400, length) for r in (1, root))
    results = [
        breaks.step_search(p + error, {"p": p}, Terms(length, seasons=4), NULL)
        for p, error in zip(prices, errors, strict=True)
    ]
    assert rejected(results) < 0.085  # 5% and three standard errors


@pytest.mark.parametrize("root", [0, 0.7, 1])
def test_step_search_dates_a_clear_step(rng, root):
    prices, errors = (autoregressions(rng, r, 40, 68) for r in (1, root))
    step = 10 * (np.arange(68) >= 20) + 0.3 * np.arange(68)
    results = [
        breaks.step_search(p + step + error, {"p": p}, Terms(68, seasons=4), NULL)
        for p, error in zip(prices, errors, strict=True)
    ]
    assert rejected(results) >= 0.95
    assert np.mean([result.break_date == 20 for result in results]) >= 0.95


@pytest.mark.parametrize(("length", "root"), [(25, 0.5), (68, 0.9)])
def test_slow_swings_do_not_pass_for_a_mean_shift(rng, length, root):
    results = [
        breaks.mean_shifts(x, 1, length // 6, Simulation(draws=40, seed=seed))
        for seed, x in enumerate(autoregressions(rng, root, 120, length))
    ]
    assert rejected(results) < 0.11  # 5% and three standard errors


def test_a_mean_shift_without_noise_is_found():
    result = break_test([0] * 12 + [1] * 18, draws=200)
    assert result.rejects(0.01)
    assert (result.break_dates, result.details["means"]) == ((12,), (0, 1))
