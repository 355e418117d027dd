from pathlib import Path

import pandas as pd
import pytest

from tsarm import counterfactual, simulate
from tsarm.cli.counterfactual import TABLES

QUESTION = ("counterfactual", "world", "--elasticities", "ours.csv", "--shock", "shock.csv")


@pytest.fixture(autouse=True)
def world(in_own_folder):
    economy, table = simulate.world()
    Path("world").mkdir()
    for name, rows in economy.items():
        rows.to_csv(f"world/{name}.csv", index=False)
    table.assign(se=0.2).to_csv("ours.csv", index=False)
    Path("shock.csv").write_text("exporter,importer,sector,tariff\n*,R01,*,25%\n")
    return economy, table


def test_the_command_saves_what_the_function_gives(tsarm, world, record):
    more = ("--elasticities", "Same=ours.csv", "--sweep-ratios", "1.5,2", "--draws", "20")
    ended = tsarm(*QUESTION, "--mobility", "1", "--deficits", "zero", *more)
    assert (ended.status, ended.err) == (0, "")
    assert "95% interval" in ended.out
    tables = (*TABLES, "sets", "set_sectors", "sweep", "draws")
    assert set(record("tsarm-counterfactual")["files"]) == {
        *(f"{k}.csv" for k in tables),
        "run.json",
        "report.html",
    }
    expected = counterfactual(
        *world, "shock.csv", mobility=1, deficits="zero"
    ).table.real_income_pct
    assert pd.read_csv(
        "tsarm-counterfactual/regions.csv"
    ).real_income_pct.tolist() == pytest.approx(expected.tolist())


def test_nothing_is_written_without_an_equilibrium(tsarm, world):
    world[1].assign(sigma=1.02, macro_sigma=1.01).to_csv("ours.csv", index=False)
    ended = tsarm(*QUESTION)
    assert (ended.status, ended.out) == (1, "")
    assert "explosive" in ended.err
    assert not Path("tsarm-counterfactual").exists()


def test_the_economys_own_flows_are_never_replaced(tsarm):
    before = Path("world/flows.csv").read_bytes()
    assert tsarm(*QUESTION, "--out", "world").status == 2
    assert Path("world/flows.csv").read_bytes() == before
