"""One command's output, and one command's options, serve the next."""

from pathlib import Path

import pandas as pd
import pytest

from tsarm import simulate

QUICK = ("--no-report", "--out")


@pytest.fixture
def trade():
    data = simulate.panel(products=3, origins=8).data.astype({"exporter": str})
    data.replace({"exporter": {data["exporter"][0]: "Germany"}}).to_csv("trade.csv", index=False)
    return data


def test_a_prepared_folder_and_an_iso_code(tsarm, trade):
    assert tsarm("prepare", "trade.csv", *QUICK, "kept").status == 0
    assert tsarm("panel", "kept", "--reference", "DEU", *QUICK, "out").status == 0
    assert "Germany" in set(pd.read_csv("out/estimates.csv")["reference"])


def test_a_run_that_is_read_keeps_its_tables(tsarm, trade):
    tsarm("panel", "trade.csv", *QUICK, "out")
    assert tsarm("aggregate", "out", "--draws", "100", *QUICK, "out").status == 0
    assert Path("out/dropped.csv").exists()


def test_the_encoding_reaches_a_concordance(tsarm, trade):
    Path("pairs.csv").write_bytes("product,sector\n01,Сталь и прокат\n".encode("cp1251"))
    line = ("panel", "trade.csv", "--concordance", "pairs.csv", "--encoding", "cp1251")
    assert "Сталь и прокат" in tsarm(*line, *QUICK, "out").out


def test_a_decimal_mark_serves_the_table_that_needs_it(tsarm):
    Path("own.csv").write_text("sector,sigma,se\nA,2.25,0.5\n")
    Path("other.csv").write_text("sector;sigma\nA;3,125\n")
    line = ("compare", "own.csv", "own.csv", "--benchmark", "other.csv", "--decimal", ",")
    assert tsarm(*line, *QUICK, "out").status == 0
    row = pd.read_csv("out/comparison.csv").iloc[0]
    assert (row["sigma_series"], row["benchmark_other"]) == (2.25, 3.125)


def test_borrowed_numbers_are_called_so(tsarm):
    Path("series.csv").write_text("sector,sigma,se\nA,2,0.1\nB,0.2,3\n")
    Path("panel.csv").write_text("sector,sigma,se\nA,4,0.1\nB,5,0.1\n")
    tsarm("compare", "series.csv", "panel.csv", *QUICK, "both")
    assert "1 of 2 elasticities are assumptions" in tsarm("aggregate", "both", *QUICK, "out").out


def test_nested_estimates_are_not_called_borrowed(tsarm):
    sources = ["nested micro", "twice the nested macro", "panel"]
    table = pd.DataFrame({"sector": list("ABC"), "sigma": 3.0, "sigma_source": sources})
    table.to_csv("calibration.csv", index=False)
    assert "1 of 3 elasticities" in tsarm("aggregate", "calibration.csv", *QUICK, "out").out


def test_time_series_estimates_in_a_counterfactual_get_a_warning(tsarm):
    economy, table = simulate.world(regions=2, sectors=2)
    economy["flows"].to_csv("flows.csv", index=False)
    table[["sector", "sigma"]].assign(status="ok", table_model="A").to_csv("own.csv", index=False)
    ended = tsarm("counterfactual", "flows.csv", "--elasticities", "own.csv", *QUICK, "out")
    assert "is from tsarm series" in ended.out
