import runpy
from pathlib import Path

import pandas as pd

main = runpy.run_path(str(Path(__file__).parents[2] / "examples/trade_war.py"))["main"]


def test_both_sides_of_the_war_trade_less(tmp_path, capsys):
    main(["--out", str(tmp_path)])
    assert "buyers pay" in capsys.readouterr().out
    regions = pd.read_csv(tmp_path / "war/regions.csv")
    assert (regions.imports_pct_ci_high[:2] < 0).all()
    assert (regions.real_value_added_pct[:2] < 0).all()
