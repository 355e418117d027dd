import pickle

import numpy as np
import pandas as pd
import pytest

import tsarm
from tsarm import InputError, estimate_panel
from tsarm.panel.methods import METHODS
from tsarm.panel.references import less_mean


def same(first, second, ignoring=("value",)):
    tables = (each.table.drop(columns=list(ignoring)) for each in (first, second))
    pd.testing.assert_frame_equal(*tables, rtol=1e-6, atol=1e-9)


@pytest.fixture
def one(simulated):
    return simulated.data.query("product == '010000'").assign(product="odd")


@pytest.mark.parametrize("reference", ["mean", "largest"])
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("spoil", "status", "words"),
    [
        (lambda d: d.query("exporter == 'X000'"), "too_few_data", "only one origin"),
        (lambda d: d.assign(quantity=np.nan), "too_few_data", "No row has a quantity"),
        (lambda d: d.assign(quantity=d.value / 7), "unidentified", "Unit values are constant"),
        (lambda d: d.assign(value=5.0), "unidentified", "Values are constant"),
        (lambda d: d.query("exporter < 'X004'"), "too_few_data", "--min-origins"),
        (lambda d: d[d.period.dt.year < 2011], "too_few_data", "--min-periods"),
        (lambda d: d[d.period.dt.year % 2 == 0], "too_few_data", "two periods in a row"),
    ],
)
def test_a_bad_product_gets_a_status_and_the_rest_run(
    simulated, one, spoil, status, words, method, reference
):
    good = simulated.data.query("product == '010001'")
    result = estimate_panel(pd.concat([good, spoil(one)]), method=method, reference=reference)
    assert (result["odd"].status, np.isnan(result["odd"].sigma)) == (status, True)
    assert words in result["odd"].note
    assert words in " ".join(result["odd"].summary().split())
    alone = estimate_panel(good, method=method, reference=reference).table
    assert result.table.sigma[:1].equals(alone.sigma)


def test_a_product_without_the_named_reference(simulated, one):
    data = pd.concat([simulated.data, one.query("exporter != 'X000'")])
    result = estimate_panel(data, reference="x000")
    assert "The reference, x000, has no trade" in result["odd"].note
    assert result["010000"].sigma > 1


def test_nothing_to_estimate_is_still_a_table(one):
    result = estimate_panel(one[:1], bootstrap=10, sensitivity=True)
    assert result.table.status.tolist() == ["too_few_data"]
    assert "Estimated 0 of 1" in result.summary()


def test_the_reference_has_most_periods_then_most_value(one):
    data = one.groupby("exporter").filter(lambda rows: len(rows) == 10)
    largest = data.groupby("exporter").value.sum().nlargest(3).index.tolist()
    data = pd.concat([one.query("exporter not in @data.exporter"), data])
    shortened = data.drop(index=data.query("exporter == @largest[0]").index[0])
    found = [
        estimate_panel(table, reference=rule).table.reference[0]
        for table in (data, shortened)
        for rule in ("largest", "second")
    ]
    assert found == [*largest[:2], *largest[1:]]


def test_the_mean_leaves_out_the_origin_itself_and_favours_steady_ones():
    changes = np.random.default_rng(0).normal(size=(2, 1, 30, 6)) * [1, 1, 1, 1, 1, 30]
    present = np.ones((1, 30, 6), dtype=bool)
    relative = less_mean(changes, present)
    weights = np.linalg.lstsq(changes[0, 0], (changes - relative)[0, 0, :, 0])[0]
    assert (weights[0], weights.sum()) == pytest.approx((0, 1))
    assert weights[5] < weights[1:5].min() / 3


@pytest.mark.parametrize("method", METHODS)
def test_units_row_order_and_common_shocks_change_nothing(simulated, method):
    data = simulated.data
    inflation = 1.3 ** (data.period.dt.year % 5)
    changed = data.assign(value=data.value * 1e3 * inflation, quantity=data.quantity / 77)
    shuffled = changed.sample(frac=1, random_state=0)
    ignoring = ("value", "theta0") if method == "broda-weinstein" else ("value",)
    same(estimate_panel(data, method=method), estimate_panel(shuffled, method=method), ignoring)


def test_jobs_change_nothing():
    data = tsarm.simulate.panel(products=200).data
    assert estimate_panel(data).table.equals(estimate_panel(data, jobs=2).table)


def test_tariffs_enter_values_and_unit_values(simulated, result):
    data = simulated.data.assign(
        tariff=np.random.default_rng(0).uniform(0, 0.5, len(simulated.data))
    )
    same(estimate_panel(data.assign(value=data.value / (1 + data.tariff))), result)


def test_no_change_spans_a_change_of_unit(one):
    late = one.period.dt.year >= 2012
    data = one.assign(unit=np.where(late, "t", "kg"))
    in_tonnes = data.assign(quantity=data.quantity / np.where(late, data.index % 7 + 2, 1))
    rescaled = data.assign(
        quantity=data.quantity * np.where(late, data.exporter.str[1:].astype(int) + 2, 1)
    )
    same(estimate_panel(data), estimate_panel(rescaled))
    assert estimate_panel(in_tonnes).table.nobs[0] < estimate_panel(one).table.nobs[0]


