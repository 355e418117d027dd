"""The engine's statistical tests, on labelled data and with checked options."""

from tsarm.series.standalone.cointegration import bounds_test, johansen_test
from tsarm.series.standalone.shifts import break_test
from tsarm.series.standalone.unit_roots import (
    adf_test,
    dfgls_test,
    kpss_test,
    perron_test,
    zivot_andrews_test,
)
from tsarm.series.stats.outcome import HypothesisTest

__all__ = [
    "HypothesisTest",
    "adf_test",
    "bounds_test",
    "break_test",
    "dfgls_test",
    "johansen_test",
    "kpss_test",
    "perron_test",
    "zivot_andrews_test",
]
