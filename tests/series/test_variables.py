import numpy as np
import pandas as pd
import pytest

from tsarm import InputError, estimate_series


def only(table, **options):
    return estimate_series(table, **{"break_date": None} | options).sectors[0]


def test_q_and_p_are_the_log_ratios(raw):
    table = raw(exchange_rate=np.linspace(1, 2, 68), tariff=0.25)
    data = only(table).data
    assert np.allclose(data.q, np.log(table.import_quantity / 1000))
    assert np.allclose(data.p, np.log(100 / (table.import_price * table.exchange_rate * 1.25)))


@pytest.mark.parametrize(
    ("tariff", "collected", "theta"),
    # Half of a 50% tariff is paid: 0.5 / (1 + 0.5 - 0.25), from equations (18) and (19).
    [(0.5, 0.25, 0.4), (0.5, 0.5, 1.0), (0.5, 0.0, 0.0), (0.5, 0.6, 1.0), (0.0, 0.0, 1.0)],
)
def test_exemptions_discount_the_tariff(raw, tariff, collected, theta):
    sector = only(raw(tariff=tariff, collected_tariff=collected))
    assert np.allclose(sector.data.p - only(raw()).data.p, -theta * np.log(1 + tariff))
    assert ("clipped" in sector.note) == (collected > tariff)


def test_a_collected_rate_alone_is_the_tariff(raw):
    sector = only(raw(collected_tariff=0.1))
    assert np.allclose(sector.data.p, only(raw(tariff=0.1)).data.p)
    assert "collected_tariff was taken as the tariff" in sector.note


def test_values_give_what_quantities_and_prices_give(raw):
    table = raw(domestic_price=np.linspace(90, 120, 68))
    expected = only(table).data[["q", "p"]]
    sales = table.domestic_quantity * table.domestic_price
    values = table.assign(import_value=table.import_quantity * table.import_price)
    forms = [
        values.assign(domestic_value=sales).drop(columns=["import_quantity", "domestic_quantity"]),
        values.assign(domestic_value=sales).drop(columns=["import_price", "domestic_price"]),
        table.assign(production_value=sales + 7, export_value=7).drop(columns="domestic_quantity"),
        expected.assign(period=table.period),
    ]
    for form in forms:
        assert np.allclose(only(form).data[["q", "p"]], expected)


def test_each_sector_may_use_its_own_columns(raw):
    by_value = raw(sector="Wood", import_quantity=np.nan)
    by_value["import_value"] = raw().import_quantity * raw().import_price
    result = estimate_series(pd.concat([raw(), by_value]), break_date=None)
    assert result["Wood"].sigma == pytest.approx(result["Steel"].sigma)


def test_months_become_quarters_by_sums_and_unit_values(raw):
    months = raw(206, "M", "1986-02", tariff=np.linspace(0.3, 0.1, 206))
    sector = only(months, convert_to="quarterly")
    months["value"] = months.import_quantity * months.import_price
    months["duty"] = months.value * months.tariff
    sums = months.groupby(months.period.dt.asfreq("Q")).sum(numeric_only=True).iloc[1:]
    assert list(sector.data.period) == list(sums.index)  # 1986Q1 lacks January
    assert np.allclose(sector.data.q, np.log(sums.import_quantity / 3000))
    assert np.allclose(sector.data.p, np.log(100 * sums.import_quantity / (sums.value + sums.duty)))
    assert "1 incomplete period" in sector.note


def test_volatility_is_the_variation_over_six_months(raw):
    months = raw(204, "M")
    ratio = 100 / months.import_price
    window = ratio.rolling(6, center=True, min_periods=3)
    expected = (window.std() / window.mean())[1::3]
    assert np.allclose(only(months, convert_to="quarterly").data.volatility, expected)
    assert "volatility" not in only(months, convert_to="quarterly", volatility=False).data


def test_a_month_without_imports_does_not_break_its_quarter(raw):
    months = raw(204, "M")
    months.loc[100, ["import_quantity", "import_price"]] = 0, np.nan
    assert len(only(months, convert_to="quarterly").data) == 68


def test_periods_cannot_be_split(raw):
    with pytest.raises(InputError, match="cannot be made monthly"):
        only(raw(), convert_to="monthly")


@pytest.mark.parametrize("header", ["demand", "trend", "step", "p(-1)"])
def test_a_control_removes_the_bias_of_leaving_it_out(raw, header):
    table = raw()
    demand = np.random.default_rng(4).normal(0, 0.1, 68) - np.log(table.import_price)
    table = table.assign(import_quantity=table.import_quantity * np.exp(demand), **{header: demand})
    assert only(table).sigma > 2.2
    assert only(table, controls=[header]).sigma == pytest.approx(1.5, abs=0.15)


def test_a_volatility_column_is_a_control(raw):
    volatility = np.random.default_rng(5).uniform(0, 0.2, 68)
    table = raw(volatility=volatility)
    table["import_quantity"] *= np.exp(2 * volatility)
    assert only(table).table.volatility_effect[0] == pytest.approx(2, abs=0.2)


@pytest.mark.parametrize(("values", "words"), [(np.nan, "is empty"), (3.0, "repeats other terms")])
def test_a_useless_control_is_left_out_with_a_note(raw, values, words):
    sector = only(raw(extra=values), controls="extra")
    assert words in sector.note
    assert sector.sigma == pytest.approx(only(raw()).sigma)
