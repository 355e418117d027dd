"""The time-series engine, and its statistical tests for use alone."""
