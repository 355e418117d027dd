"""Data with known elasticities, for trying the estimators and measuring their accuracy."""

from tsarm.simulate._economy import economy
from tsarm.simulate._nested import nested
from tsarm.simulate._panel import panel
from tsarm.simulate._series import SERIES_DESIGNS, Simulated, series

__all__ = ["SERIES_DESIGNS", "Simulated", "economy", "nested", "panel", "series"]
