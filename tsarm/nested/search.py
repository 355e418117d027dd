"""The least of the stacked sum of squares, for many replicates at once.

It is a sum of powers of w and k, so a grid and Newton's method take a few matrix products.
scipy's optimisers take one problem at a time.
"""

from typing import NamedTuple

import numpy as np

from tsarm.panel.moments import Array, Flags

# The ends of the search, for w and for k.
ENDS = np.log([[0.005, 0.001], [200.0, 1000.0]])
MOST_STEPS = 60
_TOLERANCE = 1e-7
_STEP_SIZES = np.append(0.25 ** np.arange(8), 0.0)

# The vector of (48) from 1, 1 / (w k), 1 / w and 1 / k. That of (52) is 1, w, k and w k.
_MACRO_VECTOR = np.array([[1.0, 0, 0, 0], [0, -1, 0, 0], [0, 0, 1, -1]])
_POWERS = np.array([[[0, 0], [-1, -1], [-1, 0], [0, -1]], [[0, 0], [1, 0], [0, 1], [1, 1]]])
_EXPONENTS, _TERM = np.unique(
    (_POWERS[:, :, None] + _POWERS[:, None, :]).reshape(-1, 2), axis=0, return_inverse=True
)
_COLLECT = np.eye(len(_EXPONENTS))[_TERM.ravel()]
_COLLECT[:, ~_EXPONENTS.any(axis=1)] = 0  # a constant would only cost precision
_CURVATURE = (_EXPONENTS[:, :, None] * _EXPONENTS[:, None, :]).reshape(-1, 4)
_GRID = np.stack(np.meshgrid(*np.linspace(ENDS[0], ENDS[1], 48).T), axis=-1).reshape(-1, 2)
_ON_GRID = np.exp(_EXPONENTS @ _GRID.T)


class Found(NamedTuple):
    """The logs of w and k, and whether the search settled there."""

    logs: Array
    converged: Flags


def _direction(terms: Array, logs: Array) -> Array:
    """Return Newton's step, turned downhill and kept along any end that it has reached."""
    gradient, hessian = terms @ _EXPONENTS, (terms @ _CURVATURE).reshape(-1, 2, 2)
    is_free = ~((logs <= ENDS[0]) & (gradient > 0) | (logs >= ENDS[1]) & (gradient < 0))
    values, vectors = np.linalg.eigh(hessian * is_free[:, :, None] * is_free[:, None, :])
    values = np.maximum(np.abs(values), 1e-12 * np.abs(values).max(axis=1, keepdims=True) + 1e-300)
    along = ((gradient * is_free)[:, None, :] @ vectors)[:, 0] / values
    step = -(vectors @ along[..., None])[..., 0]
    return step / np.maximum(np.abs(step).max(axis=1, keepdims=True), 1)


def minimise(macro: Array, joint: Array) -> Found:
    """Minimise the sum of the quadratic forms of (48) and (52), their constants taken out."""
    both = np.stack([_MACRO_VECTOR.T @ macro @ _MACRO_VECTOR, joint], axis=1)
    coefficients = both.reshape(len(both), -1) @ _COLLECT
    is_finite = np.isfinite(coefficients.sum(axis=1))
    coefficients[~is_finite] = 0
    logs = _GRID[(coefficients @ _ON_GRID).argmin(axis=1)]
    active = np.flatnonzero(is_finite)
    for _ in range(MOST_STEPS):
        if not len(active):
            break
        here = logs[active]
        terms = coefficients[active] * np.exp(here @ _EXPONENTS.T)
        step = _direction(terms, here)
        tried = np.clip(here[:, None] + _STEP_SIZES[:, None] * step[:, None], *ENDS)
        gains = np.expm1((tried - here[:, None]) @ _EXPONENTS.T) @ terms[..., None]
        logs[active] = tried[range(len(active)), gains[..., 0].argmin(axis=1)]
        active = active[np.abs(logs[active] - here).max(axis=1) > _TOLERANCE]
    converged = np.ones(len(logs), dtype=bool)
    converged[active] = False
    return Found(np.where(is_finite[:, None], logs, np.nan), converged)
