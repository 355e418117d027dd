import numpy as np
import pandas as pd
import pytest

from tsarm import simulate
from tsarm.cli import main

COUNTRIES = ["BRA", "CIV", "DEU", "FRA", "NAM", "TWN", "USA", "JPN", "KEN", "PER", "ITA"]


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def flows():
    """Three importers of 12 products from 8 origins, with gaps, in no order."""
    table = simulate.panel(products=12, origins=8, periods=9, importers=3).data
    names = sorted({*table["exporter"]}) + sorted({*table["importer"]} - {*table["exporter"]})
    codes = dict(zip(names, COUNTRIES[::-1], strict=False))
    number = pd.factorize(table["product"], sort=True)[0]
    table = table.assign(
        **{side: table[side].astype(str).map(codes) for side in ("importer", "exporter")},
        product=[f"{7 * k + 1:02d}0121" for k in number],
        quantity=table["quantity"].where(np.arange(len(table)) % 17 > 0),
    )
    table.attrs = {}
    kept = table[["importer", "exporter", "product", "period", "value", "quantity"]]
    return kept.query("importer != exporter").sample(frac=0.95, random_state=0)


@pytest.fixture(scope="session")
def with_home_sales():
    """Three importers, each with two sectors and home sales."""
    tables = []
    for seed, name in enumerate(("North", "East", "South")):
        own = simulate.nested(sectors=2, products=6, origins=7, periods=12, seed=seed).data
        own = own.astype({"importer": str, "exporter": str, "product": str, "sector": str})
        tables.append(own.replace({"importer": {"Home": name}, "exporter": {"Home": name}}))
    table = pd.concat(tables, ignore_index=True)
    table.attrs = {}
    return table


@pytest.fixture
def tsarm(capsys):
    """Run a command line that must succeed, and return what it printed."""

    def run(*arguments):
        status = main([str(each) for each in arguments])
        printed = capsys.readouterr()
        assert status == 0, printed.err
        return printed.out

    return run


@pytest.fixture
def same_tables(tmp_path):
    """Check that two folders hold the same CSV tables, but for the rounding of sums."""

    def check(first, second):
        names = sorted(path.name for path in (tmp_path / first).glob("*.csv"))
        assert names
        assert names == sorted(path.name for path in (tmp_path / second).glob("*.csv"))
        for name in names:
            one, other = (pd.read_csv(tmp_path / each / name) for each in (first, second))
            if name == "dropped.csv":
                one, other = (
                    each.sort_values("reason", ignore_index=True) for each in (one, other)
                )
            pd.testing.assert_frame_equal(one, other, rtol=1e-9, obj=name)

    return check
