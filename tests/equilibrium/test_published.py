"""The model against other solvers, a closed form and Caliendo and Parro (2015)."""

import numpy as np
import pandas as pd
import pytest

from tsarm import EstimationError, counterfactual, simulate


def run(folder, elasticities=None, **options):
    own = folder / "elasticities.csv" if elasticities is None else elasticities
    return counterfactual(folder / "economy", own, folder / "shock.csv", **options)


@pytest.mark.parametrize(("mobility", "name"), [(np.inf, "expected"), (1, "expected_mobility_1")])
def test_an_independent_solver_is_matched(shared, mobility, name):
    expected = pd.read_csv(shared / f"simulated/melitz/{name}.csv").real_income_pct
    found = run(shared / "simulated/melitz", mobility=mobility).table.real_income_pct
    assert found.tolist() == pytest.approx(expected.tolist(), abs=1e-4)


def test_naftas_real_wages_are_those_of_caliendo_and_parro(shared):
    result = run(shared / "nafta", deficits="zero")
    rows = result.table.set_index("region").loc[["Canada", "Mexico", "USA"]]
    assert [float(f"{x:.3g}") for x in rows.real_value_added_pct] == [0.323, 1.72, 0.112]
    assert rows.real_income_pct.round(3).tolist() == [-0.110, 0.007, 0.074]
    assert result.residual < 1e-10
    assert any("Uses differ from purchases by 3.69%" in note for note in result.run.warnings)


def test_nafta_with_melitz_manufacturing_solves_or_names_what_explodes(shared):
    table = pd.read_csv(shared / "nafta/elasticities.csv")
    table["zeta"] = np.where(table.index.isin(range(2, 20)), 1.75, np.nan)
    assert run(shared / "nafta", table, ratio=2, mobility=1).residual < 1e-10
    with pytest.raises(EstimationError, match=r"explosive.*'Petroleum'.*--smooth"):
        run(shared / "nafta", table, ratio=2)


@pytest.mark.parametrize("zeta", [np.nan, 1.6])
@pytest.mark.parametrize("macro_sigma", [2.0, 4.0, 0.6])
def test_welfare_follows_the_home_share(zeta, macro_sigma, shock):
    flows = simulate.world(sectors=1, input_share=0, tariff=0).economy["flows"]
    table = pd.DataFrame(
        {"sector": ["S01"], "sigma": 4.0, "macro_sigma": macro_sigma, "zeta": zeta}
    )
    result = counterfactual(flows, table, shock("R01", iceberg=1.3), deficits="zero")
    inverse = 1 / (macro_sigma - 1) + (0 if np.isnan(zeta) else 1 / (3 * zeta) - 1 / 3)
    shares = result.sectors.home_share_after / result.sectors.home_share_before
    assert result.table.real_income_pct.tolist() == pytest.approx(
        (100 * (shares**-inverse - 1)).tolist(), abs=1e-7
    )
    assert result.table.real_income_pct.abs().max() > 0.5
