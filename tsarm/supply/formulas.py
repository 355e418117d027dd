"""Farrokhi and Soderbery's (2020) formulas. Flows have exporters first and importers second."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def specialization(epsilon: Array | float, eta: Array | float, phi: Array | float) -> Array:
    """Return (excess_supply - 1) / total_supply, which is finite even where they are not."""
    return np.asarray(-1 / epsilon + (1 - 1 / epsilon) * (1 / (eta - 1) + phi))


def inverse_export_supply(sales_shares: Array, sigma: Array, specialization: Array) -> Array:
    """Return one over the export supply elasticity (18).

    `sigma` is by importer and `specialization` by exporter, each shaped to fit the shares.
    """
    responses = sales_shares * (sigma - 1)
    elsewhere = responses.sum(axis=1, keepdims=True) - responses
    return -specialization * sales_shares / (1 - specialization * elsewhere)


def pass_through(inverse_supply: Array, sigma: Array, spending_shares: Array) -> Array:
    """Return the share of a tariff that reaches the buyer's price, in partial equilibrium (29)."""
    return 1 / (1 + inverse_supply * (sigma - 1) * (1 - spending_shares))
