import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tsarm.errors import InputError
from tsarm.tables import numeric_column, read_series


def table(cells, *, header="q", delimiter=";", beside="1"):
    other = "p" if header == "q" else f"q{delimiter}p"
    beside = beside if header == "q" else f"1{delimiter}{beside}"
    rows = [delimiter.join([str(1990 + n), f'"{cell}"', beside]) for n, cell in enumerate(cells)]
    return "\n".join([delimiter.join(["year", header, other]), *rows, ""])


def frame_of(cells):
    return pd.DataFrame({"year": range(1990, 1990 + len(cells)), "q": cells, "p": 0.0})


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1.234", "0.5"], [1.234, 0.5]),
        (["1,234", "0,5"], [1.234, 0.5]),
        (["1.234", "1.234,5"], [1234, 1234.5]),
        (["1,234", "1,234,567"], [1234, 1234567]),
        (["1,234", "987.5"], [1234, 987.5]),
        (["1\xa0234,5", "1 000"], [1234.5, 1000]),
        (["1'234.5", "12,34,567"], [1234.5, 1234567]),
        (["\u22121,5E+03", "+,5"], [-1500, 0.5]),
        (["0", "-1", "inf", "-Infinity"], [0, -1, np.inf, -np.inf]),
        (["", " NA ", "..", ":", " - ", "n/a", "#DIV/0!", "2"], [np.nan] * 7 + [2]),
    ],
)
def test_forms(read, cells, expected):
    np.testing.assert_array_equal(read(table(cells))["q"], expected)


@pytest.mark.parametrize(
    ("cells", "delimiter"),
    [
        (["1.234", "2.345"], ";"),
        (["1,234", "2,345"], "\t"),
        (["1,234", "2,345"], ","),
        (["1.234", "987"], ","),
        (["1,234", "1.5", "2.25"], ";"),
    ],
)
def test_three_digits_after_a_mark_are_asked_about(read, cells, delimiter):
    with pytest.raises(InputError, match=r"row 2, column 'q'.*--decimal"):
        read(table(cells, delimiter=delimiter))


def test_three_digits_are_settled_by_option_other_columns_or_a_comma_delimiter(read):
    assert read(table(["1.234"]), decimal=".")["q"][0] == 1.234
    assert read(table(["1.234"]), decimal=",")["q"][0] == 1234
    assert read(table(["1.234"], delimiter=","))["q"][0] == 1.234
    frame = read(table(["1.234"], beside="0,5"))
    assert frame["q"][0] == 1234
    assert "'1.234' is 1234" in frame.attrs["notes"][0]


@pytest.mark.parametrize("cell", ["1_000", "12 t", "1,5", "1.2.3", "1 2", "2\xb2", "5%", "true"])
def test_a_bad_cell_is_named(read, cell):
    with pytest.raises(InputError, match=r"table\.csv, row 3, column 'q'") as error:
        read(table(["0.5", cell]))
    assert repr(cell) in str(error.value)


@given(st.lists(st.floats(allow_nan=False), min_size=1, max_size=8), st.sampled_from(".,"))
def test_round_trip_is_exact(values, mark):
    cells = [repr(value).replace(".", mark) for value in values]
    assert read_series(frame_of(cells), decimal=mark)["q"].tolist() == values


@given(
    st.lists(st.integers(-(10**7), 10**7), min_size=1, max_size=6),
    st.integers(0, 4),
    st.sampled_from([".,", ",.", ", ", ".'", ".", ","]),
)
def test_any_style_is_right_or_asked_about(integers, decimals, marks):
    values = [float(f"{integer}e-{decimals}") for integer in integers]
    signs = str.maketrans({".": marks[0], ",": marks[1:]})
    cells = [f"{value:,.{decimals}f}".translate(signs) for value in values]
    try:
        assert read_series(frame_of(cells))["q"].tolist() == values
    except InputError as error:
        assert "--decimal" in str(error)


def test_percent_signs_give_exact_fractions(read):
    frame = read(table(["12%", "1,1 %", "150%", "0"], header="tariff"))
    assert frame["tariff"].tolist() == [0.12, 0.011, 1.5, 0]


@pytest.mark.parametrize(
    ("header", "cells"),
    [("tariff", ["0.5", "12"]), ("tariff", ["12%", "0.5"]), ("Tariff (%)", ["0.2", "0.5"])],
)
def test_possible_percentage_points_are_asked_about(read, header, cells):
    with pytest.raises(InputError, match="--tariff-unit"):
        read(table(cells, header=header))


def test_the_tariff_unit_is_settled_once(read):
    assert read(table(["1.1", "150"], header="tariff"), tariff_unit="percent")[
        "tariff"
    ].tolist() == [0.011, 1.5]
    frame = read(table(["1.5", "0.2"], header="tariff"), tariff_unit="fraction")
    assert read_series(frame.iloc[:1])["tariff"].tolist() == [1.5]
    frame["tariff"] *= 100
    with pytest.raises(InputError, match="--tariff-unit"):
        read_series(frame)


def test_controls_are_found_in_any_case_or_spacing(read):
    frame = read(table(["1,5", "NA"], header=" Output Gap "))
    assert frame["Output Gap"].dtype == float
    np.testing.assert_array_equal(numeric_column(frame, "output_gap"), [1.5, np.nan])
    with pytest.raises(InputError, match=r"no column 'gdp'.*'Output Gap'"):
        numeric_column(frame, "gdp")


@pytest.mark.parametrize(("cells", "cause"), [(["1,5", "low"], "'low'"), (["1", "1.234"], "--dec")])
def test_a_bad_control_is_refused_only_when_used(read, cells, cause):
    frame = read(table(cells, header="gap"))
    assert frame["gap"].tolist() == cells
    with pytest.raises(InputError, match=rf"table\.csv, row 3, column 'gap'.*{cause}"):
        numeric_column(frame, "gap")


def test_a_control_is_usable_once_its_bad_row_is_gone(read):
    frame = read(table(["1,5", "low"], header="gap"))
    assert numeric_column(frame.iloc[:1], "gap").tolist() == [1.5]
