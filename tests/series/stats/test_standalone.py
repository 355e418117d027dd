"""What the public tests accept, return and refuse."""

import doctest
import pickle
import subprocess
import sys
from functools import partial

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import tsarm.series
from tsarm.errors import EstimationError, InputError, TooFewDataError, TsarmError
from tsarm.series import (
    HypothesisTest,
    adf_test,
    bounds_test,
    break_test,
    dfgls_test,
    johansen_test,
    kpss_test,
    perron_test,
    zivot_andrews_test,
)

FUNCTIONS = [name for name in tsarm.series.__all__ if name.endswith("_test")]
QUARTERS = pd.period_range("1980Q1", periods=90, freq="Q")


def other(series):
    return np.random.default_rng(3).normal(size=len(series)).cumsum()


def johansen_beside_a_walk(series, **options):
    return johansen_test(pd.DataFrame({"q": series, "p": other(series)}), **options)


def bounds_beside_a_walk(series, **options):
    return bounds_test(series, other(series), **options)


TESTS = {
    "adf": adf_test,
    "dfgls": dfgls_test,
    "kpss": kpss_test,
    "perron": partial(perron_test, break_date=6),
    "zivot_andrews": zivot_andrews_test,
    "break": break_test,
    "johansen": johansen_beside_a_walk,
    "bounds": bounds_beside_a_walk,
}


@pytest.fixture(params=TESTS)
def run(request):
    return partial(TESTS[request.param], draws=100)


