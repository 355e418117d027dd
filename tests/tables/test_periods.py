import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tsarm.errors import InputError
from tsarm.tables import read_series

YEARS = pd.period_range("1989", periods=6, freq="Y")
QUARTERS = pd.period_range("1989Q3", periods=9, freq="Q")
MONTHS = pd.period_range("1989-08", periods=20, freq="M")


def excel_day(period):
    return (period.start_time - pd.Timestamp("1899-12-30")).days


DATES = [
    lambda p: p,
    str,
    lambda p: p.start_time,
    lambda p: p.end_time.date(),
    lambda p: p.start_time.tz_localize("Asia/Tokyo"),
    lambda p: f"{p.start_time:%Y-%m-%d %H:%M:%S}",
    lambda p: f"{p.start_time:%d/%m/%Y}",
    lambda p: f"{p.start_time:%m/%d/%Y}",
    lambda p: f"{p.end_time:%d.%m.%Y}",
    lambda p: f"{p.end_time:%m/%d/%y}",
    lambda p: f"{p.end_time:%d%b%Y}".lower(),
    lambda p: f"{p.end_time:%B %d, %Y}",
    lambda p: f"{p.end_time:%b %Y}",
    lambda p: f"{p.start_time:%b-%y}",
    lambda p: int(f"{p.end_time:%Y%m%d}"),
    excel_day,
]
SPELLINGS = {
    "Y": [*DATES, lambda p: p.year, lambda p: float(p.year), lambda p: f"{p.year:,}"],
    "Q": [
        *DATES,
        *(
            lambda p, form=form: form.format(y=p.year, q=p.quarter)
            for form in (
                *("{y}-Q{q}", "{y}:{q}", "{y}.{q}", "Q{q} {y}", "{y}T{q}", "{y}q{q}", "{q}Q{y}"),
                *("{y}:0{q}", "{y}0{q}", "{y}{q}", "{y}-{q}", "{q}\xba trimestre {y}"),
            )
        ),
        lambda p: p.year + p.quarter / 10,
        lambda p: p.year + (p.quarter - 1) / 4,
        lambda p: f"{p.year} {['I', 'II', 'III', 'IV'][p.quarter - 1]}",
    ],
    "M": [
        *DATES,
        *(
            lambda p, form=form: form.format(y=p.year, m=p.month)
            for form in (
                *("{y}M{m}", "{y}m{m:02}", "{y}{m:02}", "{y}:{m:02}", "{y}.{m}", "{y}.{m:02}"),
                "{m:02}/{y}",
            )
        ),
        lambda p: p.year + p.month / 100,
        lambda p: round(p.year + (p.month - 1) / 12, 3),
    ],
}


def periods_of(cells, **options):
    table = pd.DataFrame({"period": list(cells), "q": range(len(cells)), "p": 0.5})
    return read_series(table, **options).sort_values("q")["period"].tolist()


@pytest.mark.parametrize(
    ("periods", "spell"),
    [(p, spell) for p in (YEARS, QUARTERS, MONTHS) for spell in SPELLINGS[p.freqstr[0]]],
)
def test_spellings(periods, spell):
    cells = [spell(period) for period in periods]
    assert periods_of(cells) == list(periods)
    assert periods_of(cells[::-1]) == list(periods[::-1])


@given(st.sampled_from("YQM"), st.integers(1950, 2005), st.integers(0, 11), st.data())
def test_any_run_is_right_or_refused(code, year, month, data):
    length = data.draw(st.integers(5, 30))
    periods = pd.period_range(f"{year}-{month + 1}", periods=length, freq=code)
    periods = data.draw(st.permutations(list(periods)))
    for spell in SPELLINGS[code]:
        try:
            found = periods_of([spell(period) for period in periods])
        except InputError:
            continue
        assert found == periods


@given(st.lists(st.text("0129QM-/.: \u0663", max_size=10), min_size=1, max_size=4))
def test_any_text_is_a_period_or_refused(cells):
    try:
        assert all(isinstance(period, pd.Period) for period in periods_of(cells))
    except InputError as error:
        assert "DataFrame" in str(error)


def test_dates_on_any_day_of_the_quarter():
    cells = ["1990-03-31", "1990-04-01", "1990-08-15", "1990-12-02", "1991-01-09"]
    assert periods_of(cells) == list(pd.period_range("1990Q1", "1991Q1", freq="Q"))


def test_months_stored_as_numbers_without_padding_are_refused():
    with pytest.raises(InputError, match="January or October"):
        periods_of([float(f"{period.year}.{period.month}") for period in MONTHS])


def test_quarter_or_month_is_asked_when_one_year_cannot_tell():
    cells = ["1974:01", "1974:02", "1974:03"]
    with pytest.raises(InputError, match="--frequency"):
        periods_of(cells)
    assert str(periods_of(cells, frequency="quarterly")[2]) == "1974Q3"
    assert str(periods_of(cells, frequency="monthly")[2]) == "1974-03"


