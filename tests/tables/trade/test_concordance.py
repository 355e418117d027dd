import pandas as pd
import pytest

from tsarm import InputError, read_trade
from tsarm.tables.trade import dropped_table, read_concordance, sum_to_sectors


def by_product(frame):
    return frame.groupby("product", observed=True)["value"].sum().to_dict()


def test_prefixes_weights_and_unmatched_trade(flows, read, dropped):
    table = pd.DataFrame({"hs": ["01", "0303", "0303"], "sector": list("aab"), "weight": [1, 1, 3]})
    frame, values = read(flows, concordance=table), by_product(flows)
    fish = values["030389"]
    assert by_product(frame) == pytest.approx({"a": values["010121"] + fish / 4, "b": 0.75 * fish})
    assert frame["sector"].equals(frame["product"])
    assert dropped(frame)["products not in the concordance"] == (
        48,
        pytest.approx(values["854231"]),
    )
    assert len(read(frame[:5], concordance=table)) == 5


def test_two_sectors_need_weights_only_if_traded(flows, read):
    table = pd.DataFrame({"product": ["01", "03", "03"], "sector": list("aab")})
    assert set(read(flows, concordance=table, product="01")["sector"]) == {"a"}
    with pytest.raises(InputError, match="'03' under the sectors 'a', 'b'"):
        read(flows, concordance=table)
    frame = read(flows, concordance=table, columns={"weight": "equal"})
    assert by_product(frame)["b"] == pytest.approx(by_product(flows)["030389"] / 2)


def test_a_file_as_a_spreadsheet_saves_it(tmp_path):
    path = tmp_path / "sectors.csv"
    path.write_text(
        "Sectors\n\nHS6;Industry;Share\n10121;a;0,25\n10121;b;0,75\n854231;c;\nSource: us\n"
    )
    table = read_concordance(path)
    assert table.to_numpy().tolist() == [
        ["010121", "a", 0.25],
        ["010121", "b", 0.75],
        ["854231", "c", 1],
    ]
    pd.testing.assert_frame_equal(read_concordance(table), table)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"product": ["99"], "sector": ["a"]}, "none of the products"),
        ({"product": ["01"], "sector": ["a"], "weight": [-1]}, "not a weight"),
        ({"a": ["01"], "b": ["x"], "c": ["y"]}, "--column sector=HEADER"),
    ],
)
def test_unusable_concordances(flows, table, message):
    with pytest.raises(InputError, match=message):
        read_trade(flows, concordance=pd.DataFrame(table))


@pytest.mark.parametrize(
    ("name", "columns", "sectors"),
    [
        ("hs4_isic3", {"sector": "ISIC3_1d"}, {"A", "D"}),
        ("hs_isic4", {"sector": "ISIC4_1d", "weight": "equal"}, {"A", "C"}),
        (
            "hs5_hs4",
            {"sector": "HS4_2d", "concordance_product": "HS5_2d", "weight": "equal"},
            {"01"},
        ),
        ("hs6_hs5", {"sector": "HS5_6d", "weight": "equal"}, {"010121", "030389"}),
    ],
)
def test_published_concordances(shared, flows, name, columns, sectors):
    path = shared / "concordances" / f"{name}.csv.gz"
    frame = read_trade(flows, concordance=path, columns=columns)
    assert set(frame["sector"]) >= sectors
    assert frame["value"].sum() == pytest.approx(flows["value"].sum())


def test_own_sector_column(flows, read):
    table = flows.assign(sector=flows["product"].str[0])
    frame = read(sum_to_sectors(table))
    expected = read(flows, concordance=table[["product", "sector"]])
    pd.testing.assert_frame_equal(frame, expected)
    assert frame.attrs["dropped"] == expected.attrs["dropped"]
    with pytest.raises(InputError, match="no sector column"):
        sum_to_sectors(flows)
    with pytest.raises(InputError, match="is under the sectors"):
        read_trade(flows.assign(sector=flows["exporter"]))


def test_an_empty_account_still_has_its_columns():
    assert list(dropped_table([], 1.0)) == ["reason", "rows", "value", "share"]
