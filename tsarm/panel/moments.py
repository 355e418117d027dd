"""Per-origin sums and cross products, for many markets and all jackknife replicates at once.

With origin dummies as instruments, every estimator is a function of these. linearmodels gives the
same numbers, but builds a dummy matrix for each market.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Flags = NDArray[np.bool_]

FEWEST_CHANGES = 2


def quadratic(matrix: Array, left: Array, right: Array | None = None) -> Array:
    """Return left' matrix right over the last axes; `right` defaults to `left`."""
    return np.einsum("...i,...ij,...j->...", left, matrix, left if right is None else right)


def _cross(rows: Array, weights: Array) -> Array:
    return (rows * weights[..., None, :]) @ rows.swapaxes(-1, -2)


class Moments:
    """The moments of some columns, each of shape (market, period, origin) and zero where absent.

    Results have the axes (market, replicate, ...). Replicate 0 is the whole sample, and with
    `jackknife` replicate t + 1 leaves out period t.
    """

    def __init__(
        self,
        columns: Sequence[Array],
        present: Flags,
        *,
        jackknife: bool,
        fewest: int = FEWEST_CHANGES,
    ) -> None:
        markets, periods, origins = present.shape
        rows = np.zeros((markets, periods + 1, len(columns), origins))
        for position, column in enumerate(columns):
            rows[:, 1:, position] = column
        replicates = periods + 1 if jackknife else 1
        self._left_out = rows[:, :replicates]
        self.sums = rows.sum(axis=1, keepdims=True) - self._left_out
        by_origin = np.ascontiguousarray(rows.transpose(0, 3, 2, 1))
        self._products = (by_origin @ by_origin.swapaxes(-1, -2)).reshape(markets, origins, -1)

        counts = np.repeat(present.sum(axis=1, keepdims=True, dtype=float), replicates, axis=1)
        counts[:, 1:] -= present[:, : replicates - 1]
        self.used = (counts >= fewest).astype(np.float64)
        self.counts = np.maximum(counts, 1)  # a safe divisor; `used` gives the others no weight
        self.nobs = np.vecdot(self.counts, self.used)
        self.origins = self.used.sum(axis=-1)

    def between(self, weights: Array) -> Array:
        """Return the weighted cross products of the origins' means: W'PW."""
        return _cross(self.sums, weights / self.counts)

    def total(self, weights: Array) -> Array:
        """Return the weighted cross products of the rows: W'W."""
        left_out = _cross(self._left_out, weights)
        return (weights @ self._products).reshape(left_out.shape) - left_out

    def inverse_variances(self, vector: Array) -> Array:
        """Return one over each origin's mean square of this combination of the columns."""
        outer = (vector[..., :, None] * vector[..., None, :]).reshape(*vector.shape[:2], -1)
        left_out = (vector[..., None, :] @ self._left_out)[..., 0, :]
        squares = (outer @ self._products.swapaxes(-1, -2) - left_out**2) * self.used
        # An origin that is fitted exactly must not take all the weight through rounding.
        floor = 1e-12 * squares.max(axis=-1, keepdims=True)
        return self.used * self.counts / np.maximum(squares, floor)
