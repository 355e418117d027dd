import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.multitest import multipletests

import tsarm
from tsarm import InputError, compare
from tsarm.comparison.sector_series import sector_series


def normal(sigma, se, labels=None, key="sector"):
    labels = labels or [f"s{k:04}" for k in range(len(sigma))]
    return pd.DataFrame({key: labels, "sigma": sigma, "se": se})


def skewed(sigma, noise):
    table, reach = normal(sigma, np.nan), np.exp(1.96 * noise)
    return table.assign(ci_low=1 + (table.sigma - 1) / reach, ci_high=1 + (table.sigma - 1) * reach)


def test_normal_estimates_get_the_z_test_holms_adjustment_and_fiellers_interval():
    series, panel = (
        normal([2.0, 1.5, 3.0], [0.3, 0.2, 0.5]),
        normal([3.0, 3.2, 3.1], [0.4, 0.5, 0.2]),
    )
    table = compare(series, panel).table

    def z(ratio):
        return (panel.sigma - ratio * series.sigma) / np.hypot(panel.se, ratio * series.se)

    for name, ratio in (("pvalue_equal", 1), ("pvalue_rule_of_two", 2)):
        expected = 2 * stats.norm.sf(np.abs(z(ratio)))
        assert table[name].tolist() == pytest.approx(expected, rel=1e-4)
        assert table[f"{name}_adjusted"].tolist() == pytest.approx(
            multipletests(expected, method="holm")[1], rel=1e-4
        )
    assert z(table.ci_low_ratio).tolist() == pytest.approx([1.96] * 3, abs=1e-3)
    assert z(table.ci_high_ratio).tolist() == pytest.approx([-1.96] * 3, abs=1e-3)


@pytest.mark.parametrize(
    ("ratio", "true_null", "false_null"), [(1, "equal", "rule_of_two"), (2, "rule_of_two", "equal")]
)
def test_size_and_power_with_skewed_panel_errors(ratio, true_null, false_null):
    generator = np.random.default_rng(0)
    truth = generator.uniform(1.5, 3, 2000)
    series = normal(generator.normal(truth, 0.25), 0.25)
    table = compare(
        series,
        skewed(1 + (ratio * truth - 1) * generator.lognormal(0, 0.22, 2000), 0.22),
        draws=100,
    ).table
    assert 0.03 <= (table[f"pvalue_{true_null}"] < 0.05).mean() <= 0.07
    assert (table[f"pvalue_{false_null}"] < 0.05).mean() >= 0.8
    assert (table.ci_low_ratio.le(ratio) & table.ci_high_ratio.ge(ratio)).equals(
        table[f"pvalue_{true_null}"] >= 0.05
    )


def test_open_missing_and_negative_estimates_get_a_note():
    series = normal([1.0, -0.5, np.nan, 1.0, 1.0], [0.1, 0.1, 0.1, 0.9, 0.1], list("abcde"))
    panel = normal([4.0] * 5, 0.5, list("abcdf")).assign(
        ci_high=[np.inf, 5, 5, 5, 5], status=["boundary", *["ok"] * 4]
    )
    table = compare(series, panel).table.set_index("sector")
    assert table.note.to_dict() == {
        "a": "The panel estimate is on a boundary. The panel interval is open.",
        "b": "The series estimate is not positive, so there is no ratio.",
        "c": "There is no series estimate.",
        "d": "",
        "e": "It is not in the panel table.",
        "f": "It is not in the series table.",
    }
    assert np.isinf(table.ci_high_ratio[["a", "d"]]).all()
    assert table.pvalue_equal.notna().tolist() == [True, True, False, True, False, False]


def test_estimates_without_intervals_get_no_test():
    table = compare(normal([2.0], np.nan), normal([4.0], np.nan)).table
    assert table.ratio[0] == 2
    assert table[["pvalue_equal", "ci_low_ratio"]].isna().all(axis=None)


def test_labels_match_loosely_and_one_table_may_lack_importers():
    series = normal([2.0, 3.0], 0.2, ["Iron ore", "07"])
    panel = normal([4.0, 5.0], 0.2, ["iron  ORE", "7"], "product")
    table = compare(series, pd.concat([panel.assign(importer=name) for name in "AB"])).table
    assert table[["importer", "sector", "sigma_panel"]].to_numpy().tolist() == [
        [importer, *rest] for importer in "AB" for rest in (["07", 5], ["Iron ore", 4])
    ]


