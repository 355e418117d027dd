import numpy as np
import pandas as pd
import pytest

import tsarm


@pytest.fixture(scope="session")
def simulated():
    return tsarm.simulate.panel(products=12, origins=20, periods=10, seed=5)


@pytest.fixture(scope="session")
def result(simulated):
    return tsarm.estimate_panel(simulated.data)


@pytest.fixture(scope="session")
def by_hand():
    """Build one market's regression rows against a reference, with pandas alone."""

    def rows(market, reference):
        wide = market.pivot(index="period", columns="exporter")
        wide = wide.reindex(pd.period_range(wide.index.min(), wide.index.max()))
        value, quantity = wide["value"], wide["quantity"]
        dv, dp = (np.log(x).diff() for x in (value, value / quantity))
        long = pd.DataFrame(
            {
                name: x.sub(x[reference], axis=0).drop(columns=reference).stack()
                for name, x in (("dv", dv), ("dp", dp))
            }
        )
        long = long.dropna().rename_axis(["period", "exporter"]).reset_index()
        long = long[long.groupby("exporter").dv.transform("size") >= 2].reset_index(drop=True)
        return long.assign(y=long.dp**2, x1=long.dv**2, x2=long.dp * long.dv, const=1.0)

    return rows
