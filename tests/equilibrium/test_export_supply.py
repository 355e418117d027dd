"""Farrokhi and Soderbery's (2020) model against its own equations and against other models."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import root

import tsarm
from tsarm import InputError, simulate

GENERATOR = np.random.default_rng(0)
SIGMA, ETA, PHI = GENERATOR.uniform([[[2]], [[3]], [[0]]], [[[4]], [[6]], [[0.15]]], (3, 3, 2))
EPSILON = np.array([[1.6], [2.0], [3.0]])
TOTAL = EPSILON / (1 - (EPSILON - 1) * PHI)  # (13)
EXCESS = TOTAL * (1 - 1 / EPSILON) / (ETA - 1)  # (14)
FLOWS = simulate.world(regions=3, sectors=2, input_share=0).economy["flows"]
TABLE = (
    FLOWS.query("importer == 'R01'")[["exporter", "sector"]]
    .rename(columns={"exporter": "region"})
    .assign(sigma=SIGMA.ravel(), total_supply=TOTAL.ravel(), excess_supply=EXCESS.ravel())
)


def run(shock, table=TABLE, flows=FLOWS, **options):
    return tsarm.counterfactual(flows, table, shock, model="export-supply", **options)


def by_equations(form, tariffs, iceberg, productivity, taste, weight):
    """Solve (19) to (24) for prices, or (A.1) to (A.8) for wages. Returns the flows and prices."""
    old, duties = (FLOWS[name].to_numpy().reshape(3, 3, 2) for name in ("value", "tariff"))
    output, bought = old.sum(axis=1), old * (1 + duties)
    shares, beta = output / output.sum(axis=1, keepdims=True), bought.sum(axis=0) * weight
    deficits, beta = (
        old.sum(axis=(0, 2)) - output.sum(axis=1),
        beta / beta.sum(axis=1, keepdims=True),
    )

    def evaluate(logs):
        own, income, spending = (
            np.exp(logs[:6]).reshape(3, 2),
            np.exp(logs[6:9, None]),
            np.exp(logs[9:, None]),
        )
        if form == "prices":
            revenue = (productivity * own) ** TOTAL * income ** (1 - TOTAL)
            price = (income / productivity) ** EXCESS * own ** (1 - EXCESS)
        else:
            revenue = income ** (1 - EPSILON) * own**EPSILON
            price = own / productivity * (revenue / own) ** -(1 / (ETA - 1) + PHI)
        pull = (
            bought
            / bought.sum(axis=0)
            * taste
            * (price[:, None] * iceberg * (1 + tariffs) / (1 + duties)) ** (1 - SIGMA)
        )
        flows = pull / pull.sum(axis=0) * beta * spending / (1 + tariffs)
        earned = (revenue * output).sum(axis=1)
        ratios = [
            flows.sum(axis=1) / (revenue * output),
            (shares * revenue).sum(axis=1) / income[:, 0],
            (earned + deficits + (flows * tariffs).sum(axis=(0, 2))) / spending[:, 0],
            earned.sum() / output.sum(),
        ]
        return (
            np.log(np.concatenate([np.ravel(x) for x in ratios])),
            flows,
            pull.sum(axis=0) ** (1 / (1 - SIGMA)),
        )

    start = np.append(np.zeros(9), np.log(bought.sum(axis=(0, 2))))
    errors, flows, prices = evaluate(
        root(lambda x: evaluate(x)[0], start, method="lm", tol=1e-14).x
    )
    assert np.abs(errors).max() < 1e-11
    return flows, prices


@pytest.mark.parametrize("form", ["prices", "wages"])
def test_the_price_form_and_the_wage_form_give_our_equilibrium(form):
    generator = np.random.default_rng(1)
    iceberg, taste = generator.uniform(0.9, 1.1, (2, 3, 3, 2))
    productivity, weight = generator.uniform(0.9, 1.1, (2, 3, 2))
    tariffs = FLOWS.tariff.to_numpy().reshape(3, 3, 2) * 2
    own = TABLE[["region", "sector"]]
    rows = [
        FLOWS.drop(columns="value").assign(
            tariff=tariffs.ravel(), iceberg=iceberg.ravel(), taste=taste.ravel()
        ),
        own.rename(columns={"region": "exporter"}).assign(
            importer="*", productivity=productivity.ravel()
        ),
        own.rename(columns={"region": "importer"}).assign(exporter="*", taste=weight.ravel()),
    ]
    found = run(pd.concat(rows))
    flows, prices = by_equations(form, tariffs, iceberg, productivity, taste, weight)
    assert found.flows.value_after.to_numpy() == pytest.approx(flows.ravel(), rel=1e-8)
    assert found.sectors.price_pct.to_numpy() == pytest.approx(100 * (prices.ravel() - 1), abs=1e-6)
    split = (1 + found.table[["trade_pct", "specialization_pct", "direct_pct"]] / 100).prod(axis=1)
    assert (100 * (split - 1)).tolist() == pytest.approx(found.table.real_value_added_pct.tolist())


def test_formula_30_equals_the_solved_change_in_real_factor_income(shock):
    found = run(shock("R01", "R02", tariff=0.6, iceberg=1.1))
    sectors, regions = found.sectors, found.table
    spending = found.balance.expenditure.to_numpy().reshape(3, 2)
    beta, before = (
        spending / spending.sum(axis=1, keepdims=True),
        sectors.output_before.to_numpy().reshape(3, 2),
    )
    home = (sectors.home_share_after / sectors.home_share_before).to_numpy().reshape(3, 2)
    growth = 1 + sectors.output_pct.to_numpy().reshape(3, 2) / 100
    share = growth / np.average(growth, axis=1, weights=before, keepdims=True)
    trade, moves = (
        (home ** (-beta / (SIGMA - 1))).prod(axis=1),
        (share ** (beta * (EXCESS - 1) / TOTAL)).prod(axis=1),
    )
    for name, expected in (
        ("trade", trade),
        ("specialization", moves),
        ("real_value_added", trade * moves),
    ):
        assert regions[f"{name}_pct"].to_numpy() == pytest.approx(100 * (expected - 1), abs=1e-7)


def test_the_gains_from_trade_are_the_solved_loss_in_autarky(shock):
    found = run(shock(iceberg=1e6), deficits="zero").table
    assert found.gains_pct.tolist() == pytest.approx(
        (-found.real_value_added_pct).tolist(), abs=1e-3
    )
    assert found.gains_specialization_pct.tolist() == pytest.approx(
        (-found.specialization_pct).tolist(), abs=1e-3
    )


def test_an_independent_solver_is_matched(shared):
    folder = shared / "simulated/export_supply"
    found = run(
        folder / "shock.csv", folder / "elasticities.csv", folder / "economy"
    ).table.real_income_pct
    assert found.tolist() == pytest.approx(
        pd.read_csv(folder / "expected.csv").real_income_pct.tolist(), abs=1e-4
    )


@pytest.mark.parametrize("mobility", [np.inf, 1.5])
def test_without_scale_effects_it_is_the_other_model_under_perfect_competition(shock, mobility):
    cut, sigmas = shock(importer="R02", tariff=0), TABLE[["region", "sector", "sigma"]]
    expected = tsarm.counterfactual(FLOWS, sigmas, cut, mobility=mobility)
    given = sigmas.assign(total_supply=1 + mobility, excess_supply=0)
    for found in (
        run(cut, given),
        run(cut, sigmas, special_case="eaton-kortum", mobility=mobility),
    ):
        for ours, theirs in ((found.table, expected.table), (found.sectors, expected.sectors)):
            pd.testing.assert_frame_equal(ours[theirs.columns], theirs, atol=1e-6)


@pytest.mark.parametrize(
    ("case", "mobility", "phi", "eta", "expected"),
    [  # the nine rows of their tables 1 and 6, with a sigma of 5
        ("eaton-kortum", np.inf, 0, np.nan, 0),
        ("eaton-kortum", np.inf, 0.1, np.nan, 0.1),
        ("eaton-kortum", 1, 0, np.nan, -0.5),
        ("eaton-kortum", 1, 0.1, np.nan, -0.45),
        ("krugman", np.inf, 0, np.nan, 0.25),
        ("krugman", np.inf, 0, 11, 0.1),
        ("krugman", np.inf, 0.1, np.nan, 0.35),
        ("krugman", 1, 0, np.nan, -0.375),
        ("krugman", 1, 0.1, np.nan, -0.325),
    ],
)
def test_the_special_cases(case, mobility, phi, eta, expected):
    table = pd.DataFrame({"sector": ["*"], "sigma": 5, "eta": eta})
    found = run(None, table, special_case=case, mobility=mobility, external_returns=phi)
    assert found.elasticities.specialization.tolist() == pytest.approx([expected] * 2)
    assert any("not unique" in note for note in found.run.warnings) == (expected > 0.25)


def test_a_small_tariff_on_a_small_sector_passes_through_as_in_partial_equilibrium(shock):
    # With fixed incomes and other buyers' price indices unmoved, (29) is exact.
    flows = FLOWS.assign(
        value=FLOWS.value
        * np.where(FLOWS.sector == "S01", 1e-4 * np.where(FLOWS.exporter == "R01", 1e-3, 1), 1)
    )
    row = run(shock("R01", "R02", "S01", iceberg=1.0001), flows=flows).pass_through.iloc[0]
    assert row.partial < 0.995
    assert [row.full, row.single] == pytest.approx([row.partial] * 2, abs=2e-4)


def test_pass_through_one_at_a_time_is_that_of_a_shock_to_one_sector(shock):
    both, one = (
        run(shock("R01", "R02", sector, tariff=0.5)).pass_through for sector in ("*", "S02")
    )
    assert both.single[1] == pytest.approx(one.full[0])
    assert both.full[1] < both.single[1] - 0.005


def test_home_market_effects_equal_a_shock_to_taste(shock):
    seen = []
    effects = run(None, home_market=True, progress=lambda *done: seen.append(done)).home_market
    moved = run(shock(importer="R02", sector="S02", taste=1.001)).sectors.iloc[3]
    expected = [moved.exports_pct / 0.1, moved.imports_pct / 0.1]
    assert effects.iloc[3][["export_elasticity", "import_elasticity"]].tolist() == pytest.approx(
        expected, abs=2e-3
    )
    assert seen[-1] == (6, 6)
    table = pd.DataFrame({"sector": ["*"], "sigma": 4})
    for case, mobility, effect in (("krugman", np.inf, "strong"), ("eaton-kortum", 1, "none")):
        assert set(
            run(
                None, table, special_case=case, mobility=mobility, home_market=True
            ).home_market.effect
        ) == {effect}


def test_the_model_runs_on_naftas_flows(shared):
    table = pd.read_csv(shared / "nafta/elasticities.csv").assign(
        total_supply=2.2, excess_supply=0.9
    )
    found = run(shared / "nafta/shock.csv", table, shared / "nafta/economy")
    assert found.residual < 1e-10
    assert found.table.set_index("region").real_value_added_pct.idxmax() == "Mexico"
    assert found.pass_through.full.notna().all()


def test_the_estimators_table_is_accepted_as_it_is(shock, tmp_path):
    data = simulate.supply(countries=4, products=2, periods=60).data
    supply = tsarm.estimate_supply(data)
    found = run(
        shock("C01", "C02", tariff=0.5),
        supply.save(tmp_path, report=False),
        data,
        draws=20,
        home_market=True,
    )
    used, known = found.elasticities, supply.table.specialization.notna()
    assert used.specialization[known].tolist() == pytest.approx(
        supply.table.specialization[known].tolist()
    )
    assert any("specialization is empty in 4 of 12 rows" in note for note in found.run.warnings)
    assert (found.table.gains_pct_ci_low < found.table.gains_pct_ci_high).all()
    assert "Home-market effects" in (found.save(tmp_path / "war") / "report.html").read_text(
        "utf-8"
    )


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (TABLE.drop(columns="total_supply"), {}, "--special-case"),
        (TABLE.assign(total_supply=0), {}, "must not be 0"),
        (TABLE, {"smooth": True}, "--smooth"),
        (TABLE, {"mobility": 1}, "without --special-case"),
        (TABLE.assign(sigma=1), {"special_case": "krugman"}, "above 1"),
        (TABLE[1:], {}, "no sigma for 'S01' in 'R01'"),
    ],
)
def test_what_the_model_cannot_use_is_named(table, options, message):
    with pytest.raises(InputError, match=message):
        run(None, table, **options)


def test_merged_regions_get_their_mean_specialization():
    table = TABLE.assign(total_supply=[2, 2, 2, 2, -2.5, -2.5], excess_supply=0)
    used = run(None, table, merge_regions={"R01": "R01", "*": "Z"}).elasticities
    assert used.specialization.tolist() == pytest.approx([-0.5, -0.5, -0.05, -0.05])


def test_the_rest_of_the_world_serves_regions_without_rows():
    table = TABLE.query("region != 'R03'").replace("R02", "Rest of the world")
    assert run(None, table).elasticities.sigma.tolist() == SIGMA[[0, 1, 1]].ravel().tolist()


def test_draws_that_break_uniqueness_are_counted(shock):
    table = pd.DataFrame(
        {
            "sector": ["*"],
            "sigma": 3,
            "total_supply": 2,
            "excess_supply": 1.8,
            "excess_supply_se": 0.3,
        }
    )
    found = run(shock(tariff=0.1), table, draws=40)
    doubtful = (found.draws.solved & ~found.draws.unique).sum()
    assert 0 < doubtful < 20
    assert any(note.startswith(f"In {doubtful} of the") for note in found.run.warnings)
