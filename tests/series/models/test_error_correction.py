from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats
from scipy.signal import lfilter
from statsmodels.regression.linear_model import OLS
from statsmodels.tools.numdiff import approx_fprime
from statsmodels.tsa.ardl import ARDL
from statsmodels.tsa.vector_ar.vecm import VECM

from tsarm.series.models.lagged import fit_lagged, fit_partial_adjustment
from tsarm.series.models.vec import fit_system, fit_vec
from tsarm.series.sample import Sample
from tsarm.series.stats.johansen import System
from tsarm.series.terms import Terms


def shifters(frame, lags):
    """Return the step and the controls, and the short-run terms that come with them."""
    inside = frame[[name for name in ("step", "income") if name in frame]]
    changes = [inside.diff().shift(k).add_suffix(f" change {k}") for k in range(lags + 1)]
    return inside, pd.concat([frame.filter(like="season"), *changes], axis=1).fillna(0)


def ardl(frame, price_lags):
    """Fit the equation in levels, which has none of the error-correction form's algebra."""
    inside, outside = shifters(frame, 0)
    fixed = inside.join(outside)
    trend = "ct" if "trend" in frame else "c"
    model = ARDL(frame.q, 1, frame[["p"]], price_lags, trend, fixed=fixed if fixed.size else None)
    return OLS(model._y, pd.DataFrame(model._x, columns=model.exog_names)).fit()


@pytest.mark.parametrize("checked", [False, True])
@pytest.mark.parametrize("price_lags", [0, 1])
def test_the_long_run_of_an_ardl(sample, frame, price_lags, checked):
    general = fit_lagged(sample, 0, checked=checked)
    ours = general.candidate if price_lags else fit_partial_adjustment(general, checked=checked)
    theirs = ardl(frame, price_lags)
    names, values = theirs.params.index, theirs.params.to_numpy()
    own, prices = 1.0 * (names == "q.L1"), 1.0 * names.str.startswith("p.L")

    def long_run(weights):
        def ratio(b):
            return b @ weights / (1 - b @ own)

        slope = approx_fprime(values, ratio, centered=True).ravel()
        return ratio(values), np.sqrt(slope @ theirs.cov_params() @ slope)

    sigma, se = long_run(prices)
    inflation = ours.se / se
    assert ours.sigma == approx(sigma)
    assert inflation > 1 - 1e-6 if checked else inflation == approx(1)
    assert (ours.short_run, ours.adjustment_speed) == approx(
        (theirs.params["p.L0"], 1 - values @ own)
    )
    assert set(ours.effects) == {"trend", "step", "income"} & set(frame)
    for name, effect in ours.effects.items():
        assert effect == approx(long_run(1.0 * (names == name)), rel=1e-5)
    # Fieller's ends are the values that the t test only just accepts.
    ratios = [
        theirs.t_test((prices + end * own, end)).tvalue for end in (ours.ci_low, ours.ci_high)
    ]
    bound = stats.t.ppf(0.975, theirs.df_resid) * inflation
    assert np.ravel(ratios) == approx([bound, -bound], rel=1e-5)


def test_an_ardl_finds_its_lags_and_long_run():
    p, shocks = np.random.default_rng(4).normal(size=(2, 300))
    q = lfilter([1], [1, -0.3, -0.4], lfilter([0.2, 0.1, 0.3], [1], p) + 0.1 * shocks)
    ours = fit_lagged(Sample(q, p, {}, Terms(300, trend=False), 4), 4, checked=False).candidate
    theirs = ARDL(q, 2, p[:, None], 2).fit().params
    assert ours.specification.startswith("ARDL(2,2)")
    assert ours.sigma == approx(theirs[3:].sum() / (1 - theirs[1:3].sum()))


