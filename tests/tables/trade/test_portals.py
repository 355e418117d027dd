import csv
import zipfile
from pathlib import Path

import pandas as pd
import pytest

from tsarm import InputError, read_trade

PORTALS = ["baci", "comtrade", "comtrade_legacy", "comext", "comexstat", "faostat"]
COMEXT = (
    "DECLARANT_ISO,PARTNER_ISO,PRODUCT_NC,FLOW,STAT_REGIME,PERIOD,VALUE_IN_EUROS,QUANTITY_IN_KG"
)
COMTRADE = "period,reporterCode,flowCode,partnerCode,cmdCode,qtyUnitAbbr,qty,netWgt,primaryValue"
COMEX = "CO_ANO;CO_MES;CO_NCM;CO_PAIS;KG_LIQUIDO;VL_FOB"


@pytest.mark.parametrize("is_large", [False, True])
@pytest.mark.parametrize("portal", PORTALS)
def test_each_layout_gives_the_plain_table(
    portal, is_large, flows, portal_files, tmp_path, read, in_blocks
):
    arguments = portal_files(flows, tmp_path)[portal]
    if is_large:
        in_blocks()
    frame = read(**arguments).drop(columns="unit", errors="ignore")
    pd.testing.assert_frame_equal(frame, read(flows), check_exact=True)
    filters = {"importer": "Brazil", "product": ["01", "8542"], "start": 2012, "end": "2015"}
    frame = read(**arguments, **filters, countries="name").drop(columns="unit", errors="ignore")
    pd.testing.assert_frame_equal(frame, read(flows, **filters, countries="name"))
    assert len(frame) == 2 * 6 * 4
    assert {"Germany", "Namibia", "Taiwan"} < set(frame["exporter"])


@pytest.fixture
def sample(shared, read):
    """Read a real file with tsarm, and with the standard library."""

    def both(pattern, encoding="utf-8-sig", delimiter=",", **options):
        [path] = (shared / "portals").glob(pattern)
        with path.open(encoding=encoding, newline="") as file:
            return read(path, **options), list(csv.DictReader(file, delimiter=delimiter))

    return both


def total(rows, *headers):
    cells = (row[header].strip() for row in rows for header in headers)
    return pytest.approx(sum(float(cell) for cell in cells if cell not in ("", "NA")), rel=1e-12)


@pytest.mark.parametrize(("pattern", "exporter"), [("baci_HS22*", "KOR"), ("baci_HS92*", "AFG")])
def test_baci_samples(sample, pattern, exporter):
    frame, rows = sample(pattern)
    assert len(frame) == len(rows)
    assert frame["value"].sum() == total(rows, "v")
    assert frame["quantity"].sum() == total(rows, "q")
    assert set(frame["exporter"]) == {exporter}
    assert set(frame["product"]) == {row["k"].zfill(6) for row in rows}
    assert "country_codes" in frame.attrs["inputs"][1]["path"]


def test_comtrade_sample(sample, dropped):
    frame, rows = sample("comtrade_plus*", "cp1252")
    kept = [row for row in rows if row["partnerCode"] not in ("0", "899", "764")]
    assert len(frame) == len(kept)
    assert frame["value"].sum() == total(kept, "primaryValue")
    assert frame["quantity"].sum() == total(kept, "netWgt")
    assert set(frame["exporter"]) == {row["partnerISO"].replace("S19", "TWN") for row in kept}
    world = dropped(frame)["World and other groups of partners"][1]
    assert world == pytest.approx(frame.attrs["read"]["value"] / 2)


def test_legacy_comtrade_sample_has_exports_and_a_year_twice(sample, dropped):
    frame, rows = sample("comtrade_legacy*")
    flows = [row for row in rows if row["Partner Code"] not in ("0", "899")]
    kept = {tuple(row.values()): row for row in flows}.values()
    assert set(frame["exporter"]) == {"MDG"}
    assert len(frame) == len(kept) == len(flows) - dropped(frame)["exact copies of other rows"][0]
    assert frame["value"].sum() == total(kept, "Trade Value (US$)")
    assert frame["quantity"].sum() == total(kept, "Netweight (kg)")


def test_comext_sample(sample):
    frame, rows = sample("comext*")
    kept = [row for row in rows if "X" not in row["PRODUCT_NC"]]
    assert frame["value"].sum() == total(kept, "VALUE_EUR")
    assert frame["quantity"].sum() == total(kept, "QUANTITY_KG")
    assert set(zip(frame["exporter"], frame["importer"], strict=True)) == {("AUT", "AND")}
    assert any("2024 (1 of 12 months)" in note for note in frame.attrs["notes"])


def test_comex_stat_sample(sample):
    frame, rows = sample("comexstat_IMP*", delimiter=";")
    assert frame["value"].sum() == total(rows, "VL_FOB", "VL_FRETE", "VL_SEGURO")
    assert frame["quantity"].sum() == total(rows, "KG_LIQUIDO")
    assert {"CHN", "USA", "PRY"} < set(frame["exporter"])
    frame, _ = sample("comexstat_IMP*", "utf-8", ";", columns={"value": "VL_FOB"})
    assert frame["value"].sum() == total(rows, "VL_FOB")


