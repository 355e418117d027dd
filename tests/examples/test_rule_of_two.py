import runpy
from pathlib import Path

import pandas as pd

main = runpy.run_path(str(Path(__file__).parents[2] / "examples/rule_of_two.py"))["main"]


def test_the_example_rejects_a_false_rule_of_two(tmp_path, capsys):
    main(["--out", str(tmp_path)])
    assert capsys.readouterr().out.startswith("SIMULATED")
    table = pd.read_csv(tmp_path / "calibration/comparison.csv")
    assert (table.pvalue_rule_of_two < 0.05).all()
    assert table.ratio.between(2.4, 3.8).all()
