"""Each method against other software, dense matrices or published figures."""

import numpy as np
import pandas as pd
import pytest
import scipy.linalg
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from linearmodels.iv import IV2SLS, IVLIML

import tsarm
from tsarm import estimate_panel
from tsarm.panel import structure
from tsarm.panel.methods import feenstra_columns, fit_method
from tsarm.panel.moments import Moments

THETAS = ["theta0", "theta1", "theta2"]


def market(seed=0, origins=12, periods=9, **options):
    options = {"products": 1, "origins": origins, "periods": periods, "seed": seed} | options
    return tsarm.simulate.panel(**options).data


def estimate(data, **options):
    return estimate_panel(data, reference="X000", **options).table.iloc[0]


def linearmodels_fit(rows, method):
    dummies = pd.get_dummies(rows.exporter, drop_first=True, dtype=float)
    equation = (rows.y, rows[["const"]], rows[["x1", "x2"]], dummies)

    def fit(kind, weights=None):
        if kind == "2sls":
            return IV2SLS(*equation, weights=weights).fit(cov_type="unadjusted")
        model = IVLIML(*equation, weights=weights, fuller=int(kind == "fuller"))
        return model.fit(cov_type="unadjusted")

    first = fit("fuller" if method == "fuller" else "2sls")
    weights = 1 / (first.resids**2).groupby(rows.exporter).transform("mean")
    return first if method == "2sls" else fit("2sls" if method == "gmm" else method, weights)


@settings(max_examples=24)
@given(
    st.sampled_from(["2sls", "gmm", "liml", "fuller"]),
    st.integers(8, 25),
    st.integers(6, 14),
    st.floats(0, 0.25),
    st.integers(0, 9999),
)
def test_linearmodels_is_matched_on_random_panels(by_hand, method, origins, periods, gaps, seed):
    data = market(seed, origins, periods, gaps=gaps)
    rows = by_hand(data, "X000")
    ours, theirs = estimate(data, method=method), linearmodels_fit(rows, method)
    assert ours.nobs == len(rows)
    assert ours[THETAS].tolist() == pytest.approx(theirs.params.tolist(), rel=1e-6, abs=1e-8)


@pytest.mark.parametrize("method", ["2sls", "gmm", "liml", "fuller"])
def test_the_delta_method_matches_linearmodels_and_finite_differences(by_hand, method):
    data = market(1, 40, 14)
    theirs = linearmodels_fit(by_hand(data, "X000"), method)
    theta = theirs.params.to_numpy()[1:]

    def sigma(theta):
        return 1 + 2 / (np.sqrt(theta[1] ** 2 + 4 * theta[0]) - theta[1])

    gradient = np.array([sigma(theta + h) - sigma(theta - h) for h in 1e-7 * np.eye(2)]) / 2e-7
    expected = np.sqrt(gradient @ theirs.cov.to_numpy()[1:, 1:] @ gradient)
    ours = estimate(data, method=method, unconstrained=True)
    assert (ours.sigma, ours.se_delta) == pytest.approx((sigma(theta), expected), rel=1e-5)


def dense(rows):
    dummies = pd.get_dummies(rows.exporter, dtype=float).to_numpy()
    return rows[["y", "const", "x1", "x2"]].to_numpy(), dummies @ np.linalg.pinv(dummies)


@pytest.mark.parametrize("seed", range(4))
def test_hliml_equals_its_definition(by_hand, seed):
    data = market(seed)
    columns, projection = dense(by_hand(data, "X000"))
    np.fill_diagonal(projection, 0)
    vector = scipy.linalg.eigh(columns.T @ projection @ columns, columns.T @ columns)[1][:, 0]
    assert estimate(data, method="hliml")[THETAS].tolist() == pytest.approx(-vector[1:] / vector[0])


def test_ols_is_the_demand_equation_with_origin_effects(by_hand):
    data = market()
    rows = by_hand(data, "X000")
    theirs = sm.OLS(rows.dv, pd.get_dummies(rows[["dp", "exporter"]], dtype=float)).fit()
    ours = estimate(data, method="ols")
    assert (ours.sigma, ours.se_delta) == pytest.approx((1 - theirs.params.dp, theirs.bse.dp))
    assert not ours.reliable


