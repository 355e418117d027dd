import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from tsarm.errors import InputError
from tsarm.tables import read_series

RAW = "import_quantity,import_price,domestic_quantity,domestic_price"


def test_result_is_sorted_typed_and_canonical(read):
    frame = read(
        "Remark,Year,Industry,Reporter,Output value,exports_value,Imports (volume),"
        "imports_volume,Import price (USD),HomePrice\n"
        "b,1991,Wood,PE,9,2,0,5,1.5,1\n"
        "a,1990,Wood,PE,8,1,0,4,1.5,1\n"
        ",1990,Wood,CL,7,1,0,3,1.5,1\n"
    )
    numbers = [
        "import_quantity",
        "import_price",
        "production_value",
        "export_value",
        "domestic_price",
    ]
    assert list(frame) == ["importer", "sector", "period", *numbers, "Remark", "Imports (volume)"]
    assert frame.index.equals(pd.RangeIndex(3))
    assert frame["period"].dtype == pd.PeriodDtype("Y")
    assert (frame[numbers].dtypes == "float64").all()
    assert frame["import_quantity"].tolist() == [3, 4, 5]
    assert "Column 'Reporter' was read as importer." in frame.attrs["notes"]


def test_a_table_without_sectors_is_one_sector(read):
    assert read("year,q,p\n1990,1,2\n")["sector"].tolist() == ["all"]


def test_values_with_quantities_stand_in_for_prices(read):
    frame = read("year,import_value,import_quantity,domestic_value,domestic_quantity\n1990,1,2,3,4")
    assert "import_price" not in frame


@pytest.mark.parametrize(
    ("headers", "cause"),
    [
        ("year,q,x,y,z", "import_quantity or import_value.*'x', 'y', 'z'"),
        ("year,import_value,import_price,production_value,domestic_price", "with export_value"),
        ("year,import_value,import_price (log),domestic_value,domestic_price", "for import_price"),
        ("year,Q (tonnes),P (USD),y,z", "no column was found"),
        ("year,industry,product,q,p", "'industry', 'product' could each be sector"),
        ("year,q,q,p,z", "Rename or remove"),
    ],
)
def test_missing_or_rival_columns_are_named(read, headers, cause):
    with pytest.raises(InputError, match=cause):
        read(f"{headers}\n1990,1,2,3,4\n")


def test_columns_option_overrides_the_headers(read):
    text = "sector,Zweig,Jahrgang,q,p\nx,Stahl,1990,1,2\n"
    frame = read(text, columns={"sector": "zweig", "period": "Jahrgang"})
    assert frame.loc[0, ["sector", "sector_2"]].tolist() == ["Stahl", "x"]
    assert read_series(frame, columns={"sector": "sector_2"})["sector"][0] == "x"
    with pytest.raises(InputError, match="no column 'Branche'"):
        read(text, columns={"sector": "Branche"})


@pytest.mark.parametrize(
    "options",
    [
        {"columns": {"colour": "q"}},
        {"columns": {"q": "x", "p": "x"}},
        {"columns": ["q"]},
        {"encoding": "hex"},
        {"decimal": ";"},
        {"frequency": "Q"},
        {"duplicates": "first"},
    ],
)
def test_bad_options_are_refused(read, options):
    with pytest.raises(InputError, match=next(iter(options)).removesuffix("s")):
        read("year,q,p\n1990,1,2\n", **options)


