"""Small, gappy and tied tables through every estimator. Any library warning fails a test."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

import tsarm
from tsarm.panel.methods import METHODS

SIDES = [("imports", "mean"), ("imports", "largest"), ("imports", "second"), ("exports", "second")]


@given(
    st.sampled_from(METHODS),
    st.sampled_from(SIDES),
    st.tuples(st.integers(1, 7), st.integers(2, 6), st.integers(1, 6)),
    st.sampled_from([0.0, 0.3, 0.7]),
    st.booleans(),
    st.booleans(),
    st.integers(0, 9999),
)
def test_every_market_gets_an_estimate_or_a_reason(method, side, shape, gaps, is_tied, raw, seed):
    sizes = dict(zip(("origins", "importers", "periods"), shape, strict=True))
    data = tsarm.simulate.panel(products=2, gaps=gaps, seed=seed, **sizes).data
    generator = np.random.default_rng(seed)
    if is_tied:
        data["value"], data["quantity"] = generator.integers(1, 3, (2, len(data))).astype(float)
    data["quantity"] = data.quantity.mask(generator.random(len(data)) < gaps / 3)
    options = {"min_origins": 3, "min_periods": 3, "bootstrap": 10, "unconstrained": raw}
    result = tsarm.estimate_panel(data, method=method, side=side[0], reference=side[1], **options)
    table = result.table
    has_estimate = table.status.isin(["ok", "boundary"])
    assert np.isfinite(table.sigma).equals(has_estimate)
    assert table[has_estimate].eval("ci_low <= sigma <= ci_high").all()
    assert (table.note[~table.reliable] != "").all()

    totals = tsarm.aggregate(result, data, draws=100).table.dropna(subset="value")
    assert totals.eval("ci_low <= value <= ci_high").all()
