import json
import os
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import pytest

from tsarm import simulate
from tsarm.cli import main


class Ended(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def data():
    """Two sectors of 48 quarters from 1986, which are also saved as data.csv."""
    frame = simulate.series(sectors=2, periods=48).data
    frame.to_csv("data.csv", index=False)
    return frame


@pytest.fixture
def tsarm(capsys):
    """Run a command line in this process."""

    def run(*arguments):
        status = main(arguments)
        return Ended(status, *capsys.readouterr())

    return run


@pytest.fixture
def series(tsarm, data):
    """Run `tsarm series` on data.csv, without the slow parts that few tests are about."""
    return lambda *flags: tsarm("series", "data.csv", "--break", "1990Q4", "--no-report", *flags)


@pytest.fixture
def record():
    return lambda folder="tsarm-series": json.loads(Path(folder, "run.json").read_bytes())


@pytest.fixture
def python():
    """Run Python in a process of its own."""

    def run(*arguments, stdout=subprocess.PIPE, **environment):
        done = subprocess.run(
            [sys.executable, *arguments],
            stdout=stdout,
            stderr=subprocess.PIPE,
            env=os.environ | environment,
            encoding="utf-8",
            timeout=120,
        )
        return Ended(done.returncode, done.stdout, done.stderr)

    return run
