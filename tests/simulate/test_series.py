import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from tsarm import InputError, simulate


def test_a_seed_fixes_the_data_and_more_sectors_only_add():
    few, many = simulate.series(sectors=2, seed=4).data, simulate.series(sectors=5, seed=4).data
    pd.testing.assert_frame_equal(few, many[: len(few)])
    assert not few.equals(simulate.series(sectors=2, seed=5).data)


@pytest.mark.parametrize("design", simulate.SERIES_DESIGNS)
def test_the_truth_is_the_long_run_slope(design):
    options = {"periods": 5000, "frequency": "monthly", "break_fraction": None}
    data, truth = simulate.series(sectors=1, designs=[design], seed=3, **options)
    q, p = np.log(data.import_quantity.to_numpy()), -np.log(data.import_price.to_numpy())
    seasons = np.eye(12)[np.arange(1, 5000) % 12]
    fixed = np.column_stack([np.arange(4999), seasons])
    if design in ("ar_errors", "drifting", "unrelated_trends"):
        slope = sm.OLS(np.diff(q), np.column_stack([np.diff(p), fixed])).fit().params[0]
    else:
        b = sm.OLS(q[1:], np.column_stack([q[:-1], p[1:], p[:-1], fixed])).fit().params
        slope = (b[1] + b[2]) / (1 - b[0])
    assert slope == pytest.approx(truth.truth[0], abs=0.08)


@pytest.mark.parametrize(
    "options", [{"errors": "odd"}, {"designs": []}, {"sectors": 0}, {"break_fraction": 1.0}]
)
def test_bad_options_are_refused(options):
    with pytest.raises(InputError):
        simulate.series(**options)
