from pathlib import Path

import pandas as pd
import pytest

from tsarm import estimate_nested, simulate
from tsarm.cli.nested import TABLES


@pytest.fixture
def trade():
    data = simulate.nested(sectors=2, products=15, origins=6, variety=1.2).data
    data.to_csv("trade.csv", index=False)
    return data


def test_the_command_saves_what_the_function_gives(tsarm, trade, record):
    ended = tsarm("nested", "trade.csv", "--method", "gmm", "--unstacked", "--from", "2006")
    assert (ended.status, ended.err) == (0, "")
    assert "method gmm, unstacked" in ended.out
    names = {*(f"{name}.csv" for name in TABLES), "run.json", "report.html"}
    assert set(record("tsarm-nested")["files"]) == names
    expected = estimate_nested(trade, method="gmm", stacked=False, start=2006).table
    saved = pd.read_csv("tsarm-nested/estimates.csv")
    assert saved.best_fit.tolist() == pytest.approx(expected.best_fit.tolist())
    assert tsarm("compare", "tsarm-nested").status == 0
    assert "Why they differ" not in Path("tsarm-compare/report.html").read_text("utf-8")


def test_side_tables_take_their_own_headers(tsarm, trade):
    is_home = trade.exporter == "Home"
    trade[~is_home].drop(columns="sector").rename(columns={"value": "CIF"}).to_csv("imports.csv")
    home = trade[is_home].rename(columns={"value": "Sold"}).assign(exports=0, export_qty=0)
    home.to_csv("made.csv")
    pd.DataFrame({"hs": ["01", "02"], "a": "x", "b": ["S01", "S02"]}).to_csv("s.csv", index=False)
    flags = [
        word
        for pair in ("value=CIF", "production_value=Sold", "sector=b")
        for word in ("--column", pair)
    ]
    ended = tsarm(
        "nested",
        "imports.csv",
        "--production",
        "made.csv",
        "--concordance",
        "s.csv",
        *flags,
        "--no-report",
    )
    assert (ended.status, ended.err) == (0, "")
    expected = estimate_nested(trade).table.best_fit.tolist()
    assert pd.read_csv("tsarm-nested/estimates.csv").best_fit.tolist() == pytest.approx(expected)
    assert Path("tsarm-nested/home_sales.csv").exists()


def test_the_status_is_1_only_without_any_estimate(tsarm, trade):
    assert tsarm("nested", "trade.csv", "--product", "010001", "--no-report").status == 0
    ended = tsarm("nested", "trade.csv", "--to", "2006", "--no-report")
    assert ended.status == 1
    assert "products.csv" in ended.err
