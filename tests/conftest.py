import os
from pathlib import Path

import pandas as pd
import pycountry
import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.register_profile("long", settings.get_profile("seeded"), max_examples=1000)
settings.load_profile("seeded")

SHARED = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def shared():
    """The folder of real data and published figures, which lies beside the checkout."""
    if not SHARED.is_dir():
        reason = "needs ../shared/data beside the checkout"
        if os.environ.get("CI"):
            pytest.fail(reason)
        pytest.skip(reason)
    return SHARED


@pytest.fixture(scope="session")
def portal_files():
    """A function that writes the same flows in each portal's layout, clutter included.

    It takes a plain annual table and a folder, and returns the arguments of `read_trade` by
    portal, ``source`` among them. Countries must be ISO3 codes and products six digits. Comex Stat
    knows one importer, so it is left out unless that is BRA, as it is in a table without any.
    Each portal gets the very numbers of the table, whatever its own units.
    """

    def write(flows, folder):
        folder = Path(folder)
        folder.mkdir(parents=True, exist_ok=True)
        rows = pd.DataFrame(
            {
                "importer": flows["importer"].astype(str) if "importer" in flows else "BRA",
                **{name: flows[name].astype(str) for name in ("exporter", "product", "period")},
                **{name: flows[name].astype(float) for name in ("value", "quantity")},
            }
        )
        writers = {
            "baci": _baci,
            "comtrade": _comtrade,
            "comtrade_legacy": _comtrade_legacy,
            "comext": _comext,
            "faostat": _faostat,
        } | ({"comexstat": _comexstat} if set(rows["importer"]) == {"BRA"} else {})
        return {name: {"source": writer(rows, folder)} for name, writer in writers.items()}

    return write


def _country(labels, attribute, **own):
    countries = {code: pycountry.countries.get(alpha_3=code) for code in set(labels)}
    return labels.map({code: getattr(c, attribute) for code, c in countries.items()} | own)


def _un(labels):
    own = {"FRA": "251", "USA": "842", "IND": "699", "CHE": "757", "NOR": "579", "TWN": "490"}
    return _country(labels, "numeric", **own).str.lstrip("0")


def _baci(rows, folder):
    table = pd.DataFrame(
        {
            "t": rows["period"],
            "i": _un(rows["exporter"]),
            "j": _un(rows["importer"]),
            "k": rows["product"].str.removeprefix("0"),
            "v": rows["value"],
            "q": [f"{q if q > 0 else 'NA':>13}" for q in rows["quantity"]],
        }
    )
    table = pd.concat([table, table.drop_duplicates(["t", "j", "k"]).assign(i="697")])
    for year, part in table.groupby("t"):
        part.to_csv(folder / f"BACI_HS17_Y{year}_V202501.csv", index=False)
    return str(folder / "BACI_HS17_Y*.csv")


def _comtrade_rows(rows):
    table = pd.DataFrame(
        {
            "period": rows["period"],
            "reporterCode": _un(rows["importer"]),
            "flowCode": "M",
            "partnerCode": _un(rows["exporter"]),
            "partnerDesc": "C\xf4te, d'example",
            "partner2Code": "0",
            "classificationCode": "H5",
            "cmdCode": rows["product"],
            "customsCode": "C00",
            "motCode": "0",
            "qtyUnitAbbr": "u",
            "qty": 7,
            "netWgt": rows["quantity"].fillna(0),
            "primaryValue": rows["value"],
        }
    )
    markets = table.drop_duplicates(["period", "reporterCode", "cmdCode"])
    clutter = [
        *(markets.assign(partnerCode=code) for code in ("0", "899", markets["reporterCode"])),
        *(markets.assign(cmdCode=markets["cmdCode"].str[:digits]) for digits in (2, 4)),
        markets.assign(flowCode="X"),
        markets.assign(partner2Code="276"),
        markets.assign(motCode="2100"),
        markets.assign(customsCode="C01"),
        markets.assign(cmdCode="TOTAL"),
    ]
    return pd.concat([table, *clutter])


def _comtrade(rows, folder):
    table = _comtrade_rows(rows)
    lines = table.assign(spare="").to_csv(index=False, header=False, lineterminator="\r\n")
    (folder / "comtrade.csv").write_bytes(f"{','.join(table)}\r\n{lines}".encode("cp1252"))
    return str(folder / "comtrade.csv")


