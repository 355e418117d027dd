"""The structural aggregates against finite differences of a CES economy, and worked cases."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tsarm import aggregate

SEEDS, SIZES = st.integers(0, 9999), st.integers(1, 7)
STEP = 1e-5


def index(shares, prices, elasticity):
    """The CES price index over the last axis, for shares at prices of 1."""
    power = 1 - np.asarray(elasticity)[..., None]
    if np.all(power == 0):
        return (prices**shares).prod(axis=-1)
    return (shares * prices**power).sum(axis=-1) ** (1 / power[..., 0])


def spending(base, sigma, gamma, prices, hold):
    """Spending by sector and source at new prices, holding nominal or real consumption fixed."""
    sector_base = base.sum(axis=1)
    sector_price = index(base / sector_base[:, None], prices, sigma)
    overall = index(sector_base / sector_base.sum(), sector_price, gamma)
    by_sector = sector_base * (sector_price / overall) ** (1 - gamma)
    by_sector *= overall if hold == "real" else 1
    return (
        base
        * ((by_sector / sector_base)[:, None])
        * (prices / sector_price[:, None]) ** (1 - sigma[:, None])
    )


def slope(function):
    return (np.log(function(np.exp(STEP))) - np.log(function(np.exp(-STEP)))) / (2 * STEP)


def draw(seed, sectors, *shape):
    generator = np.random.default_rng(seed)
    sigma = generator.uniform(1.1, 9, sectors) - 1.05 * (generator.random(sectors) < 0.2)
    sigma[np.abs(sigma - 1) < 0.05] = 0.5
    estimates = pd.DataFrame({"sector": list("abcdefg"[:sectors]), "sigma": sigma})
    return estimates, generator.lognormal(3, 1, (*shape, sectors, 2))


def value(result, measure, column="value"):
    return result.table.set_index("measure")[column][measure]


@given(SEEDS, SIZES, st.sampled_from([0.0, 0.1, 0.55, 1.0, 2.0]))
def test_the_import_measures_equal_finite_differences(seed, sectors, gamma):
    estimates, base = draw(seed, sectors)
    weights = estimates[["sector"]].assign(imports=base[:, 0], domestic=base[:, 1])
    result, sigma = aggregate(estimates, weights, gamma=gamma), estimates.sigma.to_numpy()

    def imports(price):
        return spending(base, sigma, gamma, np.array([price, 1]), "nominal")[:, 0].sum()

    def relative(price):
        totals = spending(base, sigma, 1.0, np.array([1, price]), "real").sum(axis=0)
        return totals[0] / totals[1]

    assert value(result, "import_price") == pytest.approx(1 - slope(imports), abs=1e-6)
    assert value(result, "substitution") == pytest.approx(1 + slope(relative), abs=1e-6)


@given(SEEDS, SIZES, st.integers(1, 5))
def test_the_export_measure_equals_finite_differences(seed, sectors, destinations):
    estimates, base = draw(seed, sectors, destinations)
    base[0, 1:2, 0] = 0  # a market that the exporter does not serve
    weights = pd.DataFrame(
        {
            "importer": np.repeat(list("VWXYZ"[:destinations]), sectors),
            "sector": np.tile(estimates.sector, destinations),
            "exports": base[..., 0].ravel(),
            "expenditure": base.sum(axis=-1).ravel(),
        }
    )

    def relative(price):
        prices, sigma = np.array([price, 1]), estimates.sigma.to_numpy()
        totals = sum(spending(each, sigma, 1.0, prices, "real").sum(axis=0) for each in base)
        return totals[0] / totals[1]

    assert value(aggregate(estimates, weights), "exports") == pytest.approx(
        1 - slope(relative), abs=1e-6
    )


TWO = pd.DataFrame({"sector": ["a", "b"], "sigma": [2.0, 5.0]})


def test_the_printed_import_formulas_in_a_worked_case():
    # Shares of imports 1/4, 3/4; of home sales 3/4, 1/4; of spending 1/2; imported 1/4, 3/4.
    result = aggregate(TWO, TWO[["sector"]].assign(imports=[10, 30], domestic=[30, 10]), gamma=0.5)
    eta = 0.25 * (-1 + 1.5 * 0.25 - 0.5 * 0.25 * 0.5) + 0.75 * (-4 + 4.5 * 0.75 - 0.5 * 0.75 * 0.5)
    assert value(result, "import_price", "as_printed") == pytest.approx(1 - eta)
    terms = (
        0.75 * 2 + 0.25 * 5,
        -0.5 * 1 * 0.75 + 0.5 * 4 * 0.25,
        -0.5 * 0.5 * 0.75 + 0.5 * 0.5 * 0.25,
    )
    assert value(result, "substitution", "as_printed") == pytest.approx(sum(terms))
    assert value(result, "substitution") == pytest.approx(sum(terms[:2]))


def test_the_printed_export_formula_in_a_worked_case():
    # Shares of exports 1/4, 3/4; of rivals' sales 3/4, 1/4; of spending 1/2; of markets 1/4, 3/4.
    weights = TWO[["sector"]].assign(importer="V", exports=[10, 30], expenditure=40)
    terms = (
        0.25 * 2 + 0.75 * 5,
        -0.5 * -1 * 0.25 + 0.5 * -4 * 0.75,
        0.5 * 0.5 * 0.25 - 0.5 * 0.5 * 0.75,
    )
    assert value(aggregate(TWO, weights), "exports", "as_printed") == pytest.approx(sum(terms))


# Import share in percent and elasticity, from table IX.3 of Tourinho, Kume and Pedroso.
TABLE_IX_3 = [
    *[(1.9, 3.59), (2.0, 3.36), (4.3, 2.42), (0.4, 2.23), (1.3, 2.16), (0.3, 2.03), (0.4, 1.86)],
    *[(12.3, 1.78), (0.6, 1.75), (1.9, 1.50), (0.7, 1.47), (4.3, 1.43), (2.5, 1.18), (10.8, 1.18)],
    *[(2.0, 1.01), (2.1, 0.98), (0.9, 0.75), (0.5, 0.61), (1.3, 0.57), (8.9, 0.41), (3.8, 0.40)],
    *[(5.2, 0.36), (1.0, 0.27), (12.0, 0.16), (5.3, 0.36), (4.6, 0.14), (0.5, -0.18), (1.8, -1.34)],
]


@pytest.mark.parametrize("whole", [1, 100])
def test_the_weighted_mean_of_table_ix_3(whole):
    table = pd.DataFrame(TABLE_IX_3, columns=["share", "sigma"]).rename_axis("sector").reset_index()
    result = aggregate(
        table[["sector", "sigma"]], table[["sector"]].assign(imports=table.share * whole / 100)
    )
    assert round(value(result, "weighted_mean"), 2) == 0.99
    assert round(value(result, "weighted_mean", "as_printed"), 2) == 0.93
    assert "93.6%" in value(result, "weighted_mean", "note")