def test_broda_weinstein_is_weighted_least_squares_on_means(by_hand):
    data = market()
    rows, inverse = by_hand(data, "X000"), 1 / data.set_index(["period", "exporter"]).quantity
    rows["const"] = sum(
        inverse[list(zip(rows.period - lag, rows.exporter, strict=True))].to_numpy()
        for lag in (0, 1)
    )
    means = rows.groupby("exporter")[["y", "const", "x1", "x2"]].mean()
    weights = rows.groupby("exporter").size() ** 1.5 / np.sqrt(means.const)
    theirs = sm.WLS(means.y, means[["const", "x1", "x2"]], weights).fit().params
    assert estimate(data, method="broda-weinstein")[THETAS].tolist() == pytest.approx(list(theirs))


def test_the_weak_identification_statistic_is_cragg_and_donalds(by_hand):
    data = market()
    rows = by_hand(data, "X000")
    columns, projection = dense(rows)
    regressors = columns[:, 2:] - columns[:, 2:].mean(axis=0)
    fitted, origins = projection @ regressors, rows.exporter.nunique()
    within = (regressors - fitted).T @ (regressors - fitted) / (len(rows) - origins)
    expected = scipy.linalg.eigvalsh(fitted.T @ fitted, within)[0] / (origins - 1)
    assert estimate(data, method="2sls").weak_f == pytest.approx(expected)


@pytest.mark.parametrize("method", ["2sls", "gmm", "liml", "fuller", "hliml", "broda-weinstein"])
def test_a_jackknife_replicate_is_the_fit_without_that_period(method):
    generator = np.random.default_rng(0)
    present = generator.random((3, 6, 14)) < 0.6
    present &= present.sum(axis=1, keepdims=True) >= 2
    dv, dp = generator.normal(size=(2, *present.shape)) * generator.uniform(0.2, 2, (2, 3, 1, 14))

    def thetas(present, jackknife):
        columns = feenstra_columns(dv * present, dp * present, present)
        with np.errstate(all="ignore"):
            return fit_method(method, Moments(columns, present, jackknife=jackknife))[0].theta

    for period in range(6):
        rest = present & (np.arange(6) != period)[:, None]
        assert np.allclose(thetas(present, True)[:, period + 1], thetas(rest, False)[:, 0])


@pytest.mark.parametrize("method", ["2sls", "gmm", "liml", "fuller"])
def test_the_published_fish_thetas(shared, method):
    published = pd.read_csv(shared / "published/fish_linearmodels.csv", dtype={"product": str})
    data = tsarm.read_trade(shared / "trade/fish.csv.gz", importer="FRA")
    table = estimate_panel(data, method=method, reference="largest").table
    both = published.merge(table, on=["importer", "product", "method", "reference", "nobs"])
    assert len(both) == 12
    assert np.allclose(both[["theta1_x", "theta2_x"]], both[["theta1_y", "theta2_y"]], 0, 1e-6)


def test_the_published_crude_oil_sigmas(shared):
    flows = pd.read_csv(shared / "trade/crude_oil.csv")
    published = pd.read_csv(shared / "published/crude_oil_feenstra.csv")
    assert len(published) == 10
    for importer, theta1, theta2, sigma in published.itertuples(index=False):
        wide = flows[flows.importer == importer].pivot(index="year", columns="exporter")
        wide = wide.reindex(range(2013, 2020))
        dv, dp = (np.log(x).diff() for x in (wide.value, wide.value / wide.quantity))
        reference = dp.count().idxmax()
        dv, dp = (x.sub(x[reference], axis=0).to_numpy()[None] for x in (dv, dp))
        present = np.isfinite(dp)
        columns = feenstra_columns(np.nan_to_num(dv), np.nan_to_num(dp), present)
        with np.errstate(all="ignore"):
            theta = fit_method("gmm", Moments(columns, present, jackknife=False, fewest=1))[0].theta
        assert theta.ravel() == pytest.approx([theta1, theta2], rel=1e-6)
        assert structure.elasticities(theta)[0].item() == pytest.approx(sigma, rel=1e-6)
