import pickle

import numpy as np
import pandas as pd
import pytest

import tsarm
from tsarm import InputError, estimate_nested, simulate
from tsarm.nested import search

NUMBERS = ["macro_sigma", "se", "ci_low", "ci_high", "sigma", "share_rejecting_rule_of_two"]


def same(first, second):
    np.testing.assert_allclose(first[NUMBERS], second[NUMBERS], rtol=1e-5)


def test_the_outside_sample_is_recovered(shared):
    truth = pd.read_csv(shared / "simulated/nested_truth.csv").groupby("sector").true_macro.first()
    table = estimate_nested(shared / "simulated/nested.csv.gz").table.set_index("sector")
    assert (table.macro_sigma - truth).abs().median() <= 0.15
    assert truth.between(table.ci_low, table.ci_high).sum() >= 5


def test_intervals_cover_and_a_true_rule_of_two_is_seldom_rejected():
    data, truth = simulate.nested(sectors=30, products=40, origins=10, ratio=2)
    found = estimate_nested(data)
    table, true = found.table.set_index("sector"), truth.groupby("sector").true_macro.first()
    assert true.between(table.ci_low, table.ci_high).mean() >= 0.9
    assert (found.products.pvalue_rule_of_two.dropna() < 0.05).mean() <= 0.1
    assert (found.products.pvalue_macro_not_below.dropna() < 0.05).mean() > 0.3


def test_errors_shrink_as_products_are_added():
    errors = []
    for products in (15, 150):
        data, truth = simulate.nested(sectors=8, products=products, origins=6)
        true = truth.groupby("sector").true_macro.first().to_numpy()
        errors.append((estimate_nested(data).table.best_fit - true).abs().median())
    assert errors[1] < 0.6 * errors[0]


def test_sawnwood_gets_micro_estimates_and_the_reason_for_no_macro_one(shared):
    found = estimate_nested(shared / "trade/sawnwood.csv")
    assert found.products.sigma.count() == 10
    assert found.table.macro_sigma.isna().all()
    assert set(found.table.status) == {"too_few_data"}
    assert "Too few products: 2" in " ".join(found.summary().split())


def test_a_sector_depends_on_its_own_data_only(small, result):
    alone = estimate_nested(small.data.query("sector == 'S02'").sample(frac=1, random_state=0))
    same(alone.table, result.table[1:])
    same(alone.pooled, alone.table)


def test_units_do_not_matter(small, result):
    data = small.data
    scale = 10.0 ** (pd.factorize(data.exporter + data["product"])[0] % 4)
    same(
        estimate_nested(data.assign(value=data.value * 1e3, quantity=data.quantity * scale)).table,
        result.table,
    )


def test_tariffs_are_part_of_value(small, result):
    data = small.data
    tariff = np.random.default_rng(0).uniform(0, 0.3, len(data)) * (data.exporter != "Home")
    same(
        estimate_nested(data.assign(value=data.value / (1 + tariff), tariff=tariff)).table,
        result.table,
    )


def test_importers_are_estimated_apart_whatever_the_jobs(small, result):
    other = simulate.nested(sectors=1, products=8, origins=6, periods=12).data.replace("Home", "Z")
    found = estimate_nested(pd.concat([small.data, other]), jobs=2)
    same(found.table[:2], result.table)
    same(found.pooled[:1], result.pooled)
    assert found.pooled.importer.tolist() == ["Home", "Z"]


def test_bad_sectors_say_why_and_the_others_run(small, result):
    def sector(name, **design):
        rows = simulate.nested(sectors=1, origins=8, **design).data
        return rows.assign(sector=name, product=name + rows["product"])

    abroad = sector("abroad", products=6).query("exporter != 'Home'")
    still = sector("still", products=6).assign(value=1.0, quantity=1.0)
    parts = [small.data, sector("alike", variety=0, products=20), sector("few", products=2)]
    table = estimate_nested(pd.concat([*parts, abroad, still])).table.set_index("sector")
    same(table[:2], result.table)
    assert table.status[2:].tolist() == ["too_few_data", "unidentified"] * 2
    assert table[["macro_sigma", "ci_low", "rho"]][2:].isna().all(axis=None)
    assert "6 (no changes against home sales)" in table.note["abroad"]
    assert "too alike" in table.note["alike"]


def test_a_search_that_does_not_converge_gives_no_number(small, monkeypatch):
    monkeypatch.setattr(search, "MOST_STEPS", 1)
    found = estimate_nested(small.data)
    assert set(found.table.status) == {"failed"}
    assert found.table[["macro_sigma", "best_fit"]].isna().all(axis=None)
    assert found.variants.query("not stacked").macro_sigma.notna().all()


def test_the_screens_account_for_every_product(small):
    data = small.data.drop(columns="sector")
    short = (data["product"] == "010001") & (data.period.dt.year > 2009)
    homeless = (data["product"] == "010002") & (data.exporter == "Home")
    found = estimate_nested(
        data[~short & ~homeless], concordance=small.truth[["product", "sector"]][1:]
    )
    products = found.products.set_index("product")
    assert products.screen[["010000", "010001", "010002"]].tolist() == [
        *("no sector", "too few observations", "no changes against home sales")
    ]
    assert products.sigma[["010000", "010002"]].notna().all()
    own = found.screens.query("sector == 'S01'")
    assert (own.removed.tolist(), own.remaining.tolist()) == ([0, 1, 1], [24, 23, 22])
    kept = products.query("sector == 'S01'")
    assert own.share.iloc[-1] == pytest.approx(
        kept.value[kept.screen == ""].sum() / kept.value.sum()
    )
    assert found.table.products.tolist() == [22, 25]
    assert found.screens.removed.sum() == 3


