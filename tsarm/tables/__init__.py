"""Files to checked data frames and back."""

from tsarm.tables.controls import numeric_column
from tsarm.tables.series import read_series
from tsarm.tables.trade import read_trade

__all__ = ["numeric_column", "read_series", "read_trade"]
