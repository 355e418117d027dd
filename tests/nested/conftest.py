import numpy as np
import pandas as pd
import pytest

import tsarm


@pytest.fixture(scope="session")
def small():
    """Two sectors of 25 products, with their truth."""
    return tsarm.simulate.nested(sectors=2, products=25, origins=10, variety=1.0, seed=1)


@pytest.fixture(scope="session")
def result(small):
    return tsarm.estimate_nested(small.data)


@pytest.fixture(scope="session")
def changes(small):
    """The paper's variables for the first sector, built with pandas alone."""
    rows = small.data.query("sector == 'S01'").assign(price=lambda d: d.value / d.quantity)
    parts = []
    for product, own in rows.groupby("product"):
        value, price = (
            own.pivot(index="period", columns="exporter", values=k) for k in ("value", "price")
        )
        home_value, home_price = (np.log(each.pop("Home")).diff() for each in (value, price))
        now, before = value.where(value.shift().notna()), value.shift().where(value.notna())
        new, old = (each.div(each.sum(axis=1), axis=0) for each in (now, before))
        weights = (new - old) / np.log(new / old)
        dv, dp = np.log(value).diff(), np.log(price).diff()
        index = (weights * dp).sum(axis=1) / weights.sum(axis=1)
        total = np.log(now.sum(axis=1) / before.sum(axis=1))
        wide = {"v": dv.sub(total, axis=0), "p": dp.sub(index, axis=0)}
        long = (
            pd.concat({k: each.unstack() for k, each in wide.items()}, axis=1)
            .dropna()
            .reset_index()
        )
        macro = {"x": np.log(value.sum(axis=1)).diff() - home_value, "m": index - home_price}
        parts.append(
            long.assign(product=product, **{k: long.period.map(v) for k, v in macro.items()})
        )
    return pd.concat(parts, ignore_index=True)
