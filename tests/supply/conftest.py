import pytest

import tsarm


@pytest.fixture(scope="session")
def world():
    return tsarm.simulate.supply(countries=5, products=3, periods=30, zeros=0.1, seed=1)


@pytest.fixture(scope="session")
def result(world):
    return tsarm.estimate_supply(world.data)
