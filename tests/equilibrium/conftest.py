import pandas as pd
import pytest

from tsarm import simulate


@pytest.fixture
def world():
    return simulate.world(regions=list("ABCD"), sectors=["farm", "metal", "motor"], zeros=0.2)


@pytest.fixture(scope="session")
def shock():
    """Make a shock of one row."""

    def make(exporter="*", importer="*", sector="*", **change):
        return pd.DataFrame(
            [{"exporter": exporter, "importer": importer, "sector": sector, **change}]
        )

    return make
