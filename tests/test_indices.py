import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tsarm.indices import chained, log_mean, sato_vartia


@given(st.integers(0, 9999), st.sampled_from([0.3, 2.0, 7.5]))
def test_the_index_is_exact_for_ces_demand_with_fixed_tastes(seed, sigma):
    generator = np.random.default_rng(seed)
    tastes, prices = generator.lognormal(size=5), generator.lognormal(0, 0.4, (8, 5))
    parts = tastes * prices ** (1 - sigma)
    exact = parts.sum(axis=1) ** (1 / (1 - sigma))
    values = parts * generator.lognormal(size=(8, 1))
    assert chained(sato_vartia(values, np.diff(np.log(prices), axis=0))) == pytest.approx(
        exact / exact[0]
    )


def test_the_log_mean_of_equal_shares_is_that_share():
    found = log_mean(np.array([0.3, 0.3, np.e]), np.array([0.3, 0.3 + 1e-15, 1]))
    assert found == pytest.approx([0.3, 0.3, np.e - 1])


def test_a_broken_link_leaves_a_gap():
    values = np.array([[1, np.nan], [2, np.nan], [np.nan, 3], [np.nan, 6]])
    index = chained(sato_vartia(values, np.diff(np.log(values), axis=0)))
    assert index == pytest.approx([1, 2, np.nan, 4], nan_ok=True)
