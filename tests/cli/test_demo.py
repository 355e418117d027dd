from pathlib import Path

import pandas as pd
import pytest

from tsarm import simulate
from tsarm.cli.demo import TABLES


def test_the_demo_shows_and_saves_the_truth_beside_the_estimates(tsarm, record):
    ended = tsarm("demo")
    assert ended.status == 0
    assert ended.out.startswith("SIMULATED DATA")
    assert f"Report: {Path('tsarm-demo', 'report.html')}" in ended.out

    names = {*(f"{table}.csv" for table in TABLES), "run.json", "report.html"}
    assert {path.name for path in Path("tsarm-demo").iterdir()} == names
    assert set(record("tsarm-demo")["files"]) == names
    assert record("tsarm-demo")["simulated"] is True
    assert "simulated" in Path("tsarm-demo/report.html").read_text(encoding="utf-8").lower()

    truth = pd.read_csv("tsarm-demo/truth.csv")
    estimates = pd.read_csv("tsarm-demo/estimates.csv")
    assert truth["truth"].tolist() == pytest.approx(simulate.series().truth["truth"].tolist())
    assert truth["sigma"].tolist() == estimates["sigma"].tolist()
    covered = (estimates["ci_low"] <= truth["truth"]) & (truth["truth"] <= estimates["ci_high"])
    assert truth["covered"].tolist() == covered.tolist()
    assert f"cover the truth in {covered.sum()} of 18 sectors" in ended.out
    assert covered.sum() >= 15


def test_series_reads_the_simulated_input_to_the_same_estimates(tsarm, record):
    flags = ["--seed", "3", "--no-report", "--quiet", "--out", "here"]
    assert tsarm("demo", "--format", "stata,latex", *flags) == (0, "", "")
    truth = pd.read_stata("here/truth.dta")["truth"]
    assert truth.tolist() == simulate.series(seed=3).truth["truth"].tolist()
    estimates = Path("here/estimates.csv").read_bytes()

    assert tsarm("series", "here/simulated_series.csv", "--break", "1990Q4", *flags).status == 0
    assert Path("here/estimates.csv").read_bytes() == estimates
    assert record("here")["inputs"][0]["path"] == "here/simulated_series.csv"
    assert Path("here/simulated_series.csv").exists()


def test_a_failure_in_the_last_table_leaves_no_files(tsarm, monkeypatch):
    to_csv = pd.DataFrame.to_csv

    def fill_the_disk(frame, path, **options):
        if path.name == "truth.csv":
            raise OSError(28, "No space left on device")
        to_csv(frame, path, **options)

    monkeypatch.setattr(pd.DataFrame, "to_csv", fill_the_disk)
    ended = tsarm("demo", "--no-report", "--quiet")
    assert ended.status == 2
    assert "No space left on device" in ended.err
    assert not any(Path().iterdir())