def test_the_sample_table_describes_the_first_period(small, result):
    rows = small.data.query("sector == 'S01'")[lambda d: d.period.dt.year == 2005]
    imports = rows.query("exporter != 'Home'").groupby("product").value
    expected = imports.size().mean(), (imports.sum() / rows.groupby("product").value.sum()).mean()
    assert result.sample.loc[0, ["origins", "penetration"]].tolist() == pytest.approx(expected)


def test_a_table_without_home_sales_is_refused(small):
    with pytest.raises(InputError, match=r"no home sales.*--production"):
        estimate_nested(small.data.query("exporter != 'Home'"))


def test_a_table_in_which_nothing_passes_is_explained(small, tmp_path):
    found = estimate_nested(small.data[small.data.period.dt.year == 2005])
    assert set(found.products.status) == set(found.table.status) == {"too_few_data"}
    assert (found.save(tmp_path) / "report.html").exists()


@pytest.mark.parametrize(
    "option",
    [{"method": "liml"}, {"stacked": "no"}, {"bootstrap": 5}, {"inner": 1}, {"min_products": 2}],
)
def test_bad_options_are_named(small, option):
    with pytest.raises(InputError, match=next(iter(option))):
        estimate_nested(small.data, **option)


def test_the_result_pickles_and_cannot_be_changed(result):
    table = result.table
    table["macro_sigma"] = 0.0
    assert (result.table.macro_sigma > 1).all()
    assert pickle.loads(pickle.dumps(result)).summary() == result.summary()


def test_labels_stay_text(small, tmp_path):
    found = estimate_nested(small.data.replace({"S01": "<b>$x^", "S02": "All sectors"}))
    page = (found.save(tmp_path, formats=["latex"]) / "report.html").read_text("utf-8")
    assert "<b>$x^" not in page + found._repr_html_()
    assert "&lt;b&gt;$x^" in page
    assert len(found.table) == 2


@pytest.mark.parametrize("is_saved", [False, True])
def test_the_result_feeds_compare_and_aggregate(small, result, is_saved, tmp_path):
    source, own = result.save(tmp_path, report=False) if is_saved else result, result.table
    comparison = tsarm.compare(source)
    pairs = {"sigma_series": "macro_sigma", "ci_low_series": "ci_low", "sigma_panel": "sigma"}
    for theirs, ours in (pairs | {"ci_high_panel": "sigma_ci_high"}).items():
        assert comparison.table[theirs].tolist() == pytest.approx(own[ours].tolist())
    assert comparison.calibration.macro_sigma.tolist() == pytest.approx(own.macro_sigma.tolist())
    assert set(comparison.calibration.sigma_source) == {"nested micro"}
    for columns, name, end in (
        (None, "macro_sigma", "ci_low"),
        ({"sigma": "sigma"}, "sigma", "sigma_ci_low"),
    ):
        parts = tsarm.aggregate(source, small.data, columns=columns).contributions
        np.testing.assert_allclose(parts[["sigma", "ci_low"]], own[[name, end]])


def test_either_step_can_be_set_against_the_other_family(small, result):
    sectors = small.truth[["product", "sector"]]
    table = tsarm.compare(result, tsarm.estimate_panel(small.data), concordance=sectors).table
    assert table.sigma_series.tolist() == result.table.macro_sigma.tolist()
    home = pd.DataFrame({"sector": ["S01", "S02"], "sigma": 1.0})
    assert tsarm.compare(home, result).table.sigma_panel.tolist() == result.table.sigma.tolist()


def test_imports_without_a_unit_value_still_count_against_home_sales():
    data, truth = simulate.nested(sectors=6, origins=10, missing_quantities=0.15)
    found, true = estimate_nested(data), truth.groupby("sector").true_macro.first().to_numpy()
    assert (found.table.best_fit - true).abs().median() < 0.15
    assert any("have no unit value" in warning for warning in found.run.warnings)


def test_an_outlier_loses_only_its_quantity(small):
    data = small.data
    slip = (data.index % 97 == 5) & (data.exporter != "Home")
    found = estimate_nested(
        data.assign(quantity=data.quantity * np.where(slip, 1e9, 1)), outliers=30
    )
    same(found.table, estimate_nested(data.assign(quantity=data.quantity.mask(slip))).table)


def test_home_sales_that_cannot_be_used_are_reported(small):
    data = small.data
    blank = (data.exporter == "Home") & (data.period.dt.year == 2010)
    found = estimate_nested(data.assign(quantity=data.quantity.mask(blank)))
    assert found.dropped.iloc[-1][["rows", "value"]].tolist() == pytest.approx(
        [50, data.value[blank].sum()]
    )
    assert any(warning.startswith("100 of 700 changes") for warning in found.run.warnings)


def test_one_nested_result_cannot_give_a_chosen_column_to_both_sides(result):
    with pytest.raises(InputError, match="two sides"):
        tsarm.compare(result, columns={"sigma": "best_fit"})
