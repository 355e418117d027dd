"""Least squares and general-to-specific elimination.

A sector takes dozens of small regressions, so they go to LAPACK directly: building a
statsmodels model costs many times more than solving it.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import special
from scipy.linalg import lapack

from tsarm.errors import EstimationError, TooFewDataError

Array = NDArray[np.float64]
Columns = dict[str, Array]
Weights = Mapping[str, float]

MIN_DOF = 3
# A column is redundant when the earlier ones leave less than this share of its length.
_COLLINEAR = 1e-9


@dataclass(frozen=True)
class Fit:
    """A least-squares fit, with its terms known by name."""

    position: dict[str, int]
    regressors: Array  # one row per term
    coefficients: Array
    inverse_gram: Array
    residuals: Array
    ssr: float
    dof: int

    def __contains__(self, name: str) -> bool:
        return name in self.position

    def __getitem__(self, name: str) -> float:
        """Return a coefficient; zero for a term that is not in the equation."""
        return float(self.coefficients[self.position[name]]) if name in self.position else 0.0

    @property
    def nobs(self) -> int:
        """Number of observations."""
        return len(self.residuals)

    def total(self, names: Sequence[str]) -> float:
        """Sum some coefficients."""
        return sum(self[name] for name in names)

    def vector(self, weights: Weights) -> Array:
        """Lay out the weights of a linear combination of the coefficients."""
        vector = np.zeros(len(self.position))
        for name, weight in weights.items():
            if name in self.position:
                vector[self.position[name]] = weight
        return vector

    def covariance(self, first: Weights, second: Weights) -> float:
        """Return the classical covariance of two linear combinations."""
        product = self.vector(first) @ self.inverse_gram @ self.vector(second)
        return float(product) * self.ssr / self.dof

    def se(self, weights: Weights) -> float:
        """Return the classical standard error of a linear combination."""
        return math.sqrt(max(self.covariance(weights, weights), 0.0))

    def robust_factor(self, weights: Weights) -> float:
        """Return the robust standard error over the classical one, but no less than 1.

        It is the larger of White's and Newey and West's, on residuals corrected for leverage.
        """
        solver = self.inverse_gram @ self.regressors
        influence = self.vector(weights) @ solver
        # An impulse dummy gives its period a leverage of 1 and no residual.
        room = np.maximum(1 - (solver * self.regressors).sum(axis=0), 1e-6)
        scores = influence * self.residuals / np.sqrt(room)
        robust = max(scores @ scores, float(long_run_sum(scores, newey_west_lags(self.nobs))))
        classical = float(influence @ influence) * self.ssr / self.dof
        return math.sqrt(robust / classical) if robust > classical > 0 else 1.0

    def f_statistic(self, names: Sequence[str]) -> float:
        """Return the F statistic of the hypothesis that these coefficients are zero."""
        rows = [self.position[name] for name in names]
        if len(rows) == 1:
            wald = self.coefficients[rows[0]] ** 2 / self.inverse_gram[rows[0], rows[0]]
        else:
            values = self.coefficients[rows]
            wald = values @ lapack.dgesv(self.inverse_gram[rows][:, rows], values)[2]
        return float(wald) * self.dof / self.ssr / len(rows)

    def pvalue(self, names: Sequence[str]) -> float:
        """Return the p-value of the hypothesis that these coefficients are zero."""
        present = [name for name in names if name in self.position]
        return f_pvalue(self.f_statistic(present), len(present), self.dof) if present else 1.0


def f_pvalue(statistic: float, restrictions: int, dof: float) -> float:
    """Return the upper tail of the F distribution."""
    return float(special.fdtrc(restrictions, dof, max(statistic, 0.0)))


def t_quantile(dof: float, level: float = 0.05) -> float:
    """Return the two-sided critical value of Student's t."""
    return float(special.stdtrit(dof, 1 - level / 2))


def newey_west_lags(nobs: int) -> int:
    """Return the usual bandwidth of Newey and West (1994)."""
    return int(4 * (nobs / 100) ** (2 / 9))


def long_run_sum(values: Array, lags: int) -> Array:
    """Sum squares and Bartlett-weighted cross products along the last axis."""
    total = np.vecdot(values, values)
    for lag in range(1, lags + 1):
        total += 2 * (1 - lag / (lags + 1)) * np.vecdot(values[..., lag:], values[..., :-lag])
    return total


def triangle(rows: Array) -> Array:
    """Return R of the QR factorisation of the matrix whose columns are these rows.

    Only the upper triangle is meaningful.
    """
    if rows.shape[1] < len(rows):
        raise TooFewDataError(f"{rows.shape[1]} observations cannot fit {len(rows) - 1} terms")
    return lapack.dgeqrf(rows.T)[0][: len(rows)]


@lru_cache(maxsize=128)
def _upper(size: int) -> NDArray[np.bool_]:
    """Mark the upper triangle, which is all that LAPACK fills in."""
    return np.tri(size, dtype=bool).T


def _redundant(rows: Array, factor: Array) -> NDArray[np.bool_]:
    return factor.diagonal() ** 2 <= _COLLINEAR**2 * np.vecdot(rows, rows)


