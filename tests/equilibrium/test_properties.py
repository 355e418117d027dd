"""What holds in any economy, also one that has zeros and does not balance."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tsarm import counterfactual, simulate

seeded = settings(max_examples=12, derandomize=True, deadline=None)
options = st.fixed_dictionaries(
    {"mobility": st.sampled_from([0, 1, 3]), "deficits": st.sampled_from(["fixed", "zero"])}
)


@st.composite
def cases(draw):
    seed, sizes = (
        draw(st.integers(0, 999)),
        {"regions": draw(st.integers(3, 5)), "sectors": draw(st.integers(2, 4))},
    )
    economy, elasticities = simulate.world(
        **sizes, zeros=draw(st.sampled_from([0, 0.3])), seed=seed
    )
    generator = np.random.default_rng(seed)
    noisy = {
        k: t.assign(value=t.value * generator.uniform(0.95, 1.05, len(t)))
        for k, t in economy.items()
    }
    rows = noisy["flows"].query("exporter != importer").drop(columns="value")
    changes = {
        "tariff": generator.uniform(0, 0.3, len(rows)),
        "iceberg": generator.uniform(0.9, 1.1, len(rows)),
    }
    return noisy, elasticities, rows.assign(**changes)


def changes(result):
    return np.concatenate(
        [
            t.filter(like="_pct").to_numpy().ravel()
            for t in (result.table, result.sectors, result.flows)
        ]
    )


@seeded
@given(cases(), options)
def test_no_shock_changes_nothing(case, own):
    economy, elasticities, _ = case
    same_tariffs = economy["flows"].drop(columns="value")
    assert np.abs(changes(counterfactual(economy, elasticities, same_tariffs, **own))).max() < 1e-6


@seeded
@given(cases(), options)
def test_walras_law_holds(case, own):
    result = counterfactual(*case, **own)
    flows, regions = result.flows, result.table.set_index("region")

    def deficits(rows, column):
        return rows.groupby("importer")[column].sum() - rows.groupby("exporter")[column].sum()

    # No equation of the solver's asks for these balances.
    kept = deficits(case[0]["flows"], "value") * (own["deficits"] == "fixed")
    assert deficits(flows, "value_after").tolist() == pytest.approx(kept.tolist(), abs=1e-5)
    prices = 1 + regions.price_pct / 100
    income = regions.income_before * (1 + regions.real_income_pct / 100) * prices
    revenue = (flows[f"value_{k}"] @ flows[f"tariff_{k}"] for k in ("before", "after"))
    assert regions.income_before.sum() - next(revenue) == pytest.approx(
        income.sum() - next(revenue)
    )


@seeded
@given(cases(), options, st.sampled_from([1e-9, 1e12]))
def test_units_and_the_order_of_rows_do_not_matter(case, own, scale):
    economy, elasticities, shock = case
    other = {name: rows.assign(value=rows.value * scale)[::-1] for name, rows in economy.items()}
    found = counterfactual(other, elasticities[::-1], shock[::-1], **own)
    assert changes(found) == pytest.approx(changes(counterfactual(*case, **own)), abs=1e-6)


@seeded
@given(st.integers(0, 999), st.booleans())
def test_a_balanced_economy_is_its_own_baseline(seed, smooth):
    result = counterfactual(*simulate.world(seed=seed), smooth=smooth, mobility=1)
    assert result.balance.baseline_output.tolist() == pytest.approx(result.balance.output.tolist())
    assert result.baseline_note.startswith("The data are an equilibrium")


@pytest.mark.parametrize("name", ["sigma", "macro_sigma"])
def test_an_elasticity_of_1_lies_between_its_neighbours(world, shock, name):
    def run(value):
        table = world.elasticities.assign(zeta=np.nan, **{name: value})
        return changes(counterfactual(world.economy, table, shock(importer="B", tariff=0.4)))

    exact, slope = run(1.0), (run(1.001) - run(0.999)) / 0.002
    for gap in (1e-13, -1e-9, 1e-6):
        assert run(1 + gap) == pytest.approx(exact + gap * slope, abs=1e-6)
    assert run(1.00999999) == pytest.approx(run(1.01000001), abs=1e-4)


def test_with_cobb_douglas_demand_home_shares_stay(world, shock):
    table = pd.DataFrame({"sector": ["*"], "sigma": 1})
    found = counterfactual(world.economy, table, shock(tariff=0.5)).sectors
    assert found.home_share_after.tolist() == pytest.approx(found.home_share_before.tolist())
