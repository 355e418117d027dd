"""The equations against the paper's formulas, linearmodels and scipy."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from linearmodels.iv import IV2SLS, IVLIML
from scipy.optimize import least_squares

import tsarm
from tsarm.nested import moments, search
from tsarm.nested.changes import against_index
from tsarm.panel.flows import as_flows

seeded = settings(max_examples=50, derandomize=True, deadline=None)
sigmas, rhos = st.floats(1.1, 12), st.floats(0.05, 0.95)


def printed_thetas(sigma, rho1, rho2):
    """The five thetas of (52)."""
    one, two = (sigma - 1) * (1 - rho1), (sigma - 1) ** 2 * (1 - rho1)
    return (
        *(rho1 / two, (2 * rho1 - 1) / one),
        *(-(1 + rho2 - 2 * rho1) / one, -(rho2 - 2 * rho1) / two, -(rho2 - rho1) / two),
    )


def expanded(p, v, m, sigma, rho1, macro_sigma, rho_f):
    first, second, third, fourth, fifth = printed_thetas(sigma, rho1, rho1 / rho_f)
    w = macro_sigma - 1
    fitted = (
        first * v**2 + second * p * v + w * (third * m * p + fourth * m * v) + w**2 * fifth * m**2
    )
    return p**2 - fitted


@seeded
@given(sigmas, rhos, sigmas, rhos)
def test_the_expanded_moment_52_is_the_product_of_the_residuals(sigma, rho1, macro_sigma, rho_f):
    p, v, m = np.random.default_rng(0).normal(size=(3, 8))
    s, w = sigma - 1, macro_sigma - 1
    demand = v + w * m + s * p  # (49)
    supply = p - rho1 * demand / s + rho1 / rho_f * w / s * m  # (50)
    product = demand * supply / ((1 - rho1) * s)
    assert expanded(p, v, m, sigma, rho1, macro_sigma, rho_f) == pytest.approx(product, abs=1e-8)

    terms = moments.joint_terms(np.array(1 / s), np.array(rho1 / (1 - rho1) / s), 0.0)
    k = w * (1 - rho_f) / rho_f
    ours = np.array([1, w, k, w * k, 0]) @ terms @ moments.joint_columns(p, v, m, np.ones(8))
    assert ours == pytest.approx(product, abs=1e-8)


@seeded
@given(sigmas, sigmas, st.integers(0, 1000))
def test_the_index_is_exact_for_ces_demand_with_fixed_tastes(sigma, macro_sigma, seed):
    generator = np.random.default_rng(seed)
    prices, tastes = generator.lognormal(0, 0.3, (6, 5)), generator.lognormal(0, 1, 4)
    prices[3] = prices[2]  # equal shares, whose log mean is 0 / 0
    weights = tastes * prices[:, :4] ** (1 - sigma)
    index = weights.sum(axis=1) ** (1 / (1 - sigma))
    ratio = (index / prices[:, 4]) ** (1 - macro_sigma)
    values = np.column_stack([weights * (ratio / weights.sum(axis=1))[:, None], np.ones(6)])
    rows = {"importer": "H", "exporter": np.tile(list("ABCDH"), 6), "product": "x"}
    rows |= {"period": np.repeat(range(2000, 2006), 5), "value": values.ravel()}
    trade = tsarm.read_trade(pd.DataFrame(rows | {"quantity": (values / prices).ravel()}))
    flows = as_flows(trade, side="imports", product_key="product")
    micro, macro = against_index(flows, flows.value)
    assert macro.price == pytest.approx(np.diff(np.log(index / prices[:, 4])), abs=1e-10)
    assert macro.value == pytest.approx((1 - macro_sigma) * macro.price, abs=1e-9)
    assert micro.dv[micro.used] == pytest.approx((1 - sigma) * micro.dp[micro.used], abs=1e-9)


def thetas_by_linearmodels(value, price, groups, method):
    dummies = pd.get_dummies(groups, drop_first=True, dtype=float).to_numpy()
    regressors = np.column_stack([value**2, price * value])
    equation = (price.to_numpy() ** 2, np.ones(len(price)), regressors, dummies)
    model, options = (IVLIML, {"fuller": 1}) if method == "fuller" else (IV2SLS, {})
    fit = model(*equation, **options).fit()
    if method != "2sls":
        weights = 1 / (fit.resids**2).groupby(groups.to_numpy()).transform("mean")
        fit = model(*equation, weights=weights.to_numpy(), **options).fit()
    return fit.params.to_numpy()[1:]


@pytest.mark.parametrize("method", ["2sls", "gmm", "fuller"])
def test_the_micro_and_unstacked_steps_equal_linearmodels(small, changes, method):
    found = tsarm.estimate_nested(small.data, method=method, stacked=False)
    for row in found.products[:3].itertuples():
        own = changes[changes["product"] == row.product]
        expected = thetas_by_linearmodels(own.v, own.p, own.exporter, method)
        assert [row.theta1, row.theta2] == pytest.approx(expected, rel=1e-7)
    macro = changes.drop_duplicates(["product", "period"])
    first, second = thetas_by_linearmodels(macro.x, macro.m, macro["product"], method)
    rho = 0.5 + np.sign(second) * np.sqrt(0.25 - 1 / (4 + second**2 / first))
    assert found.table.rho[0] == pytest.approx(rho, rel=1e-7)
    assert found.table.best_fit[0] == pytest.approx(
        1 + (2 * rho - 1) / (1 - rho) / second, rel=1e-7
    )


@pytest.mark.parametrize("method", ["2sls", "gmm"])
def test_the_stacked_step_equals_scipys_least_squares(small, changes, method):
    found = tsarm.estimate_nested(small.data, method=method)
    macro = changes.drop_duplicates(["product", "period"])
    joint = changes.merge(found.products[["product", "sigma", "rho"]].dropna(), on="product")
    groups = [macro["product"], joint["product"] + joint["exporter"]]

    def residuals(values):
        macro_sigma, rho, *constants = values
        w, x, m = macro_sigma - 1, macro.x, macro.m
        own = m**2 - rho / (w**2 * (1 - rho)) * x**2 - (2 * rho - 1) / (w * (1 - rho)) * m * x
        both = expanded(
            joint.p, joint.v + joint.x, joint.m, joint.sigma, joint.rho, macro_sigma, rho
        )
        return own - constants[0], both - constants[1]

    def means(rows):
        return np.concatenate(
            [u.groupby(g).transform("mean") for u, g in zip(rows, groups, strict=True)]
        )

    def solve(scale):
        tight = dict.fromkeys(("xtol", "ftol", "gtol"), 1e-14)
        return least_squares(lambda v: means(residuals(v)) * scale, [2, 0.3, 0, 0], **tight).x

    best = solve(1.0)
    if method == "gmm":
        best = solve(means([u**2 for u in residuals(best)]) ** -0.5)
    assert [found.table.best_fit[0], found.table.rho[0]] == pytest.approx(best[:2], rel=1e-5)


@seeded
@given(st.integers(0, 10_000))
def test_the_search_is_no_worse_than_a_fine_grid(seed):
    generator = np.random.default_rng(seed)
    first, second = (generator.normal(size=(size, 6)) for size in (3, 4))

    def value(w, k):
        one = np.ones_like(w)
        vectors = [one, -1 / (w * k), 1 / w - 1 / k], [one, w, k, w * k]
        return sum(
            ((np.transpose(v) @ f) ** 2).sum(axis=-1)
            for v, f in zip(vectors, (first, second), strict=True)
        )

    found = search.minimise((first @ first.T)[None], (second @ second.T)[None])
    grid = np.exp(np.meshgrid(*np.linspace(*search.ENDS, 300).T)).reshape(2, -1)
    assert found.converged[0]
    assert value(*np.exp(found.logs.T))[0] <= value(*grid).min() + 1e-9
