"""The aggregates that follow from a CES economy. Each is linear in the sectors' elasticities.

The last term of each printed formula takes one sector's part of the economy-wide price index,
where the derivative has the sum over sectors. `printed` keeps that slip, for comparison.
"""

from typing import NamedTuple

import numpy as np

from tsarm.aggregation.spread import Array


class Formula(NamedTuple):
    """The aggregate is ``weights @ sigma + constant``; as printed, with `printed` as constant."""

    weights: Array
    constant: float = 0.0
    printed: float = 0.0


def _shares(amounts: Array, axis: int | None = None) -> Array:
    return _ratio(amounts, amounts.sum(axis=axis, keepdims=True))


def _ratio(part: Array, whole: Array) -> Array:
    return np.divide(part, whole, out=np.zeros(np.broadcast(part, whole).shape), where=whole > 0)


def import_price(imports: Array, domestic: Array, gamma: float) -> Formula:
    """Return one minus the response of import value to all import prices: Kouevi-Gath's (14).

    `gamma` is the elasticity between sectors. Total spending is held fixed.
    """
    of_imports, of_spending = _shares(imports), _shares(imports + domestic)
    imported = _ratio(imports, imports + domestic)
    common = gamma * float(of_imports @ imported)
    return Formula(
        of_imports * (1 - imported),
        common + (1 - gamma) * float(of_spending @ imported),
        common + (1 - gamma) * float(of_imports @ (of_spending * imported)),
    )


def substitution(imports: Array, domestic: Array) -> Formula:
    """Return the elasticity between all imports and all home goods: Corbo and Osbat's (44)."""
    at_home = _ratio(domestic, imports + domestic)
    tilt = (_shares(imports) - _shares(domestic)) * at_home
    constant = -float(tilt.sum())
    printed = constant + float(tilt @ _shares(imports + domestic))
    return Formula(_shares(domestic) + tilt, constant, printed)


def exports(sales: Array, expenditure: Array) -> Formula:
    """Return the elasticity between a country's exports and their rivals: Corbo and Osbat's (54).

    Both tables have a row for each destination and a column for each sector. Each destination's
    real consumption is held fixed.
    """
    own, market_share = _shares(sales), _ratio(sales, expenditure)
    tilt = own - _shares(expenditure - sales)
    in_prices = _shares(expenditure, axis=1) * market_share
    common = float((tilt * market_share).sum())
    return Formula(
        (own - tilt * market_share).sum(axis=0),
        common - float(tilt.sum(axis=1) @ in_prices.sum(axis=1)),
        common - float((tilt * in_prices).sum()),
    )
