"""Armington trade elasticities."""

__version__ = "0.1.0"
