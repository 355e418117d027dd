"""Time-series and panel elasticities side by side."""