@pytest.mark.parametrize(
    "reshape",
    [
        lambda t: t.set_index(["sector", "period"]),
        lambda t: t.set_index("period", drop=False),
        lambda t: t.set_index("period").rename_axis(None),
        lambda t: t.set_index("period").rename_axis(None).to_timestamp(),
        lambda t: t.set_axis([7, 7, 7]),
        lambda t: t.astype({"sector": "category", "q": "Float64", "p": "Int64"}),
        lambda t: t.astype(object),
        lambda t: t.reindex(range(4)),
    ],
)
def test_dataframes_of_any_shape_are_read_and_left_alone(reshape):
    periods = pd.period_range("1990Q1", periods=3, freq="Q")
    clean = pd.DataFrame({"sector": "a", "period": periods, "q": [1.234, np.nan, 3], "p": 2.0})
    table = reshape(clean)
    before = table.copy()
    frame = read_series(table)
    pd.testing.assert_frame_equal(frame, clean, check_exact=True)
    frame.loc[0, "q"] = 9
    pd.testing.assert_frame_equal(table, before)
    assert table.attrs == {}


def test_duplicates_are_refused_with_an_example(read):
    with pytest.raises(InputError, match=r"row 2 and .*row 4 .*'1990'.*--duplicates sum"):
        read(f"year,{RAW}\n1990,1,1,1,1\n1991,1,1,1,1\n1990,2,1,1,1\n")


def test_summed_duplicates_keep_every_total_in_money(read):
    frame = read(
        f"year,{RAW},exchange_rate,tariff,gap,port\n"
        "1990,1,2,10,1,1,0.1,5,a\n1991,7,7,7,7,7,0.7,7,c\n1990,3,4,30,3,2,0.2,5,b\n",
        duplicates="sum",
    )
    expected = [4, 14 / 4, 40, 100 / 40, 26 / 14, (0.2 + 4.8) / 26, 5]
    assert frame.iloc[0, 2:-1].tolist() == pytest.approx(expected)
    assert frame["port"].isna().tolist() == [True, False]
    assert "2 rows that share their keys were summed into 1" in frame.attrs["notes"][-1]


def test_summed_values_keep_their_quantities(read):
    frame = read(
        "year,import_value,import_price,production_value,export_value,domestic_price\n"
        "1990,2,2,12,2,1\n1990,12,4,95,5,3\n1990,0,,0,0,\n",
        duplicates="sum",
    )
    assert frame.loc[0, ["import_price", "domestic_price"]].tolist() == [14 / 4, 100 / 40]


def test_a_missing_part_leaves_the_sum_missing(read):
    frame = read(f"year,{RAW}\n1990,1,2,1,1\n1990,,3,1,1\n", duplicates="sum")
    assert frame.loc[0, ["import_quantity", "import_price"]].isna().all()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("year,q,p\n1990,1,2\n1990,1,2\n", "log ratios"),
        (f"year,{RAW},volatility\n1990,1,1,1,1,1\n1990,1,1,1,1,2\n", "volatility"),
        (f"year,{RAW}\n1990,-1,1,1,1\n1990,2,3,1,1\n", "negative"),
    ],
)
def test_sums_that_would_be_wrong_are_refused(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text, duplicates="sum")


def test_a_csv_file_loads_no_library_for_other_formats(tmp_path):
    path = tmp_path / "table.csv"
    path.write_text("year,q,p\n1990,1,2\n")
    code = (
        "import sys; from tsarm.tables import read_series; read_series(sys.argv[1]); "
        "print({'python_calamine', 'charset_normalizer', 'pyarrow.parquet'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code, path], text=True).strip() == "set()"


@pytest.mark.parametrize("name", ["france_quarterly", "brazil_annual", "sawnwood_annual"])
def test_real_files_agree_with_pandas(shared, name):
    path = shared / "series" / f"{name}.csv"
    frame = read_series(path)
    keys = [key for key in ("importer", "sector", "period") if key in frame]
    expected = pd.read_csv(path, dtype={"period": str}).sort_values(keys, ignore_index=True)
    pd.testing.assert_frame_equal(
        frame.astype({"period": str}), expected, check_like=True, check_dtype=False, rtol=1e-14
    )
    assert frame.attrs["notes"] == []


def test_repeated_periods_point_to_a_missing_sector_column(read):
    with pytest.raises(InputError, match=r"both period '1990' .* No sector column was found"):
        read("code,year,q,p\na,1990,1,2\nb,1990,3,4\n")
