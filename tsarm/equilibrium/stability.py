"""Find changes that feed on themselves, as strong scale effects do.

An equilibrium is stable if, with prices adjusting fast, output moves back to it. Past that point
the equations still have a solution, but its effects have gone through infinity and changed sign.
"""

import numpy as np

from tsarm.equilibrium.economy import Array, Economy
from tsarm.equilibrium.solver import Equations, derivative
from tsarm.tables.cells import listed

_PRICE_SPEED, _UNSTABLE = 10.0, -1e-3
_MOST_MODES, _DENSE_UP_TO = 6, 300


def _leftmost_modes(times: Equations, size: int) -> tuple[np.ndarray, np.ndarray]:
    if size <= _DENSE_UP_TO:
        return np.linalg.eig(np.transpose([times(unit) for unit in np.eye(size)]))
    from scipy.sparse import linalg

    operator, start = (
        linalg.LinearOperator((size, size), times, dtype=float),
        np.cos(np.arange(size)),
    )
    try:
        return linalg.eigs(
            operator, _MOST_MODES, which="SR", v0=start, ncv=80, maxiter=12, tol=0.05
        )
    except linalg.ArpackNoConvergence as error:
        return error.eigenvalues, error.eigenvectors


def explosive_sectors(equations: Equations, point: Array, economy: Economy) -> str:
    """Name the sectors whose changes grow without end from this point, if any."""
    speeds = np.ones(len(point))
    speeds[: -economy.output.size] = _PRICE_SPEED
    with np.errstate(all="ignore"):
        slope = derivative(equations, point, equations(point))

        def times(vector: Array) -> Array:
            length = np.linalg.norm(vector) or 1.0
            return np.nan_to_num(speeds * length * slope(vector / length))

        rates, modes = _leftmost_modes(times, len(point))
    found: dict[str, dict[str, None]] = {}
    for mode in np.argsort(rates.real)[: (rates.real < _UNSTABLE).sum()]:
        moves = np.abs(modes[:, mode]).reshape(-1, *economy.output.shape).sum(axis=0)
        region, sector = np.unravel_index(moves.argmax(), moves.shape)
        found.setdefault(economy.sectors[sector], {})[economy.regions[region]] = None
    return "; ".join(f"{sector!r} in {listed(regions, 3)}" for sector, regions in found.items())
