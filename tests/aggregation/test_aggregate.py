import pickle

import numpy as np
import pandas as pd
import pytest

import tsarm
from tsarm import InputError, aggregate
from tsarm.aggregation.spread import Spread, linear


@pytest.fixture
def estimates():
    numbers = {"sigma": [2.0, 3.0, 4.0, 6.0], "se": [0.2, 0.3, 0.4, 0.5]}
    return pd.DataFrame({"sector": ["01", "02", "Iron ore", "Wood"], **numbers})


@pytest.fixture
def weights(estimates):
    return estimates[["sector"]].assign(
        imports=[100.0, 200, 300, 400], domestic=[900.0, 500, 100, 700]
    )


def rows(*arguments, **options):
    return aggregate(*arguments, gamma=1, **options).table.set_index("measure")


def test_the_interval_of_a_weighted_mean_of_normal_estimates(estimates, weights):
    found, shares = (
        rows(estimates, weights, draws=50_000).loc["weighted_mean"],
        weights.imports / 1000,
    )
    margin = 1.96 * np.linalg.norm(shares * estimates.se)
    assert (found.value, found.ci_low, found.ci_high) == pytest.approx(
        (4.4, 4.4 - margin, 4.4 + margin), abs=0.01
    )


def test_one_sector_keeps_its_own_skewed_interval():
    found = rows(
        pd.DataFrame({"sector": ["a"], "sigma": 4.0, "ci_low": 2.0, "ci_high": 10.0}), draws=50_000
    )
    assert found.loc["mean", ["ci_low", "ci_high"]].tolist() == pytest.approx([2, 10], rel=0.02)


@pytest.mark.parametrize(("sectors", "noise"), [(3, 0.5), (60, 0.25), (300, 0.4)])
def test_intervals_cover_although_skewed_errors_bias_a_sum(sectors, noise):
    generator, covered = np.random.default_rng(0), 0
    for _ in range(150):
        truth, shares = 1 + generator.lognormal(1, 0.5, sectors), generator.dirichlet([2] * sectors)
        excess, reach = (truth - 1) * generator.lognormal(0, noise, sectors), np.exp(1.96 * noise)
        draws = Spread(1 + excess, 1 + excess / reach, 1 + excess * reach).draws(300, generator)
        _, low, high = draws.summarise(linear(shares))
        covered += low <= shares @ truth <= high
    assert covered >= 135


def test_contributions_add_up(estimates, weights):
    result = aggregate(estimates, weights)
    assert result.contributions.weighted_mean.sum() == pytest.approx(4.4)
    assert result.table.query("measure == 'import_price'").gamma.tolist() == pytest.approx(
        np.arange(1, 11) / 10
    )


def test_a_missing_estimate_is_left_out_and_reported(estimates, weights):
    missing = estimates.assign(sigma=[2, 3, 4, np.nan])
    found, smaller = rows(missing, weights), rows(estimates[:3], weights[:3])
    assert found.value.tolist() == pytest.approx(smaller.value.tolist())
    assert found.covered.tolist() == pytest.approx([0.6] * 5)
    assert "1 sector left out" in found.note["substitution"]


@pytest.mark.parametrize(("fill", "filled"), [("median", 3.0), ("mean", 3.0), (5, 5.0), ("5", 5.0)])
def test_a_missing_estimate_can_be_filled(estimates, weights, fill, filled):
    found = rows(estimates[:3], weights, fill=fill)
    assert found.value["weighted_mean"] == pytest.approx(2.0 + 0.4 * filled)
    assert (found.covered["weighted_mean"], found.value["mean"]) == pytest.approx((0.6, 3))
    assert "1 sector filled in" in found.note["weighted_mean"]


def test_boundary_and_unreliable_estimates_count_unless_left_out(estimates, weights):
    marked = estimates.assign(
        status=["ok", "ok", "ok", "boundary"], reliable=[True, False, True, False]
    )
    found = [rows(marked, weights, use=use).loc["mean"] for use in ("all", "interior", "reliable")]
    assert [(each.value, each.sectors) for each in found] == [(3.75, 4), (3, 3), (3, 2)]
    assert "1 sector on a boundary" in found[0].note


def test_an_open_interval_opens_a_mean_but_not_the_median(estimates, weights):
    found = rows(estimates.assign(ci_low=estimates.sigma - 0.5, ci_high=[3, 4, 5, np.inf]), weights)
    assert np.isinf(found.ci_high).to_dict() == {name: name != "median" for name in found.index}
    assert np.isfinite(found.ci_low).all()
    assert "open interval" in found.note["mean"]


def test_one_huge_estimate_is_named(estimates, weights):
    huge = estimates.assign(sigma=[2, 3, 4, 50_000]).drop(columns="se")
    assert "'Wood' (50000.00)" in rows(huge, weights).note["substitution"]
    assert rows(estimates, weights).note.eq("").all()


