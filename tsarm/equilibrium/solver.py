"""Solve a model's equations, which have the form x - G(x). This knows nothing of economics.

Anderson's acceleration of x = G(x) is tried first, as the fastest. Then comes Newton's method, in
stages if need be, with steps from GMRES on finite differences, and last relaxation. No Jacobian is
stored. scipy has the first two, but its versions stop at a step that overflows and have no stages.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import cache

import numpy as np

from tsarm.equilibrium.economy import Array

Equations = Callable[[Array], Array]

TOLERANCE = 1e-10
_MOST_STEPS, _MOST_DIRECTIONS, _MOST_EVALUATIONS = 25, 200, 5_000
_LONGEST_STEP, _SHORTEST_FRACTION, _SHORTEST_STAGE = 4.0, 0.01, 1e-3
_NUDGE = 1e-7
_MEMORY, _MOST_ROUNDS = 20, 200


class NotSolvedError(Exception):
    """No point meets the tolerance. `point` is the last try, beyond the share `reached`."""

    def __init__(self, reached: float, point: Array) -> None:
        super().__init__(reached, point)
        self.reached, self.point = reached, point


def derivative(equations: Equations, point: Array, residuals: Array) -> Equations:
    """Return the product of the Jacobian with a vector of unit length."""
    return lambda direction: (equations(point + _NUDGE * direction) - residuals) / _NUDGE


def anderson(equations: Equations, point: Array) -> Array | None:
    """Return the solution, or None if it is not found soon."""
    steps, gains = np.zeros((2, _MEMORY, len(point)))
    products, residuals = np.eye(_MEMORY), equations(point)
    for done in range(_MOST_ROUNDS):
        if not TOLERANCE <= (largest := np.abs(residuals).max()) < np.inf:
            return point if largest < TOLERANCE else None
        step = -residuals - np.linalg.solve(products, gains @ residuals) @ steps
        point, before = point + step, residuals
        residuals = equations(point)
        if done:  # the first step may only mend cells that are far out, and says little
            gain, slot = residuals - before, done % _MEMORY
            length = np.linalg.norm(gain)
            gains[slot], steps[slot] = gain / length, (step - gain) / length
            products[slot] = products[:, slot] = gains @ gains[slot]
            products[slot, slot] += 1e-12
    return None


def _gmres(times: Equations, target: Array, accuracy: float) -> Array:
    """Solve a linear system to this relative accuracy, or as nearly as the directions allow."""
    most, length = min(_MOST_DIRECTIONS, len(target)), np.linalg.norm(target)
    basis, matrix = np.empty((most + 1, len(target))), np.zeros((most + 1, most))
    basis[0] = target / length
    # The matrix's left null vector gives the least-squares residual without solving each time.
    null = np.ones(most + 1)
    for size in range(1, most + 1):
        new = times(basis[size - 1])
        if not np.isfinite(new).all():
            return np.zeros_like(target)
        matrix[:size, size - 1] = along = basis[:size] @ new
        new -= along @ basis[:size]
        matrix[size, size - 1] = left = np.linalg.norm(new)
        if left <= 1e-12 * np.linalg.norm(along):
            break
        basis[size], null[size] = new / left, -(null[:size] @ along) / left
        if accuracy * np.linalg.norm(null[: size + 1]) >= 1:
            break
    weights = np.linalg.lstsq(matrix[: size + 1, :size], length * np.eye(size + 1)[0])[0]
    return weights @ basis[:size]


def newton(equations: Equations, point: Array) -> tuple[Array, Array]:
    """Return the best point found from this one, with its residuals."""
    residuals = equations(point)
    for _ in range(_MOST_STEPS):
        largest, size = np.abs(residuals).max(), np.linalg.norm(residuals)
        if not TOLERANCE <= largest < np.inf:
            break
        accuracy = max(min(0.05, largest), 1e-5, 0.3 * TOLERANCE / largest)
        step = _gmres(derivative(equations, point, residuals), -residuals, accuracy)
        step /= max(np.abs(step).max() / _LONGEST_STEP, 1)
        fraction = 1.0
        while (
            not np.linalg.norm(tried := equations(point + fraction * step))
            < (1 - 1e-3 * fraction) * size
        ):
            fraction /= 2
            if fraction < _SHORTEST_FRACTION:
                return point, residuals
        point, residuals = point + fraction * step, tried
    return point, residuals


def relax(equations: Equations, point: Array, has_time: Callable[[], bool]) -> Array | None:
    """Let the unknowns drift against their residuals, in implicit steps that grow into Newton's.

    This goes on past a fold, where the solution near the last one ceases to exist.
    """
    residuals, brake = equations(point), 1.0
    while has_time() and TOLERANCE <= (largest := np.abs(residuals).max()) < np.inf:
        slope = derivative(equations, point, residuals)
        step = _gmres(lambda x: slope(x) + brake * x, -residuals, min(0.1, max(largest, 1e-4)))  # noqa: B023
        step /= max(np.abs(step).max(), 1)
        tried = equations(point + step)
        growth = float(np.linalg.norm(tried) / np.linalg.norm(residuals))
        if growth < 2:
            point, residuals = point + step, tried
        brake *= 0.8 * max(growth, 0.2) if growth < 2 else 4
    return point if np.abs(residuals).max() < TOLERANCE else None


class _Counted:
    """Hands out equations less an offset, and counts their evaluations."""

    def __init__(self) -> None:
        self.evaluations = 0

    def less(self, equations: Equations, offset: Array | float) -> Equations:
        def counted(point: Array) -> Array:
            self.evaluations += 1
            return equations(point) - offset

        return counted


def solve(staged: Callable[[float], Equations], size: int, guess: Array | None = None) -> Array:
    """Find where all of ``staged(1)`` are within `TOLERANCE` of zero, starting from no change.

    ``staged(share)`` are the equations with that share of the shock. Whatever they miss by without
    a shock is phased out in the same way.
    """
    point, slope, reached, stride, work = np.zeros(size), np.zeros(size), 0.0, 1.0, _Counted()
    with np.errstate(all="ignore"):  # a step that overflows is shortened
        with suppress(np.linalg.LinAlgError):
            if (found := anderson(staged(1.0), point if guess is None else guess)) is not None:
                return found
        miss = cache(lambda: staged(0.0)(np.zeros(size)))
        while stride >= _SHORTEST_STAGE and work.evaluations < _MOST_EVALUATIONS:
            share = min(reached + stride, 1.0)
            equations = work.less(staged(share), (1 - share) * miss() if share < 1 else 0.0)
            tried, residuals = newton(equations, point + (share - reached) * slope)
            if not np.abs(residuals).max() < TOLERANCE:
                stride = (share - reached) / 4
            elif share == 1:
                return tried
            else:
                point, slope = tried, (tried - point) / (share - reached)
                reached, stride = share, 2 * stride
        end = work.evaluations + _MOST_EVALUATIONS
        found = relax(work.less(staged(1.0), 0.0), point, lambda: work.evaluations < end)
    if found is None:
        raise NotSolvedError(reached, tried)
    return found
