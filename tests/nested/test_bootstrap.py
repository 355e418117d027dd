import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tsarm import estimate_nested, simulate
from tsarm.nested.bootstrap import nested_times
from tsarm.nested.percentile_t import LARGEST_LOG, percentile_t, spread
from tsarm.panel.methods import feenstra_columns, fit_method
from tsarm.panel.moments import Moments, Resampled

FEW = {"bootstrap": 40, "inner": 10}


@pytest.fixture(scope="module")
def drawn(small):
    return estimate_nested(small.data, **FEW)


@pytest.mark.parametrize("method", ["2sls", "gmm", "fuller"])
def test_a_resampled_fit_is_the_fit_to_the_repeated_origins(method):
    generator = np.random.default_rng(0)
    dv, dp = generator.normal(size=(2, 1, 12, 9)) * generator.lognormal(size=(2, 1, 1, 9))
    present, picks = np.ones(dv.shape, dtype=bool), generator.integers(9, size=9)
    columns = feenstra_columns(dv, dp, present)
    times = np.bincount(picks, minlength=9)[None, None] * 1.0
    ours = Resampled(Moments(columns, present, jackknife=False), times)
    repeated = Moments([each[..., picks] for each in columns], present, jackknife=False)
    assert fit_method(method, ours)[0].theta == pytest.approx(fit_method(method, repeated)[0].theta)


def test_inner_draws_come_from_their_outer_draw():
    sizes = np.array([3, 20, 7])
    times = nested_times(np.random.default_rng(0), sizes, 4000)
    assert (times.sum(axis=2) == sizes[:, None]).all()
    assert not times[0, :, 3:].any()
    assert times[:, 1:].mean(axis=1) == pytest.approx(times[:, 0], abs=0.1)
    assert not (times[:, 1:] * (times[:, :1] == 0)).any()


def test_percentile_t_gives_students_interval_for_a_normal_mean():
    generator = np.random.default_rng(0)
    draws = generator.normal(0.6, 0.25, (1, 40_000))
    errors = 0.25 * np.sqrt(generator.chisquare(5, draws.shape) / 5)
    found = percentile_t(np.array([0.6]), draws, errors)
    assert [*found.low, *found.high] == pytest.approx(
        stats.t.interval(0.95, 5, 0.6, 0.25), abs=0.02
    )
    assert found.pvalue_above == pytest.approx(stats.t.sf(2.4, 5), abs=0.004)
    assert found.pvalue_zero == pytest.approx(2 * stats.t.sf(2.4, 5), abs=0.008)


def test_biased_draws_move_the_interval_the_other_way():
    draws = np.random.default_rng(0).normal(1.1, 0.2, (1, 20_000))
    found = percentile_t(np.array([1.0]), draws, np.full(draws.shape, 0.2))
    assert [*found.corrected, *(found.low + found.high) / 2] == pytest.approx([0.9, 0.9], abs=0.01)
    draws[0, :1000] = LARGEST_LOG
    assert np.isinf(percentile_t(np.array([1.0]), draws, np.full(draws.shape, 0.2)).high)


def test_the_spread_ignores_missing_draws():
    draws = np.array([[4.0, 1, np.nan, 9, 2, 7], [np.nan] * 6])
    expected = stats.iqr([4, 1, 9, 2, 7], scale="normal", interpolation="weibull")
    np.testing.assert_allclose(spread(draws), [expected, np.nan])


def test_the_bootstrap_changes_the_intervals_and_not_the_estimates(result, drawn):
    assert (drawn.products.screen == "").all()
    assert drawn.table.macro_sigma.tolist() == result.table.macro_sigma.tolist()
    assert (drawn.table.ci_low != result.table.ci_low).all()
    assert (drawn.table.se / result.table.se).between(0.3, 2).all()
    assert (drawn.table.macro_sigma_corrected - drawn.table.macro_sigma).abs().max() < 0.2
    products = drawn.products.dropna(subset="sigma")
    assert products.sigma.between(products.ci_low, products.ci_high).all()
    assert products.note.str.contains("no upper bound").equals(np.isinf(products.ci_high))
    assert products.reliable.equals(products.note == "")
    ratio = products.sigma / products.macro_sigma
    assert ratio.corr(products.pvalue_macro_not_below, "spearman") < -0.3
    assert np.log(ratio / 2).abs().corr(products.pvalue_rule_of_two, "spearman") < -0.3


def test_draws_depend_on_the_seed_but_not_on_jobs_or_other_sectors(small, drawn):
    alone, seen = small.data.query("sector == 'S02'"), []
    again = estimate_nested(alone, **FEW, jobs=2, progress=lambda *done: seen.append(done))
    pd.testing.assert_frame_equal(again.table, drawn.table[1:].reset_index(drop=True))
    assert seen[-1] == (40, 40)
    assert estimate_nested(alone, **FEW, seed=1).table.se[0] != again.table.se[0]


def test_a_product_that_is_negative_in_most_draws_is_screened_out():
    data = simulate.nested(sectors=1, products=3, origins=12, gaps=0).data
    own = (data["product"] == "010000").to_numpy()
    generator = np.random.default_rng(0)
    scales = generator.lognormal(-2, 0.8, (2, 13))
    first, second = (generator.normal(size=(15, 13)).cumsum(axis=0) * scale for scale in scales)
    # Values rise with prices along both curves, as they would with a sigma of -1.
    value, price = (2 * first + 5 * second).ravel(), (first + second).ravel()
    data.loc[own, ["value", "quantity"]] = np.exp([value, value - price]).T
    found = estimate_nested(data, **FEW)
    assert found.products.screen.tolist() == ["negative in the bootstrap", "", ""]
    assert found.screens.iloc[-1][["removed", "remaining"]].tolist() == [1, 2]
    assert found.products.boot_draws[1:].min() > 30