@pytest.mark.parametrize(("how", "sigma"), [("median", 3), ("weighted", 7.7)])
def test_a_concordance_brings_products_to_sectors_and_loses_none(how, sigma):
    panel = normal([2.0, 3, 9, np.nan, 5], 0.3, ["0101", "0102", "0103", "0104", "0901"], "product")
    concordance = pd.DataFrame({"product": ["0101", "0102", "0103", "0104"], "sector": "Meat"})
    result = compare(
        normal([2.0], 0.2, ["meat"]),
        panel.assign(value=[1, 1, 8, 9, 9]),
        concordance=concordance,
        products=how,
    )
    table = result.table.set_index("sector")
    assert table.sigma_panel.to_dict() == pytest.approx({"0901": 5, "meat": sigma})
    assert table.products.to_dict() == {"0901": 1, "meat": 3}


def test_the_calibration_takes_the_preferred_then_the_next_then_the_pooled():
    series = normal([2.0, 0.9, 2.5, 0.2, 3.0], [0.2, 0.1, 0.2, 0.5, 0.2])
    panel = skewed([4.0, 5.0, 80.0, np.nan, 6.0], np.array([0.1, 0.1, 2.0, 0.1, 0.1]))
    result = compare(series, panel)
    assert result.calibration.iloc[:4, 1:5].to_numpy().tolist() == [
        [4.0, 2.0, "panel", "series"],
        [5.0, 2.5, "panel", "half the panel"],
        [5.0, 2.5, "twice the series", "series"],
        [5.5, 2.0, "pooled panel", "pooled series"],
    ]
    assert "outside the series interval" in result.calibration.note[1]
    assert "--floor 0" in " ".join(result.summary().split())
    assert compare(series, panel, floor=0).calibration.macro_sigma[1] == 0.9


def test_overall_figures_and_benchmarks():
    series, panel = normal([1.0, 2, 3, 4], 0.2), normal([3.0, 1, 7, 9], 0.2)
    result = compare(
        series, panel, benchmarks={"GTAP": normal([5.0, 6], np.nan, ["S0001", "other"])}
    )
    figures = result.overall.set_index("measure").value
    assert figures["rank_correlation"] == pytest.approx(
        stats.spearmanr(series.sigma, panel.sigma)[0]
    )
    assert figures[["share_panel_above", "mean_series", "median_panel"]].tolist() == [0.75, 2.5, 5]
    assert result.table.benchmark_GTAP.fillna(0).tolist() == [0, 5, 0, 0]
    assert "'other'" in result.summary()


@pytest.fixture(scope="module")
def economy():
    return tsarm.simulate.economy(sectors=2, periods=120, start_year=1900, seed=1)


def test_one_trade_table_gives_both_elasticities(economy):
    result = compare(economy.data, break_date=economy.truth.break_date[0])
    assert result.table.sigma_series.tolist() == pytest.approx(
        economy.truth.macro_sigma.tolist(), abs=0.3
    )
    assert result.table.sigma_panel.tolist() == pytest.approx(
        economy.truth.sigma.tolist(), rel=0.05
    )
    assert "independent" in result.summary()
    assert len(pickle.loads(pickle.dumps(result)).panel) == 16

    concordance = economy.data[["product", "sector"]].drop_duplicates()
    bare = compare(economy.data.drop(columns="sector"), concordance=concordance, break_date="1940")
    pd.testing.assert_frame_equal(bare.table, result.table)


def test_sector_prices_include_tariffs_and_ignore_units(economy):
    data = economy.data
    is_foreign, is_late = data.exporter != "Home", data.period.dt.year >= 1950
    changed = data.assign(
        tariff=0.25 * (is_foreign & is_late), quantity=data.quantity * data["product"].astype(int)
    )
    before, after = (sector_series(tsarm.read_trade(table)) for table in (data, changed))
    assert np.allclose(
        after.import_price / before.import_price, np.where(before.period.dt.year >= 1950, 1.25, 1)
    )
    assert np.allclose(after.domestic_price, before.domestic_price)


def test_what_cannot_be_compared_is_refused(economy):
    table = normal([2.0], 0.2)
    cases = {
        "only if it has home sales": (economy.data.query("exporter != 'Home'"),),
        "Fill in the gaps": (
            economy.data.assign(tariff=np.resize([0.3, np.nan], len(economy.data))),
        ),
        "No sector of the series": (table, normal([4.0], 0.2, ["other"])),
        "of exports cannot": (table, table.assign(exporter="A")),
        "time-series result first": (tsarm.estimate_panel(economy.data).table, table),
    }
    for words, arguments in cases.items():
        with pytest.raises(InputError, match=words):
            compare(*arguments)


def test_sawnwood_gives_ten_rows(shared):
    series = tsarm.estimate_series(shared / "series/sawnwood_annual.csv")
    result = compare(series, tsarm.estimate_panel(shared / "trade/sawnwood.csv"))
    assert len(result.table) == 10
    assert result.table.sigma_series.notna().all()
    assert (result.calibration[["sigma", "macro_sigma"]] > 1).all(axis=None)
