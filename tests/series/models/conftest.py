import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from tsarm.series.sample import Sample
from tsarm.series.terms import Terms

LAYOUTS = {
    "bare": {"trend": False},
    "trend": {},
    "step and seasonals, no trend": {"trend": False, "step": 35, "seasons": 4, "first_season": 2},
    "everything": {"step": 35, "seasons": 4, "first_season": 1},
}


@pytest.fixture(params=LAYOUTS)
def sample(request):
    """A sector with sigma = 1.5 and unequal variances, in which every term matters."""
    rng, terms = np.random.default_rng(7), Terms(100, **LAYOUTS[request.param])
    time = np.arange(100)
    p = lfilter([0.1], [1, -0.4], rng.normal(size=100)).cumsum()
    shocks = rng.normal(0, 0.05, 100) * (0.5 + 8 * np.abs(np.diff(p, prepend=0)))
    q = 1.5 * p + lfilter([1], [1, -0.5], shocks) + 0.02 * time * terms.trend
    controls = {"income": rng.normal(0, 0.2, 100).cumsum()} if request.param == "everything" else {}
    q += 0.8 * controls.get("income", 0)
    if terms.step:
        q += 0.7 * (time >= terms.step) + 0.3 * (time % 4 == 1)
    return Sample(q, p, controls, terms, 4)


@pytest.fixture
def frame(sample):
    """The sample's columns, laid out without the package's help."""
    time, terms = np.arange(len(sample)), sample.terms
    columns = {"q": sample.q, "p": sample.p, **sample.controls, "constant": 1.0}
    if terms.trend:
        columns["trend"] = 1.0 * time
    if terms.step:
        columns["step"] = 1.0 * (time >= terms.step)
    for season in range(1, terms.seasons):
        columns[f"season{season + 1}"] = ((time + terms.first_season) % 4 == season) - 0.25
    return pd.DataFrame(columns)