def factorise(columns: Columns, targets: Sequence[Array]) -> tuple[list[str], Array, Array]:
    """Factorise regressors followed by targets, leaving out regressors that repeat earlier ones.

    Returns the names kept, the stacked rows and their `triangle`.
    """
    names = list(columns)
    rows = np.array([*columns.values(), *targets])
    while True:
        factor = triangle(rows)
        redundant = _redundant(rows, factor)
        if not redundant.any():
            return names, rows, factor
        first = int(redundant.argmax())
        if first >= len(names):
            raise EstimationError("the equation fits exactly, so there is no error to measure")
        del names[first]
        rows = np.delete(rows, first, axis=0)


def ols(target: Array, columns: Columns) -> Fit:
    """Fit by least squares, leaving out any column that repeats earlier ones."""
    names, rows, factor = factorise(columns, [target])
    size = len(names)
    if not size:  # LAPACK would print a complaint and go on
        raise EstimationError("every term of the equation is zero")
    dof = len(target) - size
    if dof < MIN_DOF:
        raise TooFewDataError(f"{len(target)} observations are too few for {size} terms")
    inverse_gram = lapack.dpotri(factor[:size, :size])[0]
    inverse_gram = np.where(_upper(size), inverse_gram, inverse_gram.T)
    coefficients = lapack.dtrtrs(factor[:size, :size], factor[:size, size])[0]
    return Fit(
        position={name: index for index, name in enumerate(names)},
        regressors=rows[:size],
        coefficients=coefficients,
        inverse_gram=inverse_gram,
        residuals=target - coefficients @ rows[:size],
        ssr=float(factor[size, size] ** 2),
        dof=dof,
    )


def basis(rows: Sequence[Array], length: int) -> Array:
    """Return orthonormal rows that span these rows."""
    if not len(rows):
        return np.empty((0, length))
    _, values, vectors = np.linalg.svd(np.array(rows), full_matrices=False)
    return vectors[values > _COLLINEAR * values[0]]


def residualise(values: Array, orthonormal: Array) -> Array:
    """Remove from `values` what the orthonormal rows explain, along the last axis."""
    return values - (values @ orthonormal.T) @ orthonormal


def nested_scores(
    targets: Sequence[Array], fixed: Columns, steps: Sequence[Columns]
) -> tuple[Array, Array]:
    """Fit the fixed columns, then add each step in turn, all from one factorisation.

    Returns each model's log determinant of the residual cross products, and its number of
    regressors.
    """
    columns = dict(fixed)
    for step in steps:
        columns.update(step)
    names, _, factor = factorise(columns, targets)
    kept = set(names)
    sizes = np.cumsum([len(kept.intersection(block)) for block in (fixed, *steps)])
    loadings = np.where(_upper(len(factor)), factor, 0.0)[:, len(names) :]
    if len(targets) == 1:
        return np.log(np.cumsum(loadings[::-1, 0] ** 2)[::-1][sizes]), sizes
    products = np.array([loadings[size:].T @ loadings[size:] for size in sizes])
    return np.linalg.slogdet(products)[1], sizes


def choose_steps(
    targets: Sequence[Array], fixed: Columns, steps: Sequence[Columns], rule: str
) -> int:
    """Choose how many steps to keep: by "aic", by "bic", or by testing down at 5% ("paper")."""
    if not steps:
        return 0
    scores, sizes = nested_scores(targets, fixed, steps)
    nobs, equations = len(targets[0]), len(targets)
    if rule != "paper":
        penalty = 2 if rule == "aic" else math.log(nobs)
        return int(np.argmin(nobs * scores + penalty * equations * sizes))
    for count in range(len(steps), 0, -1):
        added, dof = int(sizes[count] - sizes[count - 1]), int(nobs - sizes[count])
        if added and wilks_pvalue(scores[count - 1] - scores[count], added, dof, equations) < 0.05:
            return count
    return 0


def wilks_pvalue(log_ratio: float, added: int, dof: int, equations: int) -> float:
    """Test regressors added to one or two equations, by the exact F form of Wilks' lambda."""
    left = dof - equations + 1
    statistic = math.expm1(log_ratio / equations) * left / added
    return f_pvalue(statistic, equations * added, equations * left)


@dataclass(frozen=True)
class Block:
    """Terms that go or stay together."""

    label: str
    names: tuple[str, ...]


def eliminate(
    target: Array, columns: Columns, chains: Sequence[Sequence[Block]], level: float = 0.05
) -> tuple[Fit, list[tuple[str, float]]]:
    """Drop the least significant block until all that remain are significant.

    Only the last block of a chain may go, so lags leave from the longest down. Returns the
    final fit, and the label and p-value of each block dropped.
    """
    columns = dict(columns)
    remaining = [list(chain) for chain in chains if chain]
    dropped: list[tuple[str, float]] = []
    while True:
        fit = ols(target, columns)
        pvalues = [fit.pvalue(chain[-1].names) for chain in remaining]
        if not pvalues or max(pvalues) < level:
            return fit, dropped
        block = remaining[pvalues.index(max(pvalues))].pop()
        remaining = [chain for chain in remaining if chain]
        dropped.append((block.label, max(pvalues)))
        for name in block.names:
            columns.pop(name, None)