def test_every_row_is_used_or_accounted_for():
    data = tsarm.simulate.panel(products=2, origins=8, periods=6, gaps=0).data.assign(
        importer="X007"
    )
    data.loc[data.eval("exporter == 'X006'") & (data.period.dt.year == 2008), "quantity"] = np.nan
    result = estimate_panel(data)
    dropped = result.dropped.set_index("reason")
    assert dropped.rows.to_dict() == {
        "home sales": 12,
        "no quantity": 2,
        "no neighbouring period with the same unit and a known change": 2,
    }
    home = data.query("exporter == 'X007'").value.sum()
    assert dropped.share["home sales"] == pytest.approx(home / data.value.sum())
    assert result.table.nobs.tolist() == [6 * 5 + 3] * 2


def test_unconstrained_gives_the_raw_sigma():
    data = tsarm.simulate.panel(products=80, origins=10, periods=7).data
    held, raw = (estimate_panel(data, unconstrained=flag).table for flag in (False, True))
    assert {"ok", "boundary", "unidentified"} == set(held.status)
    assert raw.sigma.equals(held.sigma_unconstrained)
    assert raw.sigma[held.status == "ok"].equals(held.sigma[held.status == "ok"])
    assert held.omega[held.status == "boundary"].isin([0, np.inf]).all()
    assert held.sigma[held.status == "unidentified"].isna().all()
    for table in (held, raw):
        assert table.dropna(subset="sigma").eval("ci_low <= sigma <= ci_high").all()


def test_estimation_by_sector_sums_first(simulated):
    data = simulated.data.assign(sector=lambda d: np.where(d["product"] < "010005", "low", "high"))
    sums = data.groupby(["sector", "exporter", "period"])[["value", "quantity"]].sum().reset_index()
    expected = estimate_panel(sums.rename(columns={"sector": "product"})).table
    concordance = data[["product", "sector"]].drop_duplicates()
    for found in (
        estimate_panel(data, by="sector"),
        estimate_panel(simulated.data, concordance=concordance),
    ):
        assert found.table.sector.tolist() == ["high", "low"]
        assert np.allclose(found.table.theta1, expected.theta1)


def test_sensitivity_repeats_each_method_and_reference(simulated):
    others = estimate_panel(simulated.data, sensitivity=True).sensitivity
    assert len(others) == 12 * 7 * 3
    expected = estimate_panel(simulated.data, method="liml", reference="second").table.sigma
    found = others.query("method == 'liml' and reference == 'second'").sigma
    assert np.allclose(found, expected, equal_nan=True)


def test_each_portals_layout_gives_the_plain_tables_estimates(portal_files, tmp_path):
    data = tsarm.simulate.panel(products=3, origins=8, periods=7).data
    countries = ["ARG", "CHN", "DEU", "ESP", "FRA", "ITA", "NAM", "USA"]
    data["exporter"] = data.exporter.map(
        dict(zip(sorted(set(data.exporter)), countries, strict=True))
    )
    data = data.assign(
        importer="BRA",
        value=data.value.round() * 1000,
        quantity=data.quantity.round() * 1000 + 1000,
    )
    expected = estimate_panel(data).table
    files = portal_files(data, tmp_path)
    assert len(files) == 6
    for arguments in files.values():
        found = estimate_panel(tsarm.read_trade(**arguments)).table
        assert np.allclose(found[["theta1", "theta2"]], expected[["theta1", "theta2"]])


def test_results_pickle_and_cannot_be_changed(result):
    copy = pickle.loads(pickle.dumps(result))
    table = copy.table
    table["sigma"] = 0.0
    assert copy.table.equals(result.table)
    assert copy["010003"].origins.nobs.sum() == result.table.nobs[3]
    assert result.summary().startswith("SIMULATED")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"method": "best"}, "method must be one of"),
        ({"reference": "Atlantis"}, "'Atlantis' is not an exporter"),
        ({"side": "exports"}, "needs an importer column"),
        ({"side": "exports", "reference": "mean"}, "one reference exporter"),
        ({"exporter": "X001"}, "is for --side exports"),
        ({"bootstrap": 10**7}, "100,000"),
        ({"min_origins": 1}, "--min-origins"),
    ],
)
def test_a_bad_option_is_named(simulated, options, words):
    with pytest.raises(InputError, match=words):
        estimate_panel(simulated.data, **options)


def test_home_sales_are_known_in_any_case():
    data = tsarm.simulate.economy(sectors=1, products=2).data
    same(estimate_panel(data.assign(exporter=data.exporter.str.upper())), estimate_panel(data))


def test_summing_products_without_quantities_gets_a_warning(simulated):
    data = simulated.data.assign(sector="all")
    data["quantity"] = data.quantity.where(data["product"] < "010006")
    assert "biases" in estimate_panel(data, by="sector").summary()
