import io
import pickle
from dataclasses import replace

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure

from tsarm.report.canvas import as_typed


def drawn(figure):
    """Render a figure, where any warning is an error, and return its texts."""
    figure.savefig(io.BytesIO(), format="png", dpi=30, bbox_inches="tight")
    return [text.get_text() for text in figure.findobj(matplotlib.text.Text)]


def test_the_forest_plot_shows_every_estimate_under_its_own_label(result, labels, caplog):
    figure = result.plot()
    assert isinstance(figure, Figure)
    assert set(labels) <= set(drawn(figure))
    assert not caplog.records
    assert "SIMULATED" in figure.get_suptitle()
    assert "3 sectors without an estimate" in figure.get_suptitle()
    [axes] = figure.axes
    dots = axes.collections[1].get_offsets()
    for (sigma, row), name in zip(dots, axes.get_yticklabels(), strict=True):
        assert (sigma, row) == (result[name.get_text()].sigma, name.get_position()[1])
        assert not name.get_parse_math()


def test_an_estimate_off_the_axis_is_written_beside_its_arrow(result):
    first, *others = result.sectors
    found = first._found
    wild = replace(found, chosen=replace(found.chosen, sigma=812.0), interval=(-np.inf, np.inf))
    figure = replace(result, _sectors=(replace(first, _found=wild), *others)).plot()
    assert "812.00" in drawn(figure)
    assert figure.axes[0].get_xlim()[1] < 10


def test_thousands_of_sectors_fit_one_figure(result):
    figure = replace(result, _sectors=result.sectors * 250).plot()
    assert "2,250 sectors, ranked by sigma" in drawn(figure)
    assert figure.get_figheight() < 20


def test_a_sector_is_drawn_with_its_fit_and_its_candidates(result):
    each = result[r"$\frac{$"]
    figure = each.plot()
    texts = drawn(figure)
    assert each.key in figure.get_suptitle()
    assert {"break_date 1990Q4", f"{each.model} (chosen)"} <= set(texts)
    lines = [line.get_ydata() for axes in figure.axes for line in axes.lines]
    for name in ("q", "p", "fitted", "residual"):
        assert any(np.array_equal(line, each.data[name], equal_nan=True) for line in lines)


@pytest.mark.parametrize("key", [None, "constant", "zeros"])
def test_a_failure_is_drawn_with_its_reason(all_failed, key):
    texts = " ".join(drawn((all_failed[key] if key else all_failed).plot()))
    assert ("No estimate: " if key else "No sector has an estimate") in texts


def test_a_figure_shows_in_a_notebook_and_changes_no_setting(result):
    before = matplotlib.rcParams.copy()
    figure = pickle.loads(pickle.dumps(result.plot()))
    assert figure._repr_png_().startswith(b"\x89PNG")
    assert figure.canvas.manager is None
    assert dict.items(matplotlib.rcParams) == dict.items(before)


def test_another_font_supplies_what_the_default_lacks():
    assert len(as_typed(["Aço"])["fontfamily"]) == 1
    # Matplotlib's STIX fonts have this letter, and its default font does not.
    assert len(as_typed(["\N{SCRIPT SMALL G}"])["fontfamily"]) == 2


def test_the_notebook_view_is_an_escaped_table(result, parse):
    view = parse(result._repr_html_())
    rows = view.rows(view.root)
    assert [row["sector"] for row in rows] == list(result)
    assert [row["sigma"] for row in rows] == [
        f"{each.sigma:z.2f}" if each.model else "" for each in result.sectors
    ]
    assert "<script" not in view.source
    assert "mathjax_ignore" in view.root.get("class")
    assert view.text().startswith("SIMULATED")


def test_the_notebook_view_of_many_sectors_is_short(result, parse):
    view = parse(replace(result, _sectors=result.sectors * 10)._repr_html_())
    assert len(view.rows(view.root)) == 30
    assert "Estimated 90 of 120 sectors" in view.text()


def test_the_notebook_view_of_a_sector_gives_its_equation_or_its_note(result, parse):
    assert result["$x$"].equation in parse(result["$x$"]._repr_html_()).text()
    assert result["short"].note in parse(result["short"]._repr_html_()).text()
