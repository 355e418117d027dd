"""Estimates made a part at a time are those of the whole table."""

from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from tsarm import InputError, estimate_nested, estimate_panel
from tsarm.tables import limits


@pytest.fixture
def both_ways(tsarm, same_tables):
    def check(*arguments):
        tsarm(*arguments, "--no-report", "--out", "whole")
        tsarm(*arguments, "--no-report", "--out", "parts", "--part-rows", 600)
        same_tables("whole", "parts")
        assert not list(Path("parts").glob(".*"))

    return check


@pytest.mark.parametrize(
    "flags",
    [
        "",
        "--bootstrap 20 --outliers 3 --reference USA",
        "--sensitivity --product 0,1,2,3",
        "--side exports --exporter USA --min-origins 3",
        "--by sector",
        "--concordance pairs.csv --side exports --min-origins 3",
    ],
)
def test_panel(flags, flows, both_ways):
    table = flows.assign(sector="S" + flows["product"].str[0])
    # One part has no rows of the exporter that the options name.
    table.query("not (exporter == 'USA' and product < '4')").to_csv("a.csv", index=False)
    table[["product", "sector"]].drop_duplicates()[1:].to_csv("pairs.csv", index=False)
    both_ways("panel", "a.csv", *flags.split())


def test_each_market_keeps_its_own_origins(flows, monkeypatch):
    flows.to_csv("a.csv", index=False)
    whole, parts = estimate_panel("a.csv"), estimate_panel("a.csv", part_rows=300)
    pd.testing.assert_frame_equal(parts.table, whole.table, check_exact=True)
    for key in whole:
        pd.testing.assert_frame_equal(parts[key].origins, whole[key].origins)

    monkeypatch.setattr(limits, "TRADE_ROWS", replace(limits.TRADE_ROWS, most=100))
    vast = estimate_panel("a.csv", part_rows=300)
    assert (vast.save("vast") / "report.html").is_file()
    with pytest.raises(InputError, match="keeps no means by origin"):
        [vast[key].origins for key in vast]


@pytest.mark.parametrize(
    "flags", ["", "--outliers 3 --concordance pairs.csv", "--bootstrap 40 --inner 10 --product 01"]
)
def test_nested(flags, with_home_sales, both_ways):
    table = with_home_sales.query("not (importer == 'East' and exporter == 'East')")
    table.to_csv("a.csv", index=False)
    table[["product", "sector"]].drop_duplicates()[1:].to_csv("pairs.csv", index=False)
    both_ways("nested", "a.csv", *flags.split())


@pytest.mark.parametrize("has_exports", [True, False])
def test_nested_with_production(has_exports, with_home_sales):
    is_home = with_home_sales["importer"] == with_home_sales["exporter"]
    trade, home = with_home_sales[~is_home], with_home_sales[is_home].query("importer != 'East'")
    exports = home.assign(importer="East", value=home["value"] / 4, quantity=home["quantity"] / 4)
    pd.concat([trade, exports]).to_csv("a.csv", index=False)
    production = home[["importer", "product", "period"]].assign(
        **{f"production_{k}": home[k] + exports[k] for k in ("value", "quantity")},
        **{f"export_{k}": exports[k] for k in ("value", "quantity") if has_exports},
    )
    whole, parts = (
        estimate_nested("a.csv", production=production, part_rows=rows) for rows in (None, 600)
    )
    assert set(parts.table["importer"]) == {"North", "South"}
    assert list(parts._tables()) == list(whole._tables())
    for name, table in whole._tables().items():
        pd.testing.assert_frame_equal(parts._tables()[name], table, rtol=1e-9, obj=name)


def test_importers_with_their_own_sectors_or_without_imports(with_home_sales):
    table = with_home_sales.query("importer != 'South' or exporter == 'South'").copy()
    table.loc[(table["importer"] == "East") & (table["product"] == "010000"), "sector"] = "S02"
    table.to_csv("a.csv", index=False)
    home = table.query("importer == exporter").drop(columns=["exporter", "sector"])
    for production in (None, home.assign(export_value=0, export_quantity=0)):
        whole, parts = (
            estimate_nested("a.csv", production=production, part_rows=n) for n in (None, 100)
        )
        assert whole.products.query("product == '010000'")["sector"].tolist()[:2] == ["S02", "S01"]
        pd.testing.assert_frame_equal(parts.table, whole.table, rtol=1e-9)