def _comtrade_legacy(rows, folder):
    table = _comtrade_rows(rows).replace({"flowCode": {"M": "1", "X": "2"}})
    table.columns = [
        *("Period", "Reporter Code", "Trade Flow Code", "Partner Code", "Partner"),
        *("2nd Partner Code", "Classification", "Commodity Code", "Customs Proc. Code"),
        *("Mode of Transport Code", "Qty Unit", "Qty", "Netweight (kg)", "Trade Value (US$)"),
    ]
    table.to_csv(folder / "comtrade_legacy.csv", index=False)
    return str(folder / "comtrade_legacy.csv")


def _comext(rows, folder):
    # Quarters and halves of a float add up to it exactly.
    quarter = pd.DataFrame(
        {
            "REPORTER": _country(rows["importer"], "alpha_2"),
            "PARTNER": _country(rows["exporter"], "alpha_2"),
            "PRODUCT_NC": rows["product"],
            "FLOW": 1,
            "STAT_PROCEDURE": 1,
            "PERIOD": rows["period"] + "01",
            "VALUE_EUR": rows["value"] / 4,
            "QUANTITY_KG": rows["quantity"].fillna(0) / 4,
        }
    )
    half = quarter.assign(
        PERIOD=rows["period"] + "12",
        **{name: 2 * quarter[name] for name in ("VALUE_EUR", "QUANTITY_KG")},
    )
    markets = quarter.drop_duplicates(["REPORTER", "PRODUCT_NC", "PERIOD"])
    clutter = [
        *(markets.assign(PARTNER=code) for code in ("QY", "QZ")),
        *(markets.assign(PRODUCT_NC=code) for code in ("39XXXXXX", "TOTAL")),
        markets.assign(FLOW=2),
    ]
    table = pd.concat([quarter, quarter.assign(STAT_PROCEDURE=2), half, *clutter])
    table.to_csv(folder / "full.dat", index=False)
    return str(folder / "full.dat")


def _comexstat(rows, folder):
    codes = {name: str(200 + at) for at, name in enumerate(sorted(set(rows["exporter"])))}
    countries = [
        *((code, name, "Pa\xeds") for name, code in codes.items()),
        *(("105", "BRA", "Brasil"), ("999", "ZZZ", "N\xe3o declarado")),
    ]
    pd.DataFrame(countries, columns=["CO_PAIS", "CO_PAIS_ISOA3", "NO_PAIS"]).to_csv(
        folder / "PAIS.csv", sep=";", index=False, encoding="latin-1"
    )
    half = pd.DataFrame(
        {
            "CO_ANO": rows["period"],
            "CO_MES": "03",
            "CO_NCM": rows["product"],
            "CO_PAIS": rows["exporter"].map(codes),
            "SG_UF_NCM": "SP",
            "KG_LIQUIDO": rows["quantity"].fillna(0) / 2,
            "VL_FOB": rows["value"] / 4,
            "VL_FRETE": rows["value"] / 4,
            "VL_SEGURO": 0,
        }
    )
    clutter = [half[:3].assign(CO_PAIS=code) for code in ("105", "999")]
    table = pd.concat([half, half.assign(CO_MES="11", SG_UF_NCM="RJ"), *clutter])
    table.to_csv(folder / "IMP.csv", sep=";", index=False)
    return str(folder / "IMP.csv")


def _faostat(rows, folder):
    values = pd.DataFrame(
        {
            "Reporter Country Code (M49)": "'" + _country(rows["importer"], "numeric"),
            "Partner Country Code (M49)": "'" + _country(rows["exporter"], "numeric"),
            "Element": "Import value",
            "Item Code (CPC)": "'" + rows["product"],
            "Year": rows["period"],
            "Unit": "1000 USD",
            "Value": rows["value"],
        }
    )
    quantities = values.assign(Element="Import quantity", Unit="t", Value=rows["quantity"])
    clutter = [
        values.assign(Element="Export value"),
        values[:1].assign(**{"Partner Country Code (M49)": "'896"}),
    ]
    table = pd.concat([quantities.dropna(), values, *clutter])
    table.to_csv(folder / "faostat.csv", index=False, encoding="utf-8-sig")
    return str(folder / "faostat.csv")


def pytest_sessionfinish(session):
    """In CI a skipped test fails the run, so that no check is lost unnoticed."""
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if os.environ.get("CI") and reporter and reporter.stats.get("skipped"):
        reporter.write_line("\nA test was skipped, which fails the run in CI.", red=True)
        session.exitstatus = session.exitstatus or pytest.ExitCode.TESTS_FAILED
