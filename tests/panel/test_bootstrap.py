import numpy as np
import pandas as pd
import pytest

import tsarm
from tsarm.panel import bootstrap
from tsarm.panel.engine import BOOTSTRAP_COLUMNS
from tsarm.panel.methods import feenstra_columns, two_stage
from tsarm.panel.moments import Moments


def test_the_influence_of_rows_gives_the_refitted_2sls():
    generator = np.random.default_rng(0)
    present = generator.random((1, 8, 10)) < 0.9
    dv, dp = (
        generator.normal(size=(2, 1, 8, 10)) * generator.uniform(0.2, 2, (2, 1, 1, 10)) * present
    )
    y, *regressors = feenstra_columns(dv, dp, present)

    def fit(y):
        moments = Moments([y, *regressors], present, jackknife=False)
        return two_stage(moments, moments.used)

    residuals = np.tensordot(fit(y).vector(fit(y).theta)[0, 0], [y, *regressors], 1)
    weights = generator.normal(size=y.shape)
    theta, effects = bootstrap.influence(dv, dp, present)
    refitted = fit(y - residuals + residuals * weights).theta.ravel()
    assert theta[0] + effects[:, 0] @ weights.ravel() == pytest.approx(refitted)


def test_the_weights_are_mammens():
    effects = np.eye(200).reshape(2, 100, 200)
    weights = bootstrap._shifts(effects, seed=0, block=0)
    assert [(weights**power).mean() for power in (1, 2, 3)] == pytest.approx([0, 1, 1], abs=0.02)


def test_attempts_count_the_draws_that_were_refused():
    # theta1 is 0.1 plus a weight times 0, 0.2 or 0.01: always, 28% of the time, and never feasible.
    theta = np.array([[0.1, 0.0], [0.1, 0.0], [-0.1, 0.0]])
    effects = np.array([[[0.0], [0.2], [0.01]], [[0.0]] * 3])
    sigmas, kept, attempts = bootstrap.draw_sigmas(theta, effects, 2500, seed=0)
    assert kept.tolist() == [2500, 2500, 0]
    assert attempts == pytest.approx([2500, 2500 / 0.2764, 50_000], rel=0.05)
    assert sigmas[0] == pytest.approx(1 + 0.1**-0.5)


def test_the_mode_of_a_skewed_distribution():
    draws = np.sort(np.random.default_rng(0).lognormal(0, 0.5, (20, 5000)))
    assert bootstrap.mode(draws).mean() == pytest.approx(np.exp(-0.25), abs=0.03)


def test_the_columns_depend_on_the_seed_and_the_market_alone(simulated, result):
    def table(data, seed):
        return tsarm.estimate_panel(data, method="2sls", bootstrap=400, seed=seed).table

    whole = table(simulated.data, 1)
    alone = table(simulated.data.query("product == '010007'"), 1)
    pd.testing.assert_frame_equal(alone, whole[7:8].reset_index(drop=True))
    assert not whole.boot_mean.equals(table(simulated.data, 2).boot_mean)
    assert set(whole) - set(result.table) == set(BOOTSTRAP_COLUMNS)
    easy = whole.query("boot_attempts < 450")
    assert len(easy)
    assert easy.sigma.between(easy.boot_q1, easy.boot_q3).all()
