import numpy as np
import pandas as pd
import pytest

import tsarm


@pytest.fixture(scope="session")
def simulated():
    """One sector of each design, with a step from 1990Q4."""
    return tsarm.simulate.series(sectors=9, seed=11)


@pytest.fixture(scope="session")
def result(simulated):
    return tsarm.estimate_series(simulated.data, break_date="1990Q4")


@pytest.fixture
def raw():
    """Make one sector's raw table with sigma = 1.5; keywords replace or add columns."""

    def make(length=68, freq="Q", start="1986-01", **columns):
        generator = np.random.default_rng(3)
        p = generator.normal(0, 0.1, length)
        table = {
            "sector": "Steel",
            "period": pd.period_range(start, periods=length, freq=freq),
            "import_quantity": 200 * np.exp(1.5 * p + generator.normal(0, 0.03, length)),
            "domestic_quantity": 1000.0,
            "import_price": 80 * np.exp(-p),
            "domestic_price": 100.0,
        }
        return pd.DataFrame(table | columns)

    return make
