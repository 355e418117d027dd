import runpy
from pathlib import Path

import pytest

main = runpy.run_path(str(Path(__file__).parents[2] / "examples/chapters.py"))["main"]


@pytest.mark.parametrize("is_real", [False, True])
def test_the_example_gives_a_median_for_each_chapter(is_real, request, tmp_path, capsys):
    real = (
        [str(request.getfixturevalue("shared") / "trade/fish.csv.gz"), "--importer", "France"]
        if is_real
        else []
    )
    main([*real, "--out", str(tmp_path)])
    printed = capsys.readouterr().out
    assert "HS 03" in printed
    assert printed.startswith("SIMULATED") != is_real
    assert (tmp_path / "report.html").exists()
