"""The model in changes against Oliveira and Cordeiro's (2024) firm-level equations in levels."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import root

from tsarm import counterfactual

# Three regions and two factors. Sector 0 has perfect competition, and sector 1 has firms.
SIGMA, OMEGA, ZETA, THETA = np.array([5.0, 4.0]), np.array([2.2, 2.6]), 1.7, 1.5
S, GAMMA, HOME = SIGMA[1], ZETA * (SIGMA[1] - 1), np.eye(3)[..., None]
SHAPES = {"p": (3, 2), "y": (3, 2), "w": (3, 2, 2), "n": (3, 3), "m": (3,), "income": (3,)}


def draw_parameters():
    g = np.random.default_rng(3)
    costs = g.dirichlet([2, 2, 6, 4], (3, 2))
    return SimpleNamespace(
        inputs=costs[..., :2],
        factors=costs[..., 2:],
        alpha=g.dirichlet([5, 5], 3),
        beta=g.uniform(0.6, 0.8, (3, 2)),
        kappa=g.uniform(0.3, 0.7, (3, 3, 2)) * (1 - HOME),
        stock=g.uniform(0.7, 1.5, (3, 2)),
        supply=g.dirichlet([5, 5], (3, 2)).swapaxes(1, 2),
        fixed=g.uniform(0.3, 0.6, (3, 3)),
        entry=g.uniform(0.05, 0.1, 3),
        deficits=np.array([0.05, -0.02, -0.03]),
        tariff=g.uniform(0.05, 0.3, (3, 3, 2)) * (1 - HOME),
        tau=1 + g.uniform(0.1, 0.4, (3, 3, 2)) * (1 - HOME),
        productivity=np.ones((3, 2)),
    )


def evaluate(logs, e):
    parts = np.split(np.exp(logs), np.cumsum([np.prod(shape) for shape in SHAPES.values()])[:-1])
    p, y, w, n, m, income = (x.reshape(s) for x, s in zip(parts, SHAPES.values(), strict=True))
    z = (w**e.factors).prod(axis=2) * (p[:, None] ** e.inputs).prod(axis=2) / e.productivity  # (8)
    typical = (GAMMA / (GAMMA + 1 - S)) ** (1 / (S - 1)) * (n / m[:, None]) ** (-1 / GAMMA)  # (17)
    bilateral = (1 + e.tariff) * e.tau * z[:, None]  # (80)
    price = S / (S - 1) * bilateral[..., 1] / typical  # (11)
    bilateral[..., 1] = (n * price ** (1 - S)) ** (1 / (1 - S))  # (7)
    home = np.einsum("iik->ik", bilateral)
    foreign = (e.kappa * bilateral ** (1 - SIGMA)).sum(axis=0) ** (1 / (1 - SIGMA))  # (6)
    tiers = e.beta * home ** (1 - OMEGA), (1 - e.beta) * foreign ** (1 - OMEGA)
    spending = e.alpha * income[:, None] + np.einsum("ik,ikg->ig", z * y, e.inputs)  # (22) to (24)
    at_home, abroad = (tier / sum(tiers) * spending for tier in tiers)  # (1), (2)
    value = e.kappa * (bilateral / foreign) ** (1 - SIGMA) * abroad + HOME * at_home  # (3)
    quantity = (price / bilateral[..., 1]) ** -S * value[..., 1] / bilateral[..., 1]  # (4)
    revenue = price * quantity / (1 + e.tariff[..., 1])
    bundles = np.column_stack(
        [
            (e.tau * value / bilateral)[..., 0].sum(axis=1),  # (81)
            m * e.entry + (n * (e.fixed + e.tau[..., 1] * quantity / typical)).sum(axis=1),  # (27)
        ]
    )
    index = (e.supply * w ** (1 + THETA)).sum(axis=1, keepdims=True) ** (1 / (1 + THETA))  # (26)
    pay = w * e.supply * (w / index) ** THETA * e.stock[:, None]  # (25)
    flows = value / (1 + e.tariff)
    ratios = [
        sum(tiers) ** (1 / (1 - OMEGA)) / p,  # (5)
        bundles / y,
        e.factors * (z * y)[..., None] / pay,  # (28)
        revenue * (GAMMA + 1 - S) / (GAMMA * S) / (z[:, 1:] * e.fixed),  # (16)
        (revenue * n).sum(axis=1) * (S - 1) / (GAMMA * S) / (m * z[:, 1] * e.entry),  # (19)
        (pay.sum(axis=(1, 2)) + (flows * e.tariff).sum(axis=(0, 2)) + e.deficits) / income,  # (21)
        pay.sum() / 6,  # the numeraire
    ]
    found = SimpleNamespace(
        flows=flows, pay=pay, income=income, p=p, y=y, inputs=e.inputs * (z * y)[..., None]
    )
    return np.log(np.concatenate([np.ravel(each) for each in ratios])), found


def solve(e):
    logs = root(lambda x: evaluate(x, e)[0], np.zeros(39), method="lm", tol=1e-14).x
    errors, found = evaluate(logs, e)
    assert np.abs(errors).max() < 1e-11
    return found


def table(keys, **columns):
    shape = next(iter(columns.values())).shape
    labels = dict(zip(keys, np.indices(shape).reshape(len(shape), -1).astype(str), strict=True))
    return pd.DataFrame(labels | {name: values.ravel() for name, values in columns.items()})


def test_changes_equal_the_ratio_of_two_equilibria_in_levels():
    e = draw_parameters()
    before, pairs = solve(e), ["exporter", "importer", "sector"]
    economy = {
        "flows": table(pairs, value=before.flows, tariff=e.tariff),
        "inputs": table(["region", "sector", "input"], value=before.inputs),
        "factors": table(["region", "sector", "factor"], value=before.pay),
    }
    iceberg = 1 + np.random.default_rng(0).uniform(-0.1, 0.1, e.tau.shape) * (1 - HOME)
    e.tariff, e.tau = e.tariff * [[0.0], [2.0], [1.0]], e.tau * iceberg
    e.productivity[2, 1] = 1.05
    after = solve(e)

    gain = pd.DataFrame([{"exporter": "2", "importer": "*", "sector": "1", "productivity": 1.05}])
    shock = pd.concat([table(pairs, tariff=e.tariff, iceberg=iceberg), gain])
    elasticities = table(["sector"], sigma=SIGMA, macro_sigma=OMEGA, zeta=np.array([np.nan, ZETA]))
    result = counterfactual(economy, elasticities, shock, mobility=THETA)
    prices = ((after.p / before.p) ** e.alpha).prod(axis=1)
    expected = [
        (result.table.real_income_pct, after.income / before.income / prices),
        (
            result.table.real_value_added_pct,
            after.pay.sum((1, 2)) / before.pay.sum((1, 2)) / prices,
        ),
        (result.sectors.real_output_pct, after.y / before.y),
        (result.sectors.price_pct, after.p / before.p),
        (result.flows.value_pct, after.flows / before.flows),
    ]
    for found, ratio in expected:
        assert found.to_numpy() == pytest.approx(100 * (ratio.ravel() - 1), abs=1e-6)
        assert found.abs().max() > 1
