import pickle
from dataclasses import FrozenInstanceError

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tsarm
from tsarm import InputError, estimate_series

AMOUNTS = ["import_quantity", "domestic_quantity", "import_price", "domestic_price"]


@settings(max_examples=10)
@given(
    st.sampled_from(AMOUNTS),
    st.floats(-6, 6),
    st.sampled_from(["1990Q4", "auto"]),
    st.sampled_from(["checked", "paper"]),
    st.integers(0, 999),
)
def test_units_and_row_order_change_nothing(column, power, date, procedure, seed):
    data, _ = tsarm.simulate.series(sectors=9, seed=seed)
    changed = data.assign(**{column: data[column] * 10**power}).sample(frac=1, random_state=seed)
    before, after = (
        estimate_series(table, break_date=date, procedure=procedure).table
        for table in (data, changed)
    )
    pd.testing.assert_frame_equal(before, after, rtol=1e-6, atol=1e-7)


def test_jobs_change_nothing(simulated, result):
    parallel = estimate_series(simulated.data, break_date="1990Q4", jobs=2)
    for name, table in result._tables().items():
        pd.testing.assert_frame_equal(parallel._tables()[name], table, check_exact=True)


def test_a_sector_does_not_depend_on_the_others(simulated, result):
    key = list(result)[4]
    alone = estimate_series(simulated.data.query("sector == @key"), break_date="1990Q4")
    pd.testing.assert_frame_equal(alone.table, result[key].table, check_exact=True)


def test_the_input_is_left_as_it_was(raw):
    table = raw()
    estimate_series(table)
    pd.testing.assert_frame_equal(table, raw())


def test_results_are_immutable_and_pickle(result):
    copy = pickle.loads(pickle.dumps(result))
    changed = copy.table
    changed["sigma"] = 0.0
    pd.testing.assert_frame_equal(copy.table, result.table)
    assert copy.sectors[0].summary() == result.sectors[0].summary()
    with pytest.raises(FrozenInstanceError):
        copy.run = None


def test_the_table_starts_with_the_common_columns(result):
    common = ["sector", "sigma", "se", "ci_low", "ci_high", "nobs", "status", "note"]
    assert list(result.table.columns[:8]) == common


def test_sectors_are_found_by_label_or_pair(raw):
    parts = [raw(importer="BE"), raw(importer="NA"), raw(importer="NA", sector="Wood")]
    result = estimate_series(pd.concat(parts), break_date=None)
    assert list(result) == [("BE", "Steel"), ("NA", "Steel"), ("NA", "Wood")]
    assert result["Wood"] is result["NA", "Wood"]
    with pytest.raises(KeyError, match="Several importers"):
        result["Steel"]
    with pytest.raises(KeyError, match=r"nearest.*Wood"):
        result["wood"]


def test_a_sectors_summary_has_every_decision(result):
    for sector in result.sectors:
        summary = " ".join(sector.summary().split())
        assert summary.startswith("SIMULATED")
        assert sector.equation in summary
        assert all(reason in summary for reason in sector.decisions.reason)


def test_the_fit_follows_from_the_saved_coefficients(raw):
    sector = estimate_series(raw(freq="Y"), break_date="2000", model="levels")["Steel"]
    b, data = sector.coefficients.set_index("term").coefficient, sector.data
    expected = b["constant"] + b["trend"] * data.index + b["step"] * (data.index >= 14)
    assert np.allclose(data.fitted, expected + b["p"] * data.p)


def test_terms_can_be_left_out(raw):
    table = raw()
    table["import_quantity"] *= np.tile([1.0, 1.5, 1.0, 0.8], 17)
    with_them, without = (
        set(estimate_series(table, model="levels", trend=on, seasonals=on).coefficients.term)
        for on in (True, False)
    )
    assert with_them - without == {"trend", "season2", "season3", "season4"}


def test_progress_counts_sectors(simulated):
    calls = []
    estimate_series(simulated.data, break_date="1990Q4", progress=lambda *done: calls.append(done))
    assert calls == [(done, 9) for done in range(1, 10)]


@pytest.mark.parametrize(
    "written",
    [
        *("1990Q4", "1990-Q4", "1990:4", "1990.4", "Q4 1990", "1990M10", "1990-10", "1990-11-15"),
        *(pd.Period("1990Q4"), pd.Timestamp("1990-10-01")),
    ],
)
def test_a_break_may_be_written_in_any_usual_way(raw, written):
    assert estimate_series(raw(), break_date=written)["Steel"].break_date == "1990Q4"


def test_a_year_as_an_end_takes_in_all_its_quarters(raw):
    table = estimate_series(raw(), start=1988, end="2000", break_date=None).table
    assert (table.first_period[0], table.last_period[0]) == ("1988Q1", "2000Q4")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"break_date": "soon"}, "cannot tell which period"),
        ({"break_date": "1990-04"}, "cannot tell which period"),
        ({"break_date": "1986Q1"}, "cannot start in 1986Q1"),
        ({"break_date": "2003Q1"}, "run from 1986Q1 to 2002Q4"),
        ({"start": "2000", "end": "1990"}, "No period lies"),
        ({"procedure": "best"}, "checked, paper"),
        ({"model": "dynamic_ols"}, "model must be one of"),
        ({"controls": ["gdp"]}, "no column 'gdp'"),
        ({"max_lags": -1}, "max_lags"),
        ({"seed": 1.5}, "seed"),
        ({"trend": "n"}, "True or False"),
        ({"jobs": 0}, "jobs"),
    ],
)
def test_a_bad_option_is_named(raw, options, words):
    with pytest.raises(InputError, match=words):
        estimate_series(raw(), **options)
