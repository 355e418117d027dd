"""The page, the figures and the notebook view of `estimate_series`."""
