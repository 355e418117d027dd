import numpy as np
import pytest
from arch.unitroot.cointegration import DynamicOLS
from pytest import approx
from statsmodels.regression.linear_model import OLS
from statsmodels.stats.sandwich_covariance import S_hac_simple

from tsarm.series.models.differences import fit_differences, lags_by_bic
from tsarm.series.models.dynamic_ols import fit_dynamic_ols
from tsarm.series.models.levels import fit_levels, general_equation


def with_lags(frame, name, lags):
    return frame.assign(**{f"{name}(-{k})": frame[name].shift(k) for k in range(1, lags + 1)})


def in_changes(frame, sample, lags):
    changes = frame[["q", "p", *sample.controls]].diff().add_prefix("D.")
    if "step" in frame:
        changes["pulse"] = frame.step.diff()
    return with_lags(changes, "D.p", lags).join(frame.drop(columns=["q", "p"])).dropna()


def assert_matches(candidate, data, price, checked):
    names = list(candidate.coefficients)
    theirs = OLS(data[candidate.dependent], data[names]).fit()
    expected = np.column_stack([theirs.params, theirs.bse])
    assert np.array(list(candidate.coefficients.values())) == approx(expected)
    weights = np.array([float(name.split("(")[0] == price) for name in names])
    total = theirs.t_test(weights)
    variances = [total.sd.item() ** 2]
    if checked:
        room = np.maximum(1 - theirs.get_influence().hat_matrix_diag, 1e-12)
        scores = weights @ theirs.model.pinv_wexog * theirs.resid.to_numpy() / np.sqrt(room)
        variances += [S_hac_simple(scores, k).item() for k in (0, 4 if len(data) == 100 else 3)]
    else:
        assert [candidate.ci_low, candidate.ci_high] == approx(total.conf_int()[0])
        assert candidate.pvalue == approx(total.pvalue, rel=1e-6, abs=0)
    assert (candidate.sigma, candidate.se**2) == approx((total.effect.item(), max(variances)))
    assert candidate.dof == theirs.df_resid


@pytest.mark.parametrize("checked", [False, True])
@pytest.mark.parametrize("lags", [0, 2])
def test_levels(sample, frame, lags, checked):
    candidate, _ = fit_levels(general_equation(sample, lags, checked=checked), checked=checked)
    assert set(frame) - {"q"} <= set(candidate.coefficients)
    assert_matches(candidate, with_lags(frame, "p", lags).dropna(), "p", checked)


@pytest.mark.parametrize("checked", [False, True])
@pytest.mark.parametrize("lags", [0, 2])
def test_differences(sample, frame, lags, checked):
    candidate = fit_differences(sample, lags, checked=checked)
    assert_matches(candidate, in_changes(frame, sample, lags), "D.p", checked)


def test_the_long_run_of_differences_sums_the_lags_that_bic_finds(sample, frame):
    sample.q[2:] += 0.8 * sample.p[:-2]
    data = in_changes(frame.assign(q=sample.q), sample, 4)
    data = data.drop(columns=["trend", "step", *sample.controls], errors="ignore")
    fits = [
        OLS(data["D.q"], data.drop(columns=["D.q", *(f"D.p(-{j})" for j in range(k + 1, 5))])).fit()
        for k in range(5)
    ]
    assert lags_by_bic(sample, 4) == np.argmin([fit.bic for fit in fits]) == 2
    candidate = fit_differences(sample, 2, checked=True)
    assert candidate.ci_low < 2.3 < candidate.ci_high
    assert_matches(candidate, in_changes(frame.assign(q=sample.q), sample, 2), "D.p", True)


def test_dynamic_ols(sample, frame):
    candidate = fit_dynamic_ols(sample)
    # arch takes leads and lags of every regressor, so the other terms are checked by least squares.
    shifts = {f"shift {k}": frame.p.diff().shift(k) for k in range(-2, 3)}
    data = frame.assign(**shifts).dropna()
    theirs = OLS(data.q, data.drop(columns="q")).fit()
    root = theirs.resid.to_numpy()[1:] @ theirs.resid.to_numpy()[:-1] / theirs.ssr
    assert candidate.sigma == approx(theirs.params["p"])
    assert candidate.se == approx(theirs.bse["p"] * np.sqrt((1 + root) / (1 - root)))
    if "step" not in frame:
        trend = "ct" if "trend" in frame else "c"
        other = DynamicOLS(frame.q, frame[["p"]], trend, lags=2, leads=2).fit()
        assert candidate.sigma == approx(other.params["p"])