def test_unrelated_walks_do_not_bound_the_long_run():
    q, p = np.random.default_rng(4).normal(size=(2, 60)).cumsum(axis=1)
    sample = Sample(q, p, {}, Terms(60, trend=False), 1)
    assert not fit_lagged(sample, 0, checked=True).candidate.bounded
    assert not fit_vec(sample, 0, "bic", checked=True).candidate.bounded


def system(sample, lags):
    return System({"q": sample.q, "p": sample.p}, sample.terms, sample.controls, lags)


@pytest.mark.parametrize("lags", [0, 2])
def test_vec(sample, frame, lags):
    ours = fit_system(system(sample, lags), checked=False).candidate
    inside, outside = shifters(frame, lags)
    theirs = VECM(
        frame[["q", "p"]].to_numpy(),
        exog=outside.to_numpy() if outside.size else None,
        exog_coint=inside.to_numpy() if inside.size else None,
        k_ar_diff=lags,
        deterministic="coli" if "trend" in frame else "ci",
    ).fit()
    correction = np.sqrt(ours.nobs / ours.dof)  # statsmodels divides by the observations
    assert (ours.sigma, ours.se) == approx(
        (-theirs.beta[1, 0], theirs.stderr_beta[1, 0] * correction)
    )
    names = ["trend" if "trend" in frame else "constant", *inside]
    effects = np.array([ours.coefficients[f"long run: {name}"] for name in names])
    assert effects[:, 0] == approx(-theirs.det_coef_coint[:, 0])
    assert effects[:, 1] == approx(theirs.stderr_det_coef_coint[:, 0] * correction)
    assert ours.adjustment_speed == approx(-theirs.alpha[0, 0])
    assert ours.coefficients["price equation: gap(-1)"].value == approx(theirs.alpha[1, 0])
    assert ours.short_run == approx(theirs.sigma_u[0, 1] / theirs.sigma_u[1, 1])
    assert ours.residuals == approx(theirs.resid[:, 0], abs=1e-8)


@pytest.mark.parametrize("lags", [0, 2])
def test_the_ends_of_the_vec_interval_have_the_critical_likelihood_ratio(sample, lags):
    general = system(sample, lags)
    ours, plain = (fit_system(general, checked=flag).candidate for flag in (True, False))
    inside, outside = (pd.DataFrame(part(lags + 1)) for part in (general.inside, general.outside))

    def partialled(values):
        if outside.empty:
            return values
        return values - outside.to_numpy() @ np.linalg.lstsq(outside, values)[0]

    def unexplained(sigma):
        levels = inside.assign(q=inside.q - sigma * inside.p).drop(columns="p").to_numpy()
        changes = np.transpose(general.changes(lags + 1))
        first, second = (np.linalg.qr(partialled(values))[0] for values in (levels, changes))
        return 1 - np.linalg.norm(first.T @ second, 2) ** 2

    bound = stats.t.ppf(0.975, ours.dof) * ours.se / plain.se
    assert ours.ci_low < ours.sigma < ours.ci_high
    for end in (ours.ci_low, ours.ci_high):
        assert (unexplained(end) / unexplained(ours.sigma) - 1) * ours.dof == approx(bound**2)


def test_the_papers_vec_keeps_its_trend_for_series_that_drift():
    rng, speeds, kept = np.random.default_rng(5), [], []
    for _ in range(30):
        walk = rng.normal(0, 0.1, 68).cumsum()
        q = 1.5 * walk + lfilter([0.1], [1, -0.6], rng.normal(size=68))
        still, drift = Sample(q, walk, {}, Terms(68), 4), 0.2 * np.arange(68)
        drifting = replace(still, q=q + 1.5 * drift, p=walk + drift)
        fits = [fit_vec(each, 0, "bic", checked=False) for each in (still, drifting)]
        kept.append([fit.system.terms.trend for fit in fits])
        speeds.append(fits[1].candidate.adjustment_speed)
    without_drift, with_drift = np.mean(kept, axis=0)
    assert without_drift < 0.5 and with_drift == 1
    assert np.median(speeds) == approx(0.4, abs=0.15)
