"""The time-series engine, and its statistical tests for use alone."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tsarm.series.standalone import (
        HypothesisTest,
        adf_test,
        bounds_test,
        break_test,
        dfgls_test,
        johansen_test,
        kpss_test,
        perron_test,
        zivot_andrews_test,
    )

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


def __getattr__(name: str) -> Any:
    # On first use, so that importing the package loads neither pandas nor scipy.
    if name in __all__:
        return getattr(import_module("tsarm.series.standalone"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
