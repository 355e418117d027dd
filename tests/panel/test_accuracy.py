import numpy as np
import pandas as pd
import pytest

import tsarm
from tsarm import estimate_panel


def scored(result, truth):
    table = result.table.merge(truth, on="product")
    return table.assign(
        error=np.log((table.sigma - 1) / (table.truth - 1)),
        covers=table.truth.between(table.ci_low, table.ci_high),
    )


def test_the_outside_simulated_sample(shared):
    truth = pd.read_csv(shared / "simulated/panel_truth.csv", dtype={"product": str})
    table = scored(estimate_panel(shared / "simulated/panel.csv.gz"), truth)
    assert len(table) == 300
    assert abs(table.error.median()) <= 0.05
    assert table.error.abs().fillna(np.inf).median() <= 0.17
    assert 0.92 <= table.covers.mean() <= 0.98
    assert np.log((table.ci_high - 1) / (table.ci_low - 1)).fillna(np.inf).median() <= 1.3


@pytest.mark.parametrize("shocks", ["permanent", "transitory", "persistent"])
def test_intervals_cover_whatever_the_serial_correlation(shocks):
    data, truth = tsarm.simulate.panel(products=500, shocks=shocks, seed=9)
    table = scored(estimate_panel(data), truth)
    assert 0.92 <= table.covers.mean() <= 0.98
    assert table.error[table.reliable].abs().median() < table.error[~table.reliable].abs().median()


@pytest.mark.parametrize("method", ["2sls", "gmm", "liml", "fuller", "hliml"])
def test_long_panels_give_the_truth(method):
    data, truth = tsarm.simulate.panel(products=20, periods=300, start_year=1700)
    table = scored(estimate_panel(data, method=method), truth)
    assert table.error.abs().median() < 0.04
    assert np.log(table.omega / table.true_omega).abs().median() < 0.1


def test_measurement_error_is_found_only_where_there_is_some():
    def share(error):
        data = tsarm.simulate.panel(products=100, periods=40, measurement_error=error).data
        return (estimate_panel(data).table.theta0_pvalue < 0.05).mean()

    assert share(0) <= 0.08
    assert share(0.1) >= 0.8


def test_overidentification_is_found_where_origins_differ_in_sigma():
    data = tsarm.simulate.panel(products=100, periods=40).data
    mixed = data.assign(quantity=data.quantity ** np.where(data.exporter < "X020", 1, 0.3))
    alike, unlike = ((estimate_panel(d).table.overid_pvalue < 0.05).mean() for d in (data, mixed))
    assert alike <= 0.08
    assert unlike >= 0.5


def test_origins_with_the_same_variances_are_marked_as_weak():
    data = tsarm.simulate.panel(products=200, gaps=0).data
    taste, cost = np.random.default_rng(0).normal(0, 0.2, (2, 200 * 40, 13)).cumsum(axis=-1)
    value = np.exp(taste - 2 * cost).ravel()
    table = estimate_panel(data.assign(value=value, quantity=value / np.exp(cost).ravel())).table
    assert table.reliable.mean() <= 0.05


def test_the_export_side_recovers_the_truth_where_swapping_columns_does_not():
    data, truth = tsarm.simulate.panel(products=40, origins=3, importers=60, periods=20)
    table = scored(estimate_panel(data, side="exports"), truth)
    assert list(table.columns[:2]) == ["exporter", "product"]
    assert abs(table.error.median()) < 0.05
    assert table.error.abs().median() < 0.15
    assert table.covers.mean() >= 0.9
    swapped = data.rename(columns={"importer": "exporter", "exporter": "importer"})
    assert scored(estimate_panel(swapped), truth).error.abs().median() > 0.3


def test_the_reference_exporter_has_most_destinations_in_common():
    data = tsarm.simulate.panel(products=2, origins=3, importers=12, gaps=0).data
    rival = np.where(data["product"] == "010000", "X000", "X002")
    data = data[(data.exporter != rival) | (data.importer < "M007")]
    table = estimate_panel(data, side="exports", exporter="X001").table
    assert table[["reference", "origins"]].to_numpy().tolist() == [["X002", 12], ["X000", 12]]


@pytest.mark.parametrize(("name", "markets"), [("fish.csv.gz", 1199), ("sawnwood.csv", 10)])
def test_real_data(shared, name, markets):
    table = estimate_panel(shared / "trade" / name).table
    estimated = table.dropna(subset="sigma")
    assert len(table) == markets
    assert len(estimated) > markets / 2
    assert estimated.eval("1 <= ci_low <= sigma <= ci_high").all()
    assert (table.note[~table.reliable] != "").all()
