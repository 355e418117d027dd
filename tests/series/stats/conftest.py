import numpy as np
import pytest


@pytest.fixture
def rng():
    return np.random.default_rng(20)


@pytest.fixture
def walk(rng):
    """A random walk whose changes are autocorrelated, so that lags matter."""
    shocks = rng.normal(size=92)
    return 3 + (shocks[2:] + 0.7 * shocks[1:-1] + 0.5 * shocks[:-2]).cumsum()


@pytest.fixture
def trio(rng):
    """Three series with one long-run relation, a row per period."""
    levels = rng.normal(size=(90, 3)).cumsum(axis=0)
    levels[:, 0] = 1 + 1.5 * levels[:, 1] - 0.5 * levels[:, 2] + rng.normal(size=90)
    return levels
