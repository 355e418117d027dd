"""The exact likelihood of a regression with ARMA errors, and its maximum.

Ansley's (1979) transformation leaves a tridiagonal covariance for the orders used here, so a fit
takes under a millisecond. statsmodels' ARIMA takes about 50, and has no restricted likelihood.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from tsarm.errors import EstimationError
from tsarm.series.regression import Array

Order = tuple[int, int]

# Parameters are LIMIT * sin(angle): always stationary and invertible, and a maximum on the edge
# of that region is an ordinary one in the angles.
_LIMIT = 0.9999
_STEP = 1e-3
_STEPS = {size: list(_STEP * np.eye(size)) for size in (1, 2)}
_TOLERANCE = 1e-4  # Newton's last step leaves an error of about its square
_FLAT = 1e-3  # the least curvature that counts
_MAX_ITERATIONS = 50


def polynomials(order: Order, angles: Sequence[float]) -> tuple[list[float], list[float]]:
    """Return the AR and the MA coefficients."""
    values = [_LIMIT * math.sin(angle) for angle in angles]
    if order == (2, 0):
        return [values[0] * (1 - values[1]), values[1]], []
    return values[: order[0]], values[order[0] :]


def whiten(rows: Array, ar: Sequence[float], ma: Sequence[float]) -> tuple[Array, float]:
    """Turn ARMA errors white along each row. Also returns their covariance's log determinant."""
    white = rows.copy()
    for lag, weight in enumerate(ar, start=1):
        white[:, len(ar) :] -= weight * rows[:, len(ar) - lag : -lag]
    if ma:
        phi, theta = (ar[0] if ar else 0.0), ma[0]
        band = np.empty((2, rows.shape[1]), order="F")
        band[0], band[1] = 1 + theta**2, theta
        band[0, 0] = (1 + 2 * phi * theta + theta**2) / (1 - phi**2)
        factor = lapack.dpbtrf(band, lower=1, overwrite_ab=1)[0]
        solved = lapack.dtbtrs(factor, white.T, uplo="L", overwrite_b=1)[0]
        return solved.T, 2 * float(np.log(factor[0]).sum())
    second = ar[1] if len(ar) == 2 else 0.0
    first = ar[0] / (1 - second)
    scale = math.sqrt((1 - first**2) * (1 - second**2))
    if len(ar) == 2:
        white[:, 1] = (rows[:, 1] - first * rows[:, 0]) * math.sqrt(1 - second**2)
    white[:, 0] *= scale
    return white, -2 * math.log(scale) - math.log(1 - second**2)


def _derivatives(
    objective: Callable[[Array], float], point: Array, value: float
) -> tuple[Array, Array]:
    sides = [(objective(point + step), objective(point - step)) for step in _STEPS[len(point)]]
    gradient = [(up - down) / (2 * _STEP) for up, down in sides]
    bends = [up - 2 * value + down for up, down in sides]
    hessian = [bends]
    if len(point) == 2:
        # Central too: where AR and MA nearly cancel, the inverse magnifies a one-sided error.
        cross = (objective(point + _STEP) - 2 * value + objective(point - _STEP) - sum(bends)) / 2
        hessian = [[bends[0], cross], [cross, bends[1]]]
    return np.array(gradient), np.array(hessian) / _STEP**2


@dataclass(frozen=True)
class Maximum:
    """The fitted error process."""

    order: Order
    angles: Array
    deviance: float  # minus twice the log likelihood, up to a constant
    covariance: Array  # of the angles

    def on_edge(self, position: int) -> bool:
        """Say whether this angle puts a root on the unit circle, or as near as is allowed."""
        return abs(math.cos(self.angles[position])) < _STEP

    def se(self, function: Callable[[Array], float]) -> float:
        """Return the delta-method standard error of a function of the angles."""
        steps = _STEPS[len(self.angles)]
        rises = [function(self.angles + step) - function(self.angles - step) for step in steps]
        slope = np.array(rises) / (2 * _STEP)
        return math.sqrt(slope @ self.covariance @ slope)


class Likelihood:
    """The likelihood of the error process, with the regression concentrated out."""

    def __init__(self, regressors: Array, residuals: Array, *, restricted: bool) -> None:
        # Any basis of the regressors gives the same maximum, and an orthonormal one is stable.
        orthonormal = np.linalg.qr(regressors.T)[0].T
        self._rows = np.vstack([orthonormal, residuals / math.sqrt(residuals @ residuals)])
        self._restricted = restricted
        self._count = len(residuals) - restricted * len(regressors)

    def deviance(self, order: Order, angles: Array) -> float:
        """Return minus twice the log likelihood ratio against white noise."""
        white, log_determinant = whiten(self._rows, *polynomials(order, angles.tolist()))
        factor, failed = lapack.dpotrf(white @ white.T, clean=0)
        if failed:
            return math.inf
        logs = [2 * math.log(value) for value in factor.diagonal().tolist()]
        return self._count * logs[-1] + log_determinant + self._restricted * sum(logs[:-1])

    def maximise(self, order: Order, start: Sequence[float]) -> Maximum:
        """Run Newton's method from these angles."""

        def objective(angles: Array) -> float:
            return self.deviance(order, angles)

        point = np.array(start, dtype=float)
        value = objective(point)
        for _ in range(_MAX_ITERATIONS):
            gradient, hessian = _derivatives(objective, point, value)
            if not np.isfinite(hessian).all():
                break
            curvatures, axes, _ = lapack.dsyev(hessian)
            inverse = axes / np.maximum(np.abs(curvatures), _FLAT) @ axes.T
            step = -inverse @ gradient
            # Toward a unit root the likelihood can be so flat that steps go on and gain nothing.
            if np.abs(step).max() < _TOLERANCE or -gradient @ step < _TOLERANCE**2:
                if curvatures[0] > -_FLAT:
                    return Maximum(order, point + step, value, 2 * inverse)
                # The slope is always zero on the edge, even where the likelihood rises inward.
                step = axes[:, 0]
            step = step * min(1, 0.5 / np.abs(step).max())
            while (trial := objective(point + step)) > value:
                step /= 4
                if np.abs(step).max() < _TOLERANCE**2:
                    return Maximum(order, point, value, 2 * inverse)
            point, value = point + step, trial
        raise EstimationError(f"the ARMA{order} likelihood did not converge")