def test_date_order_is_asked_when_both_readings_are_regular():
    cells = ["01/04/1990", "02/07/1990", "03/10/1990"]
    with pytest.raises(InputError, match="--date-order"):
        periods_of(cells)
    assert str(periods_of(cells, date_order="dmy")[0]) == "1990Q2"
    assert str(periods_of(cells, date_order="mdy")[0]) == "1990-01"


def test_split_years_are_not_months():
    assert periods_of(["2003-04", "2004-05", "2005-06"]) == list(
        pd.period_range("2003", "2005", freq="Y")
    )


@pytest.mark.parametrize(
    ("cells", "options", "cause"),
    [
        (["1990", "1990Q1"], {}, "one frequency"),
        (["1990", "1991-03-01"], {}, "one frequency"),
        (["1990Q1", "1990Q5"], {}, "row 1.*'1990Q5' is not a period"),
        (["1990-01", "1990-13"], {}, "no quarter or month"),
        (["1990Q1", None], {}, "empty cell"),
        ([120, 121, 122], {}, "not a period"),
        ([10958, 11048, 11139], {}, "Stata"),
        (["13/01/1990", "02/13/1990"], {}, "not a date"),
        (["1990-01-01", "1990-01-02"], {}, "does not aggregate"),
        (["1990M1", "1990M2"], {"frequency": "quarterly"}, "does not aggregate"),
        (["1990Q1", "1990Q2"], {"frequency": "monthly"}, "cannot change"),
        (list(MONTHS), {"frequency": "annual", "duplicates": "sum"}, "does not aggregate"),
    ],
)
def test_refusals(cells, options, cause):
    with pytest.raises(InputError, match=cause):
        periods_of(cells, **options)


@pytest.mark.parametrize(
    "cells",
    [
        [str(period.start_time) for period in [*QUARTERS, *MONTHS]],
        [f"{p.year}:{p.quarter}" for p in QUARTERS] + [f"{p.year}:{p.month}" for p in MONTHS],
    ],
)
def test_sectors_of_different_frequencies_are_refused(cells):
    sectors = ["a"] * len(QUARTERS) + ["b"] * len(MONTHS)
    with pytest.raises(InputError, match="one frequency"):
        read_series(pd.DataFrame({"sector": sectors, "period": cells, "q": 1.0, "p": 1.0}))


@pytest.mark.parametrize(
    ("headers", "first", "second", "expected"),
    [
        ("Year,Quarter", "1990,4", "1991,1", ["1990Q4", "1991Q1"]),
        ("year,qtr", "1990,Q4", "1991,Q1", ["1990Q4", "1991Q1"]),
        ("year,month", "1990,Dec", "1991,janv.", ["1990-12", "1991-01"]),
        ("year,quarter,month", "1990,4,12", "1991,1,01", ["1990-12", "1991-01"]),
        ("year,period", "1990,M11", "1990,M12", ["1990-11", "1990-12"]),
        ("year,quarter", "1990,1990Q4", "1991,1991Q1", ["1990Q4", "1991Q1"]),
        ("time,year", "1,1990", "2,1991", ["1990", "1991"]),
        ("year,quarter", "1990-01-01,3", "1990-01-01,4", ["1990Q3", "1990Q4"]),
        ("date,month", "1990-12-31,12", "1991-12-31,12", ["1990", "1991"]),
        ("period,year", "1990Q4,1990", "1991Q1,1991", ["1990Q4", "1991Q1"]),
    ],
)
def test_periods_in_several_columns(read, headers, first, second, expected):
    frame = read(f"{headers},q,p\n{first},1,2\n{second},3,4\n")
    assert frame["period"].astype(str).tolist() == expected


def test_a_date_of_download_is_not_taken_for_the_period(read):
    text = "date,year,q,p\n2024-05-01,1990,1,2\n2024-05-01,1991,3,4\n"
    with pytest.raises(InputError, match="not in the year 1990"):
        read(text)
    assert read(text, columns={"period": "year"})["period"].dt.year.tolist() == [1990, 1991]


def test_q_is_the_quarter_only_when_unmistakable(read):
    header = "year,Q,import_quantity,import_price,domestic_quantity,domestic_price\n"
    frame = read(header + "".join(f"1990,{quarter},1,1,1,1\n" for quarter in range(1, 5)))
    assert "q" not in frame
    assert str(frame["period"].iloc[-1]) == "1990Q4"
    ratios = read("year,q,p\n" + "".join(f"199{n},{n},1\n" for n in range(1, 5)))
    assert ratios["q"].tolist() == [1, 2, 3, 4]
