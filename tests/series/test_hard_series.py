"""Constant, short, gappy, zero and negative series. Any library warning fails a test."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

from tsarm import estimate_series

TIME = np.arange(68.0)


@pytest.mark.parametrize("break_date", ["1990Q4", "auto"])
@pytest.mark.parametrize(
    ("columns", "status", "words"),
    [
        ({"import_price": 80.0}, "unidentified", "price p is constant"),
        ({"import_quantity": 5.0}, "unidentified", "ratio q is constant"),
        ({"import_price": np.exp(0.01 * TIME)}, "unidentified", "only with the trend"),
        ({"length": 9}, "too_few_data", "not 9"),
        ({"length": 1}, "too_few_data", "not 1"),
        ({"import_quantity": 0.0}, "too_few_data", "a zero import_quantity in 1986Q1 and 67"),
        ({"domestic_quantity": -4.0}, "too_few_data", "a negative domestic_quantity"),
        ({"import_price": np.nan}, "too_few_data", "no import_price"),
        ({"domestic_price": np.where(TIME % 8, 100, np.nan)}, "too_few_data", "gaps"),
    ],
)
def test_a_bad_sector_gets_a_status_and_the_others_run(raw, columns, status, words, break_date):
    result = estimate_series(
        pd.concat([raw(), raw(sector="Bad", **columns)]), break_date=break_date
    )
    bad = result.table.set_index("sector").loc["Bad"]
    assert bad.status == status
    assert words in bad.note
    assert bad[["sigma", "se", "ci_low", "ci_high"]].isna().all()
    assert words in " ".join(result["Bad"].summary().split())
    assert result["Steel"].sigma == estimate_series(raw(), break_date=break_date)["Steel"].sigma


@pytest.mark.parametrize("hole", ["row", 0.0, -1.0, np.nan])
def test_a_gap_is_never_bridged(raw, hole):
    table = raw()
    if hole == "row":
        table = table.drop(index=10)
    else:
        table.loc[10, "import_quantity"] = hole
    sector = estimate_series(table, break_date=None)["Steel"]
    assert "1988Q4 to 2002Q4 (57 of 68 periods)" in sector.note
    assert sector.sigma == estimate_series(raw()[11:], break_date=None)["Steel"].sigma


def test_the_latest_of_two_equal_runs_is_used(raw):
    table = estimate_series(raw(41).drop(index=20), break_date=None).table
    assert (table.first_period[0], table.nobs[0]) == ("1991Q2", 20)
    assert "Short sample" in table.note[0]


def test_a_late_start_needs_no_note(raw):
    table = raw()
    table.iloc[:5, 2:] = np.nan
    sector = estimate_series(table, break_date=None)["Steel"]
    assert (len(sector.data), sector.note) == (63, "")


def test_an_exact_fit_is_flagged(raw):
    table = raw()
    table["import_quantity"] = table.import_price**-2
    sector = estimate_series(table)["Steel"]
    assert (sector.sigma, sector.se) == (pytest.approx(2), 0)
    assert "exact" in sector.note


def test_a_break_outside_one_sector_is_noted(raw):
    both = pd.concat([raw(), raw(44, start="1992-01", sector="Late")])
    result = estimate_series(both, break_date="1990Q4")
    assert (result["Steel"].break_date, result["Late"].break_date) == ("1990Q4", None)
    assert "outside this sample" in result["Late"].note


@pytest.mark.parametrize("date", ["1986Q2", "1986Q4", "2002Q2", "2002Q4"])
def test_a_break_near_an_end_still_gives_an_estimate(raw, date):
    sector = estimate_series(raw(), break_date=date)["Steel"]
    assert sector.sigma == pytest.approx(1.5, abs=0.15)


def test_no_sector_vanishes_outside_the_window(raw):
    both = pd.concat([raw(), raw(20, sector="Early")])
    table = estimate_series(both, start="1992", break_date=None).table
    assert table[["sector", "status", "nobs"]].to_numpy().tolist() == [
        ["Early", "too_few_data", 0],
        ["Steel", "ok", 44],
    ]


SHAPES = {
    "noise": lambda z: z,
    "walk": np.cumsum,
    "twice summed": lambda z: z.cumsum().cumsum() / 10,
    "spike": lambda z: 1.0 * (z == z.max()),
    "step": lambda z: 1.0 * (np.arange(len(z)) > z.argmax()),
    "stairs": lambda z: np.cumsum(z > 1.0) / 1.0,
    "zigzag": lambda z: (-1.0) ** np.arange(len(z)),
    "explosive": lambda z: 1.1 ** np.arange(len(z)) + z / 100,
}


@given(
    st.sampled_from([15, 16, 24]),
    st.sampled_from("YQ"),
    st.tuples(*[st.sampled_from(list(SHAPES))] * 2),
    st.sampled_from(["auto", "none", "1988"]),
    st.sampled_from(["checked", "paper"]),
    st.integers(0, 999),
)
def test_odd_shapes_get_an_estimate_or_a_reason(length, freq, shapes, date, procedure, seed):
    generator = np.random.default_rng(seed)
    q, p = (SHAPES[shape](generator.standard_normal(length)) for shape in shapes)
    table = pd.DataFrame({"period": pd.period_range("1986-01", periods=length, freq=freq)})
    result = estimate_series(table.assign(q=q, p=p), break_date=date, procedure=procedure)
    row = result.table.iloc[0]
    assert "internal error" not in row.note
    assert row.ci_low <= row.sigma <= row.ci_high if row.status == "ok" else row.note


@pytest.mark.parametrize("slipped", [TIME == 30, TIME >= 30])
def test_a_slip_or_a_change_of_unit_gets_a_caution(raw, slipped):
    sector = estimate_series(raw(domestic_price=np.where(slipped, 1000, 100)))["Steel"]
    assert "behind p jumps" in sector.note
    assert "1993Q3" in sector.note


def ready_made(raw, q, **columns):
    p = np.log(100 / raw().import_price.to_numpy())
    return pd.DataFrame({"period": raw().period, "q": q(p), "p": p, **columns})


@pytest.mark.parametrize(
    ("q", "options", "words"),
    [
        (
            lambda p: lfilter([1], [1, -1.05], p + np.sin(TIME**2) / 30),
            {"model": "lagged"},
            "unstable",
        ),
        (
            lambda p: lfilter([1], [1, -1.05], p + np.sin(TIME**2) / 30),
            {"model": "vec"},
            "unstable",
        ),
        (lambda p: lfilter([0.5], [1, -0.7], p), {}, "follows exactly"),
        (lambda p: 1.5 * p + (TIME > 30), {"break_date": "auto"}, "The fit is exact"),
    ],
)
def test_explosive_and_noiseless_series_get_a_caution(raw, q, options, words):
    assert (
        words in estimate_series(ready_made(raw, q), **{"break_date": None} | options).table.note[0]
    )


def test_a_tariff_beside_ready_made_logs_is_said_to_be_unused(raw):
    table = ready_made(raw, lambda p: p + np.sin(TIME**2) / 30, tariff=0.2)
    assert "without tariff" in estimate_series(table).table.note[0]


def test_a_negative_month_is_a_gap_after_conversion_too(raw):
    months = raw(204, "M")
    months.loc[10, "import_quantity"] = -5.0
    assert estimate_series(months, convert_to="quarterly").table.first_period[0] == "1987Q1"