def test_importing_the_package_is_cheap():
    code = (
        "import sys, tsarm.series; assert not {'pandas', 'scipy'} & set(sys.modules);"
        "from tsarm.series import adf_test;"
        "assert not {'statsmodels', 'arch', 'scipy.stats', 'ruptures'} & set(sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
    assert set(FUNCTIONS) <= set(dir(tsarm.series))
    assert not hasattr(tsarm.series, "no_such_test")


@pytest.mark.parametrize("name", FUNCTIONS)
def test_docstring_example(name):
    function = getattr(tsarm.series, name)
    (example,) = doctest.DocTestFinder().find(function, globs={name: function})
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted and not failed


def test_one_shape(run, walk):
    result = run(walk)
    assert isinstance(result, HypothesisTest)
    assert list(result.critical_values) == [0.10, 0.05, 0.01]
    assert 0 < result.pvalue <= 1
    assert result.null in result.summary()
    assert pickle.loads(pickle.dumps(result)) == result == run(walk.tolist())


def test_the_seed_moves_only_the_null(run, walk):
    first, second = run(walk), run(walk, seed=1)
    assert first.statistic == second.statistic
    assert first.critical_values != second.critical_values


@pytest.mark.parametrize(("scale", "shift"), [(1e-30, 0), (1e30, 0), (-3, 0), (1, 1e4)])
def test_units_do_not_matter(run, walk, scale, shift):
    plain, scaled = run(walk), run(scale * walk + shift)
    assert scaled.statistic == approx(plain.statistic, rel=1e-8)
    assert (scaled.pvalue, scaled.lags) == (plain.pvalue, plain.lags)
    assert scaled.break_dates == plain.break_dates


def test_missing_ends_are_trimmed(run, walk):
    padded = pd.Series([*walk, None, None], dtype="Float64")
    assert run(padded).statistic == run(walk).statistic


def test_positions_count_from_the_start_of_what_was_passed(walk):
    padded = [None, np.nan, *walk]
    assert zivot_andrews_test(padded).break_date == zivot_andrews_test(walk).break_date + 2
    padded_statistic = perron_test(padded, break_date=42).statistic
    assert padded_statistic == perron_test(walk, break_date=40).statistic


@pytest.mark.parametrize(
    ("index", "date"),
    [
        (QUARTERS, "1990Q1"),
        (QUARTERS, pd.Period("1990Q1")),
        (QUARTERS, pd.Timestamp("1990-02-15")),
        (QUARTERS.astype(str), "1990Q1"),
        (QUARTERS.astype(str), "1990-Q1"),
        (QUARTERS.to_timestamp(), "1990Q1"),
        (QUARTERS.to_timestamp(), np.datetime64("1990-01-01")),
        (QUARTERS.to_timestamp().tz_localize("Europe/Paris"), "1990Q1"),
        (QUARTERS.to_timestamp() + pd.Timedelta(days=44), "1990Q1"),
        (pd.Index(QUARTERS.to_timestamp().date), "1990Q1"),
        (pd.date_range("1980-01-31", periods=90, freq="ME"), "1983-05"),
        (pd.bdate_range("2024-01-01", periods=90), "2024-02-26"),
        (pd.period_range("1890", periods=90, freq="Y"), 1930),
        (pd.RangeIndex(1890, 1980), "1930"),
        (pd.Index(np.arange(1890.0, 1980)), 1930),
        (pd.Index(np.round(1980 + np.arange(90) / 12, 2)), 1983.33),
        (pd.Index([f"wave {k}" for k in range(90)]), "wave 40"),
    ],
)
def test_a_break_date_finds_its_label(walk, index, date):
    result = perron_test(pd.Series(walk, index), break_date=date)
    assert result.break_date == index[40]
    assert result.statistic == perron_test(walk, break_date=40).statistic


def test_dates_come_back_as_labels(walk):
    series = pd.Series(walk + 50 * (np.arange(90) >= 40), QUARTERS)
    results = [break_test(series, draws=100), zivot_andrews_test(series)]
    results += [TESTS[name](series, break_date="1990Q1") for name in ("johansen", "bounds")]
    assert {result.break_dates for result in results} == {(pd.Period("1990Q1"),)}


@pytest.mark.parametrize(
    ("date", "error", "words"),
    [
        ("1990", InputError, "spans 4 periods"),
        ("1890Q1", InputError, "1980Q1 to 2002Q2"),
        ("soon", InputError, "not among"),
        (40, InputError, "not among"),
        (None, InputError, "not among"),
        ("", InputError, "not among"),
        (np.nan, InputError, "not among"),
        (["1990Q1"], InputError, "not among"),
        ("1980Q4", TooFewDataError, "fewer lags"),
        ("2002Q1", TooFewDataError, "further from the ends"),
    ],
)
def test_a_bad_break_date(walk, date, error, words):
    with pytest.raises(error, match=words):
        perron_test(pd.Series(walk, QUARTERS), break_date=date, lags=2)


@pytest.mark.parametrize(
    ("spoil", "error", "words"),
    [
        (lambda x: np.where(np.arange(90) == 7, np.nan, x), InputError, "gap at 7"),
        (lambda x: np.where(np.arange(90) == 7, -np.inf, x), InputError, "infinite at 7"),
        (lambda x: 0 * x, InputError, "is constant"),
        (lambda x: 1e12 + x, InputError, "subtract its mean"),
        (lambda x: 1e200 * x, InputError, "rescale"),
        (lambda x: x.astype(str), InputError, "not real numbers"),
        (lambda x: x + 1j, InputError, "not real numbers"),
        (lambda x: QUARTERS.to_timestamp(), InputError, "not real numbers"),
        (lambda x: x[:9], TooFewDataError, "Only 9 periods"),
        (lambda x: x[:0], TooFewDataError, "no values"),
        (lambda x: np.nan * x, TooFewDataError, "Only 0 periods"),
        (lambda x: pd.Series(x, QUARTERS)[::-1], InputError, "sort_index"),
        (lambda x: pd.Series(x, np.arange(90) % 45), InputError, "repeats"),
        (lambda x: pd.Series(x, [np.nan, *range(89)]), InputError, "missing label"),
        (lambda x: pd.Series(x, [np.ones(90), QUARTERS]), InputError, "levels"),
    ],
)
def test_bad_data(run, walk, spoil, error, words):
    with pytest.raises(error, match=words):
        run(spoil(walk))


@pytest.mark.parametrize(
    "index",
    [
        QUARTERS,
        QUARTERS.astype(str),
        QUARTERS.astype(object),
        QUARTERS.to_timestamp(),
        pd.date_range("2024-01-01", periods=90),
        pd.bdate_range("2024-01-01", periods=90),
        pd.RangeIndex(1890, 1980),
    ],
)
def test_a_hole_in_the_index(walk, index):
    with pytest.raises(InputError, match=f"gap between {index[6]} and {index[8]}"):
        adf_test(pd.Series(walk, index).drop(index[7]))


@pytest.mark.parametrize(
    "data", ["series.csv", 3.0, {1, 2}, [[1, 2], [3]], np.ones((20, 2)), np.ones((20, 2, 2))]
)
def test_not_one_series(data):
    with pytest.raises(InputError, match="series"):
        adf_test(data)


@pytest.mark.parametrize("name", [name for name in TESTS if name != "break"])
def test_a_straight_line(name):
    with pytest.raises(EstimationError, match=r"straight line|exact"):
        TESTS[name](0.1 * np.arange(40), draws=100)


@pytest.mark.parametrize(
    ("name", "option", "value"),
    [
        ("adf", "trend", "ctt"),
        ("adf", "lags", -1),
        ("adf", "lags", 1.5),
        ("adf", "lags", True),
        ("adf", "lags", "hq"),
        ("adf", "max_lags", -1),
        ("adf", "draws", 99),
        ("adf", "draws", 100_001),
        ("adf", "seed", -1),
        ("adf", "asymptotic", "no"),
        ("dfgls", "trend", "n"),
        ("kpss", "lags", "aic"),
        ("perron", "model", "D"),
        ("zivot_andrews", "model", ["both"]),
        ("zivot_andrews", "trim", 0.5),
        ("zivot_andrews", "trim", np.nan),
        ("break", "shifts", 0),
        ("break", "min_size", 1),
        ("johansen", "rank", 2),
        ("johansen", "trend", True),
        ("johansen", "seasons", 0),
        ("bounds", "order", 0),
        ("bounds", "order", (1, 1, 1)),
    ],
)
def test_a_bad_option(walk, name, option, value):
    with pytest.raises(InputError, match=option):
        TESTS[name](walk, **{option: value})


def test_max_lags_limits_a_rule_and_contradicts_a_number(walk):
    assert adf_test(walk, max_lags=0).lags == 0 < adf_test(walk).lags
    with pytest.raises(InputError, match="max_lags"):
        adf_test(walk, lags=2, max_lags=4)


@pytest.mark.parametrize(
    ("name", "option"),
    [(name, {"break": "shifts", "bounds": "order"}.get(name, "lags")) for name in TESTS],
)
def test_short_samples_give_a_result_or_say_that_they_are_short(walk, name, option):
    outcomes = set()
    for length in (10, 11, 14, 19):
        for count in (*range(1, 11), 1000):
            try:
                result = TESTS[name](walk[:length], draws=100, **{option: count})
                outcomes.add(
                    bool(np.isfinite([result.statistic, *result.critical_values.values()]).all())
                )
            except TsarmError as error:
                outcomes.add(type(error))
    assert outcomes == {True, TooFewDataError}


def test_series_that_repeat_each_other(trio):
    data = pd.DataFrame({"a": trio[:, 1], "b": 2 * trio[:, 1]})
    with pytest.raises(EstimationError, match="exact"):
        johansen_test(data)
    with pytest.raises(EstimationError, match="regressor 'b'"):
        bounds_test(trio[:, 0], data)


def test_johansen_refuses_columns_that_it_cannot_name(trio):
    for data, words in [
        (trio[:, 0], "1 column:"),
        (trio.T, "row per period"),
        (pd.DataFrame(trio, columns=["a", "a", "b"]), "named 'a'"),
        (pd.DataFrame(trio, columns=["a", "constant", "b"]), "rename"),
    ]:
        with pytest.raises(InputError, match=words):
            johansen_test(data)


def test_bounds_matches_periods_by_label(trio):
    data = pd.DataFrame(trio, QUARTERS, ["q", "trend", "step"])
    result = bounds_test(data.q[:-5], data[["trend", "step"]][3:][::-1], draws=100)
    assert result.statistic == bounds_test(trio[3:-5, 0], trio[3:-5, 1:], draws=100).statistic
    assert list(result.details["long_run"]) == ["trend", "step"]
    with pytest.raises(InputError, match="share no period"):
        bounds_test(data.q, data.step.reset_index(drop=True))
    with pytest.raises(InputError, match="89 rows"):
        bounds_test(data.q, trio[1:, 1])
