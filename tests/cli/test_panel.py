from pathlib import Path

import pandas as pd
import pytest

from tsarm import estimate_panel, simulate


@pytest.fixture
def trade():
    data = simulate.panel(products=3, origins=8, importers=7, periods=9).data
    data = data.assign(sector=data["product"].map({"010000": "A", "010001": "A", "010002": "B"}))
    data.to_csv("trade.csv", index=False)
    return data


def saved(name="estimates"):
    return pd.read_csv(f"tsarm-panel/{name}.csv", dtype={"product": str})


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("", {}),
        ("--method gmm --reference second", {"method": "gmm", "reference": "second"}),
        ("--side exports --exporter X001,X002", {"side": "exports", "exporter": ["X001", "X002"]}),
        ("--by sector --unconstrained", {"by": "sector", "unconstrained": True}),
        ("--from 2009 --to 2014 --outliers 3", {"start": 2009, "end": 2014, "outliers": 3}),
        ("--bootstrap 50 --seed 4", {"bootstrap": 50, "seed": 4}),
        ("--min-origins 8 --min-periods 9", {"min_origins": 8, "min_periods": 9}),
    ],
)
def test_each_flag_reaches_the_estimator(tsarm, trade, record, flags, options):
    assert tsarm("panel", "trade.csv", "--no-report", *flags.split()).status == 0
    expected = estimate_panel(trade, **options).table.drop(columns="note")
    pd.testing.assert_frame_equal(saved().drop(columns="note"), expected, check_dtype=False)
    assert record("tsarm-panel")["inputs"][0]["path"] == "trade.csv"


def test_filters_are_accounted_for(tsarm, trade):
    ended = tsarm(
        "panel", "trade.csv", "--importer", "M002", "--product", "010001", "--sensitivity"
    )
    assert ended.status == 0
    assert saved()[["importer", "product"]].to_numpy().tolist() == [["M002", "010001"]]
    assert saved("dropped").rows.sum() >= len(trade) - 72
    assert len(saved("sensitivity")) == 21
    assert "Leamer" in Path("tsarm-panel/report.html").read_text("utf-8")


def test_nothing_estimated_is_status_1_with_the_cause(tsarm, trade):
    ended = tsarm("panel", "trade.csv", "--min-origins", "50", "--no-report")
    assert ended.status == 1
    assert "--min-origins" in ended.err
    assert set(saved().status) == {"too_few_data"}


def test_bad_input_is_status_2_and_leaves_nothing(tsarm, trade):
    ended = tsarm("panel", "trade.csv", "--reference", "Atlantis")
    assert (ended.status, ended.err.count("\n")) == (2, 1)
    assert not Path("tsarm-panel").exists()