def test_negative_home_sales_are_reported_and_left_out(estimates, weights):
    table = weights.assign(production=weights.domestic + 50, exports=[50, 50, 400, 50]).drop(
        columns="domestic"
    )
    result, others = aggregate(estimates, table, gamma=1), weights.drop(index=2)
    found = result.table.set_index("measure")
    assert found.value["substitution"] == pytest.approx(
        rows(estimates, others).value["substitution"]
    )
    assert found.covered[["weighted_mean", "substitution"]].tolist() == pytest.approx([1, 0.7])
    assert "negative in 'Iron ore'" in result.summary()


def test_labels_match_despite_case_spacing_and_zeros(estimates, weights):
    result = aggregate(estimates, weights.assign(sector=["1", 2, "IRON  ORE", " wood"]), gamma=1)
    assert result.table.value.tolist() == rows(estimates, weights).value.tolist()
    assert "matched despite" in result.summary()


def test_no_sector_vanishes(estimates, weights):
    parts = aggregate(estimates[:3], weights[1:]).contributions.set_index("sector")
    assert parts.note.to_dict() == {
        "01": "It has no weight.",
        "02": "",
        "Iron ore": "",
        "Wood": "It is not among the estimates.",
    }


def test_row_order_changes_nothing(estimates, weights):
    assert aggregate(estimates, weights).table.equals(
        aggregate(estimates[::-1], weights[::-1]).table
    )


def test_the_swap_pairs_one_countrys_weights_with_anothers_elasticities(estimates, weights):
    other, heavier = (
        estimates.assign(sigma=[5.0, 4, 3, 2]),
        weights.assign(imports=[900, 10, 10, 10]),
    )

    def both(first, second):
        return pd.concat([first.assign(importer="A"), second.assign(importer="B")])

    swap = aggregate(both(estimates, other), both(weights, heavier), swap="B", gamma=1).swap
    found = (
        swap.query("measure == 'substitution'").set_index(["elasticities_of", "weights_of"]).value
    )
    assert found["A", "B"] == rows(estimates, heavier).value["substitution"]
    assert found["B", "A"] == rows(other, weights).value["substitution"]


def test_a_trade_table_gives_both_kinds_of_weights():
    flows = {
        ("A", "A"): 50,
        ("A", "B"): 20,
        ("B", "A"): 10,
        ("B", "B"): 70,
        ("C", "B"): 5,
        ("C", "C"): 9,
    }
    trade = pd.DataFrame(
        [
            (m, x, k, year, value * size + len(k), 1.0)
            for (m, x), value in flows.items()
            for k, size in (("a", 1), ("bb", 3))
            for year in (2000, 2001)
        ],
        columns=["importer", "exporter", "product", "period", "value", "quantity"],
    )
    sigmas = pd.DataFrame({"sector": ["a", "bb"], "sigma": [2.0, 5.0]})
    imports = sigmas[["sector"]].assign(imports=[21, 62], domestic=[51, 152])
    assert rows(sigmas.assign(importer="A"), trade).value.tolist() == pytest.approx(
        rows(sigmas, imports).value.tolist()
    )
    exports = pd.DataFrame(
        {
            "importer": list("BBCC"),
            "sector": ["a", "bb"] * 2,
            "exports": [11, 32, 0, 0],
            "expenditure": [82, 244, 16, 46],
        }
    )
    assert rows(sigmas.assign(exporter="A"), trade).value["exports"] == pytest.approx(
        rows(sigmas, exports).value["exports"]
    )


def test_a_result_its_file_and_its_folder_give_the_same(tmp_path):
    panel = tsarm.estimate_panel(tsarm.simulate.panel(products=30, origins=9, periods=7).data)
    panel.save(tmp_path, report=False, formats=["stata"])
    expected = aggregate(panel)
    assert np.isinf(panel.table.ci_high).any()
    for source in (tmp_path, tmp_path / "estimates.csv", tmp_path / "estimates.dta"):
        pd.testing.assert_frame_equal(aggregate(source).table, expected.table)
        assert aggregate(source).run.simulated
    assert pickle.loads(pickle.dumps(expected)).summary() == expected.summary()


def test_products_are_brought_to_the_weights_sectors():
    products = pd.DataFrame({"product": ["011", "012", "013", "021"], "sigma": [2.0, 3, 9, 5]})
    concordance = pd.DataFrame({"product": ["01", "02"], "sector": ["Meat", "Fish"]})
    weights = pd.DataFrame({"sector": ["Meat", "Fish"], "imports": [300, 100]})
    assert rows(products, weights, concordance=concordance).value["weighted_mean"] == 3.5


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda e, w: (pd.concat([e, e[:1]]), w), "'01' has more than one row"),
        (lambda e, w: (e, pd.concat([w, w[:1]])), "more than one row of weights"),
        (lambda e, w: (e, w.assign(imports=-1)), "negative imports"),
        (lambda e, w: (e.assign(ci_low=7, ci_high=8), w), "outside its own interval"),
        (lambda e, w: (e.drop(columns="sigma"), w), "no column was found for sigma"),
        (lambda e, w: (e, w[["sector", "domestic"]]), "no column was found for imports"),
        (lambda e, w: (e, w.assign(sector=list("wxyz"))), "No sector of the estimates"),
        (
            lambda e, w: (e, e[["sector"]].assign(importer="V", exports=9, expenditure=3)),
            "above expenditure",
        ),
    ],
)
def test_bad_tables_are_refused_with_the_cause(estimates, weights, spoil, words):
    with pytest.raises(InputError, match=words):
        aggregate(*spoil(estimates, weights))


