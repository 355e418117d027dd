import math

import numpy as np
import pytest
from pytest import approx
from scipy import linalg, optimize
from scipy.signal import lfilter
from statsmodels.regression.linear_model import GLS
from statsmodels.tools.numdiff import approx_fprime, approx_hess
from statsmodels.tsa.arima.model import ARIMA
from statsmodels.tsa.arima_process import arma_acovf

from tsarm.series.models.arma_errors import fit_arma_errors
from tsarm.series.models.arma_likelihood import Likelihood
from tsarm.series.models.levels import general_equation
from tsarm.series.regression import ols
from tsarm.series.sample import Sample
from tsarm.series.terms import Terms


def fitted(sample, order, checked):
    equation = general_equation(sample, 0, checked=checked)
    candidate = fit_arma_errors(equation, checked=checked, order=order)
    terms = dict(candidate.coefficients)
    errors = np.array([terms.pop(name) for name in list(terms) if name[:3] in ("AR(", "MA(")])
    return candidate, terms, errors


@pytest.mark.parametrize("checked", [False, True])
@pytest.mark.parametrize("order", [(1, 0), (0, 1), (2, 0), (1, 1)])
def test_against_dense_matrices(sample, frame, order, checked):
    candidate, terms, errors = fitted(sample, order, checked)
    x, q = frame[list(terms)].to_numpy(), sample.q
    count = len(q) - checked * len(terms)

    def covariance(values):
        ar, ma = np.split(values, [order[0]])
        return linalg.toeplitz(arma_acovf(np.r_[1, -ar], np.r_[1, ma], len(q)))

    def solve(values):
        factor = linalg.cholesky(covariance(values), lower=True)
        white = linalg.solve_triangular(factor, np.column_stack([q, x]), lower=True)
        ssr = np.linalg.lstsq(white[:, 1:], white[:, 0])[1].item()
        return ssr, 2 * np.log(factor.diagonal()).sum(), white[:, 1:].T @ white[:, 1:]

    def loss(values):
        ssr, log_determinant, gram = solve(values)
        return (count * np.log(ssr) + log_determinant + checked * np.linalg.slogdet(gram)[1]) / 2

    def log_variance(values):
        ssr, _, gram = solve(values)
        return np.log(ssr * np.linalg.inv(gram).diagonal()[list(terms).index("p")])

    values = errors[:, 0]
    variance = np.linalg.inv(approx_hess(values, loss))
    assert variance @ approx_fprime(values, loss, centered=True).ravel() == approx(0, abs=1e-5)
    assert errors[:, 1] == approx(np.sqrt(variance.diagonal()), rel=1e-3)
    gls = GLS(q, x, covariance(values)).fit()
    assert np.array(list(terms.values())) == approx(np.column_stack([gls.params, gls.bse]))
    assert candidate.residuals == approx(gls.wresid)
    slope = approx_fprime(values, log_variance, centered=True).ravel()
    dof = 2 / (2 / gls.df_resid + checked * slope @ variance @ slope)
    assert candidate.dof == approx(dof, rel=0.01)


@pytest.mark.parametrize("sample", ["everything"], indirect=True)
@pytest.mark.parametrize("order", [(1, 0), (0, 1), (2, 0), (1, 1)])
def test_against_arima(sample, frame, order):
    candidate, terms, errors = fitted(sample, order, checked=False)
    model = ARIMA(sample.q, frame[list(terms)].to_numpy(), (order[0], 0, order[1]), trend="n")
    ours = np.r_[[term.value for term in terms.values()], errors[:, 0]]
    ours = np.r_[ours, np.mean(candidate.residuals**2)]
    scale = np.r_[[term.se for term in terms.values()], errors[:, 1], ours[-1] / 7]
    slope = optimize.approx_fprime(0 * ours, lambda z: model.loglike(ours + z * scale), 1e-5)
    assert slope == approx(0, abs=2e-3)


@pytest.mark.parametrize("restricted", [False, True])
@pytest.mark.parametrize("order", [(1, 0), (0, 1), (2, 0)])
def test_a_start_on_the_edge_does_not_stay_there(order, restricted):
    errors = lfilter([1, 0.3], [1, -0.2], np.random.default_rng(1).normal(size=60))
    fit = ols(errors, {"constant": np.ones(60)})
    likelihood = Likelihood(fit.regressors, fit.residuals, restricted=restricted)
    edge, inside = (
        likelihood.maximise(order, [start, 0.0][: sum(order)]) for start in (math.pi / 2, 0.3)
    )
    assert edge.deviance == approx(inside.deviance, abs=1e-5)


def test_a_flat_approach_to_a_unit_root_converges():
    p = [-136, -114, -65, -63, -20, -46, -22, -39, -74, -52]
    p += [-98, -206, -135, -52, 28, 32, 72, 156, 100, 186]
    q = [-142, -23, 212, 255, 320, 126, 12, 9, -141, -276]
    q += [-473, -534, -529, -431, -229, -192, -82, -15, -42, -8]
    sample = Sample(np.array(q) / 1000, np.array(p) / 1000, {}, Terms(20), 1)
    assert fitted(sample, (1, 0), checked=True)[0].ar_root.value > 0.999


def test_a_root_on_the_edge_has_no_standard_error():
    rng = np.random.default_rng(0)
    p = rng.normal(size=40)
    sample = Sample(p + np.diff(rng.normal(size=41)), p, {}, Terms(40), 1)
    root = fitted(sample, (0, 1), checked=False)[0].coefficients["MA(1)"]
    assert root.value == approx(-1, abs=1e-3)
    assert math.isnan(root.se) and math.isnan(root.t)


@pytest.mark.parametrize(
    ("ar", "ma", "name"),
    [
        ([-0.7], [], "AR(1)"),
        ([], [0.7], "MA(1)"),
        ([-1.1, 0.6], [], "AR(2)"),
        ([-0.7], [0.7], "ARMA(1,1)"),
    ],
)
def test_bic_finds_the_order(ar, ma, name):
    p, shocks = np.random.default_rng(2).normal(size=(2, 400))
    sample = Sample(p + lfilter([1, *ma], [1, *ar], shocks), p, {}, Terms(400), 1)
    assert f" {name} errors" in fitted(sample, None, checked=True)[0].specification
