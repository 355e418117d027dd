import runpy
from pathlib import Path

import pandas as pd
import pytest

main = runpy.run_path(str(Path(__file__).parents[2] / "examples/free_trade.py"))["main"]


def test_the_region_that_opens_up_imports_more(tmp_path, capsys):
    main(["--out", str(tmp_path)])
    assert "Real income in R01" in capsys.readouterr().out
    regions = pd.read_csv(tmp_path / "regions.csv").set_index("region")
    assert regions.imports_pct.idxmax() == "R01"
    assert regions.tariff_revenue_pct["R01"] == pytest.approx(-100)
