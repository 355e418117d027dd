"""CES demand in changes, for any elasticity, with zero flows and prohibitive wedges."""

import numpy as np

from tsarm.equilibrium.economy import Array, ratio

# Below this the index is summed as differences from 1, which Cobb-Douglas would round away.
_NEAR_ZERO, _ZERO = 0.01, 1e-12


def weighted_sum(weights: Array, values: Array) -> Array:
    """Sum products over the first axis, without storing them."""
    return np.einsum("ijk,ijk->jk", weights, values)


class Nest:
    """Spending on the varieties along the first axis, by buyer and sector. Prices are log changes.

    A variety's spending moves with its price to the power of minus `elasticity`, which is sigma - 1
    under perfect competition. `wedges` are the parts of the prices that the shock sets.
    """

    def __init__(self, spending: Array, elasticity: Array, wedges: Array | float = 0.0) -> None:
        self._elasticity = np.where(np.abs(elasticity) < _ZERO, _ZERO, elasticity)
        self._is_near_zero = np.abs(elasticity) < _NEAR_ZERO
        shares = ratio(spending, spending.sum(axis=0))
        self._is_empty = shares.sum(axis=0) == 0
        powers = np.where(shares > 0, -self._elasticity * wedges, -np.inf)
        largest = np.where(self._is_empty, 0.0, powers.max(axis=0))
        powers = np.where(shares > 0, powers - largest, 0.0)
        total, logs = self._total(shares, powers)
        self.weights = shares * np.exp(powers) / total
        self._start = -(largest + logs) / self._elasticity

    def _total(self, weights: Array, powers: Array) -> tuple[Array, Array]:
        """Return the weighted sum of exponentials, and its log."""
        total = weighted_sum(weights, np.exp(powers)) + self._is_empty
        logs = np.log(total)
        if self._is_near_zero.any():
            exact = np.log1p(weighted_sum(weights, np.expm1(powers * self._is_near_zero)))
            logs = np.where(self._is_near_zero, exact, logs)
        return total, logs

    def at(self, prices: Array) -> tuple[Array, Array, Array]:
        """Return the index, `pull` and `total`; the new shares are `weights` * pull / total."""
        powers = -self._elasticity * prices
        total, logs = self._total(self.weights, powers)
        return self._start - logs / self._elasticity, np.exp(powers), total
