import numpy as np
import pandas as pd
import pytest

from tsarm import InputError, estimate_nested, simulate


@pytest.fixture(scope="module")
def data():
    return simulate.nested(sectors=1, products=12, origins=6, variety=1.2, gaps=0).data


@pytest.fixture
def imports(data):
    return data.query("exporter != 'Home'")


@pytest.fixture
def production(data):
    home = data.query("exporter == 'Home'").reset_index(drop=True)
    share = np.random.default_rng(0).uniform(0, 2, (2, len(home))) + 0.1
    exports = {"export_value": home.value * share[0], "export_quantity": home.quantity * share[1]}
    totals = {f"production_{k}": home[k] + exports[f"export_{k}"] for k in ("value", "quantity")}
    return home[["product", "period"]].assign(**totals, **exports)


def expect_same(found, data):
    assert found.table.best_fit[0] == pytest.approx(
        estimate_nested(data).table.best_fit[0], rel=1e-6
    )


@pytest.mark.parametrize("dropped", [[], ["importer"]])
def test_production_less_exports_gives_the_same_estimates(
    data, imports, production, dropped, tmp_path
):
    path = tmp_path / "production.csv"
    saved = production.assign(product=production["product"].astype(int)).rename(
        columns={"product": "Prodlist"}
    )
    saved.to_csv(path, sep=";", decimal=",", index=False)
    columns = {"production_product": "Prodlist"}
    found = estimate_nested(imports.drop(columns=dropped), production=path, columns=columns)
    expect_same(found, data)
    assert (found.home_sales.problem == "").all()
    assert found.run.inputs[-1]["path"] == str(path)


def test_exports_can_come_from_the_trade_table(data, imports, production):
    half = production[["product", "period"]].assign(
        exporter="Home",
        sector="S01",
        value=production.export_value / 2,
        quantity=production.export_quantity / 2,
    )
    trade = pd.concat([imports, half.assign(importer="X000"), half.assign(importer="X001")])
    own = production.drop(columns=["export_value", "export_quantity"]).assign(importer="Home")
    expect_same(estimate_nested(trade, production=own), data)
    gap = estimate_nested(
        trade[(trade.importer == "Home") | (trade.period.dt.year != 2012)], production=own
    )
    assert gap.home_sales.query("problem != ''").period.dt.year.tolist() == [2012] * 12
    with pytest.raises(InputError, match="exports of 'Home' are unknown"):
        estimate_nested(imports, production=own)


def test_each_row_without_home_sales_is_reported(imports, production):
    production = production.assign(unit="t", export_unit="T", firms=9)
    production.loc[0, "export_value"] = production.production_value[0] + 1
    production.loc[1, "export_quantity"] = production.production_quantity[1] + 1
    production.loc[2, "export_unit"] = "kg"
    production.loc[3, "production_quantity"] *= 1000
    production.loc[4, "export_value"] = np.nan
    production.loc[production["product"] == "010001", "firms"] = 2
    found = estimate_nested(imports, production=production)
    expected = ["value is zero or negative", "quantity is zero or negative", "different units"]
    for problem, words in zip(
        found.home_sales.problem, [*expected, "100 times", "missing"], strict=False
    ):
        assert words in problem
        assert any(problem in warning for warning in found.run.warnings)
    assert found.products.screen[:3].tolist() == ["", "too few firms", ""]
    assert found.table.nobs[0] == 11 * 14 - 5


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda rows: pd.concat([rows, rows[:1]]), "more than one row"),
        (lambda rows: rows.assign(production_value=-1.0), "negative or infinite"),
        (lambda rows: rows.drop(columns="export_quantity"), "export_quantity"),
        (lambda rows: rows.assign(product="x" + rows["product"]), "No product of the production"),
        (lambda rows: rows.assign(period=rows.period + 50), "no period in common"),
        (lambda rows: rows.assign(period=rows.period.dt.asfreq("Q")), "one frequency"),
    ],
)
def test_unusable_production_is_refused(imports, production, change, message):
    with pytest.raises(InputError, match=message):
        estimate_nested(imports, production=change(production))