@pytest.mark.parametrize(("flow", "side"), [("imports", "importer"), ("exports", "exporter")])
def test_faostat_sample(sample, flow, side):
    frame, rows = sample("faostat*", flow=flow)
    rows = [row for row in rows if row["Element"].lower().startswith(flow[:6])]
    values = [row for row in rows if "value" in row["Element"] and float(row["Value"])]
    keys = {(row["Partner Countries"], row["Item"], row["Year"]) for row in values}
    weights = [
        r
        for r in rows
        if r["Unit"] == "t" and (r["Partner Countries"], r["Item"], r["Year"]) in keys
    ]
    assert frame["value"].sum() == total(values, "Value")
    assert frame["quantity"].sum() == total(weights, "Value")
    assert set(frame[side]) == {"IND"}


def test_a_year_and_its_months_are_not_both_counted(read):
    text = f"""{COMEXT}
FR,DE,1012100,1,1,202001,10,1
FR,DE,1012100,1,2,202001,20,0
FR,DE,1012100,1,4,202001,30,1
FR,DE,1012100,1,1,202005,40,2
FR,DE,1012100,1,1,202052,90,9
FR,DE,1012100,1,1,202101,5,1
"""
    assert read(text)["value"].tolist() == [90, 5]
    quarters = read(text, convert_to="quarterly")
    assert quarters["period"].astype(str).tolist() == ["2020Q1", "2020Q2", "2021Q1"]
    assert quarters[["value", "quantity"]].to_numpy().tolist() == [[30, 3], [40, 2], [5, 1]]
    assert set(quarters["product"]) == {"01012100"}
    assert read(text, start="2020M02")["value"].tolist() == [40, 5]


def test_comtrade_prefers_net_weight_and_keeps_the_finest_codes(read):
    text = f"""{COMTRADE}
2020,56,M,276,0101,u,5,,70
2020,56,M,276,010121,kg,3,0,30
2020,56,M,276,010129,u,2,8,40
2020,56,M,276,8542,u,2,,10
"""
    frame = read(text)
    assert frame["product"].tolist() == ["010121", "010129", "8542"]
    assert frame["quantity"].fillna(0).tolist() == [3, 8, 0]
    counted = read(text, columns={"quantity": "qty"})
    assert counted[["quantity", "unit"]].to_numpy().tolist() == [[3, "kg"], [2, "u"], [2, "u"]]


def test_two_versions_of_a_flow_are_refused():
    table = pd.DataFrame({"t": 2020, "i": 4, "j": 8, "k": 10121, "v": [1.0, 2.0], "q": 1.0})
    with pytest.raises(InputError, match=r"row 0 and DataFrame, row 1 .* overlap"):
        read_trade(table)


def test_overlapping_monthly_files_are_refused(tmp_path):
    for name in "ab":
        (tmp_path / f"{name}.dat").write_text(f"{COMEXT}\nFR,DE,01012100,1,1,202001,10,1\n")
    with pytest.raises(InputError, match=r"a\.dat, row 2 and .*b\.dat, row 2"):
        read_trade(tmp_path / "*.dat")


def test_values_with_and_without_freight_are_not_mixed(tmp_path):
    (tmp_path / "IMP_1.csv").write_text(f"{COMEX}\n2020;1;01012100;160;5;10\n")
    (tmp_path / "IMP_2.csv").write_text(f"{COMEX};VL_FRETE\n2021;1;01012100;160;5;10;2\n")
    with pytest.raises(InputError, match="value=VL_FOB"):
        read_trade(tmp_path / "IMP*")
    assert read_trade(tmp_path / "IMP*", columns={"value": "VL_FOB"})["value"].tolist() == [10, 10]


def test_portals_are_not_mixed(flows, portal_files, tmp_path):
    files = portal_files(flows, tmp_path)
    with pytest.raises(InputError, match=r"a BACI file and .* a Comtrade file"):
        read_trade([files["baci"]["source"], files["comtrade"]["source"]])
    with pytest.raises(InputError, match="does not fit BACI"):
        read_trade(**files["baci"], country_table=tmp_path / "PAIS.csv")
    with pytest.raises(InputError, match="There are no exports"):
        read_trade(**files["comexstat"], flow="exports")


def test_comex_stat_without_its_table_or_its_name(read):
    text = f"{COMEX}\n2020;1;01012100;160;5;10\n"
    with pytest.raises(InputError, match="--flow imports or exports"):
        read(text)
    assert read(text, flow="exports").loc[0, ["importer", "exporter"]].tolist() == ["160", "BRA"]
    with pytest.raises(InputError, match="--country-table"):
        read(text, flow="imports", countries="iso3")
    table = pd.DataFrame({"CO_PAIS": [160], "CO_PAIS_ISOA3": ["CHN"]})
    assert read(text, flow="imports", country_table=table).loc[0, "exporter"] == "CHN"


@pytest.mark.parametrize("is_large", [False, True])
def test_baci_as_it_is_downloaded(flows, portal_files, tmp_path, read, in_blocks, is_large):
    portal_files(flows, tmp_path)
    with zipfile.ZipFile(tmp_path / "BACI.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for path in tmp_path.glob("BACI_*.csv"):
            archive.writestr(Path(path).name, path.read_text().replace(",384,", ",999,"))
        archive.writestr("country_codes_V1.csv", "country_code,country_iso3\n999,CIV\n")
        archive.writestr("product_codes_V1.csv", "code,description\n010121,Horses\n")
        archive.writestr("Readme.txt", "Version: 1\n\nList of variables:\nt: year\nv: value\n")
    if is_large:
        in_blocks()
    pd.testing.assert_frame_equal(read(tmp_path / "BACI.zip"), read(flows))
