"""The pages, figures and notebook views of the panel, the aggregation and the comparison."""

import html
import io
import re

import numpy as np
import pytest

import tsarm
from tsarm.report.panel.figures import curves

LABELS = ["<script>alert(1)</script>", "=SUM(A1)", "50% & more_", "$x^$", "_../x"]


@pytest.fixture(scope="module")
def results():
    data = tsarm.simulate.panel(products=5, origins=12, importers=2).data
    for column in ("product", "exporter", "importer"):
        data[column] = data[column].replace(
            dict(zip(data[column].unique(), (f"{x} {column}" for x in LABELS), strict=False))
        )
    panel = tsarm.estimate_panel(data, sensitivity=True, bootstrap=20)
    weights = panel.table[["importer", "product"]].assign(imports=panel.table.value, domestic=1e6)
    first = next(iter(panel))
    series = panel.table[["importer", "product"]].assign(sigma=2.0, ci_low=1.0, ci_high=3.0)
    return {
        "panel": panel,
        "product": panel[first],
        "ols": tsarm.estimate_panel(data, method="ols"),
        "empty panel": tsarm.estimate_panel(data, min_origins=99),
        "aggregate": tsarm.aggregate(panel, weights, swap=first[0], draws=100),
        "compare": tsarm.compare(series, panel, benchmarks={LABELS[3]: series}, draws=100),
    }


@pytest.mark.parametrize("name", ["panel", "product", "ols", "empty panel", "aggregate", "compare"])
def test_labels_stay_text_and_nothing_is_fetched(results, name, tmp_path):
    result = results[name]
    page = (result.save(tmp_path, formats=["latex"]) / "report.html").read_text("utf-8")
    for view in (page, result._repr_html_()):
        assert "<script>alert" not in view
        assert "SIMULATED DATA" in view
        assert result.table.importer[0] in html.unescape(view)
    assert all(
        link.startswith(("#", "data:")) for link in re.findall(r'(?:src|href)="([^"]*)"', page)
    )
    image = io.BytesIO()
    result.plot().savefig(image, format="png")
    assert image.tell() > 5000


def test_the_panel_page_has_each_estimate_and_the_papers_statistics(results, tmp_path):
    table = results["panel"].table
    page = (results["panel"].save(tmp_path) / "report.html").read_text("utf-8")
    assert all(f">{sigma:.2f}" in page for sigma in table.sigma.dropna())
    row = re.search(r"<td>theta1</td>(.*?)</tr>", page, re.S)[1]
    shown = [float(cell) for cell in re.findall(r">([^<>]+)</td>", row)]
    assert shown == pytest.approx(
        table.theta1.agg(["count", "mean", "median", "std", "min", "max"]).tolist(), rel=0.005
    )


def test_three_hyperbolae_cross_exactly_at_the_estimate():
    data = tsarm.simulate.panel(products=1, origins=4, periods=200, start_year=1800).data
    options = {"method": "2sls", "reference": "largest", "min_origins": 3, "unconstrained": True}
    market = tsarm.estimate_panel(data, **options)["010000"]
    row = market.table.iloc[0]
    heights = curves(market.origins, row.theta0, np.array([row.sigma - 1]))
    assert heights.ravel() == pytest.approx([row.omega / (1 + row.omega)] * 3)