@pytest.mark.parametrize(
    "options", [{"gamma": -1}, {"fill": "guess"}, {"use": "best"}, {"swap": "X"}, {"start": 2000}]
)
def test_bad_options_are_refused(estimates, weights, options):
    with pytest.raises(InputError, match=next(iter(options))):
        aggregate(estimates, weights, **options)


def test_fish_aggregates_by_importer(shared):
    panel = tsarm.estimate_panel(shared / "trade/fish.csv.gz")
    result = aggregate(panel, shared / "trade/fish.csv.gz", draws=200)
    means = result.table.query("measure == 'weighted_mean'").set_index("importer").value
    france = panel.table.query("importer == 'FRA'").dropna(subset="sigma")
    assert len(means) == 76
    assert means["FRA"] == pytest.approx(np.average(france.sigma, weights=france.value))


def test_rows_without_a_sigma_stay_while_remarks_and_totals_go(tmp_path):
    (tmp_path / "sigma.csv").write_text(
        "Title\nsector,sigma\nz,\na,2\nb,4\nIron ore,NA\nSource: own work\n"
    )
    (tmp_path / "weights.csv").write_text("sector,imports\na,300\nb,100\nTotal,400\n")
    result = aggregate(tmp_path / "sigma.csv", tmp_path / "weights.csv")
    assert result.contributions.sector.tolist() == ["Iron ore", "a", "b", "z"]
    assert result.table.covered.tolist() == [1, 1, 1]


@pytest.mark.parametrize(
    "amounts",
    [
        {"imports": [100, 300, 0], "domestic": [300, 200, 4000]},
        {"importer": "V", "exports": [10, 30, 0], "expenditure": [30, 50, 1000]},
    ],
)
def test_a_sector_without_trade_counts_without_an_elasticity(amounts):
    sigmas = pd.DataFrame({"sector": ["a", "b", "services"], "sigma": [2, 6, 50.0]})
    weights = sigmas[["sector"]].assign(**amounts)
    without, given = (
        aggregate(x, weights, gamma=0.1).table.value[2:] for x in (sigmas[:2], sigmas)
    )
    assert without.tolist() == pytest.approx(given.tolist())


@pytest.fixture
def products():
    numbers = {"sigma": [3, 40, 50.0], "se": [0.3, 9, 9], "value": 1}
    marks = {"status": ["ok", "Boundary", "boundary"], "reliable": ["yes", "no", "no"]}
    return pd.DataFrame({"product": ["0101", "0102", "0103"], **numbers, **marks})


@pytest.mark.parametrize("use", ["interior", "reliable"])
def test_products_are_screened_before_they_become_a_sector(products, use):
    found = rows(products, concordance=products[["product"]].assign(sector="A"), use=use)
    assert found.loc["weighted_mean", ["value", "covered"]].tolist() == pytest.approx([3, 1 / 3])


def test_a_sliver_of_a_product_hardly_counts_in_a_sectors_median(products):
    concordance = pd.DataFrame(
        {
            "hs": ["0101", *["0102", "0103"] * 2],
            "isic": list("AAABB"),
            "weight": [1, 0.01, 0.01, 0.99, 0.99],
            "other": "x",
        }
    )
    result = aggregate(products, concordance=concordance, columns={"sector": "isic"})
    assert result.contributions.sigma.tolist() == [3, 45]


def test_another_column_of_sigmas_does_not_inherit_the_intervals(estimates):
    found = rows(estimates.assign(old=9.0), columns={"sigma": "old"}).loc["mean"]
    assert found.value == 9
    assert np.isnan(found.ci_low)


def test_shares_are_known_by_their_header(estimates):
    shares, amounts = (
        rows(estimates, estimates[["sector"]].assign(**{k: 0.3})) for k in ("weight", "imports")
    )
    assert "sum to 120.0%" in shares.note["weighted_mean"]
    assert amounts.as_printed["weighted_mean"] == amounts.value["weighted_mean"]


def test_trade_that_the_concordance_lacks_lowers_the_coverage_and_negative_sales_are_told():
    trade, truth = tsarm.simulate.economy(sectors=2, products=2, periods=4)
    concordance = trade.query("sector == 'Chemicals'")[["product", "sector"]].drop_duplicates()
    trade.loc[trade.index[-1], "value"] = -1.0
    result = aggregate(
        truth[["sector", "sigma"]], trade.drop(columns="sector"), concordance=concordance
    )
    assert result.table.covered.max() < 0.99
    assert "negative" in result.summary()
