"""Null distributions, simulated for the sample and the specification at hand.

Published tables, and the libraries that carry them, leave out the phi and Perron tests, a step
inside a cointegrating relation, and samples of 25. One seeded simulation serves every test.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from tsarm.errors import TooFewDataError
from tsarm.results import FrozenMapping
from tsarm.series.regression import Array
from tsarm.series.stats.outcome import HypothesisTest
from tsarm.series.terms import Terms

LEVELS = (0.10, 0.05, 0.01)
CACHE_SIZE = 1024

# Past these lengths the distributions barely move, so long samples share simulations.
_EXACT_DATES_UP_TO = 100
_LONGEST = 250
_ASYMPTOTIC_LENGTH = 1000
_NUMBERS_PER_BATCH = 40_000  # a batch's arrays stay in the processor's cache


@dataclass(frozen=True)
class Simulation:
    """How null distributions are drawn."""

    draws: int = 5000
    seed: int = 0
    asymptotic: bool = False

    def length(self, length: int) -> int:
        """Return the length at which a sample of this length is simulated."""
        return _ASYMPTOTIC_LENGTH if self.asymptotic else min(length, _LONGEST)

    def lags(self, lags: int, length: int) -> int:
        """Return the lags that cost the simulated sample as large a share of its periods."""
        return 0 if self.asymptotic else round(lags * self.length(length) / length)

    def terms(self, terms: Terms) -> Terms:
        """Carry deterministic terms over to the simulated length."""
        length, step = self.length(terms.length), terms.step
        if step is not None:
            step = round(step * length / terms.length)
            if length > _EXACT_DATES_UP_TO:
                step = min(max(5 * round(step / 5), 5), length - 5)
        return replace(terms, length=length, step=step, first_season=0)

    def run(self, statistics: Callable[[Array], Array], *shape: int) -> Array:
        """Apply `statistics` to batches of white noise of this shape; sort each statistic."""
        generator = np.random.default_rng(self.seed)
        batch = max(_NUMBERS_PER_BATCH // int(np.prod(shape)), 1)
        sizes = [min(batch, self.draws - done) for done in range(0, self.draws, batch)]
        values = [statistics(generator.standard_normal((size, *shape))) for size in sizes]
        return np.sort(np.concatenate(values, axis=-1), axis=-1)


def tail_probability(statistic: float, null: Array, *, upper: bool) -> float:
    """Return the Monte Carlo p-value, which counts the sample itself among the draws."""
    below = int(null.searchsorted(statistic))
    return ((len(null) - below if upper else below) + 1) / (len(null) + 1)


def critical_values(null: Array, *, upper: bool) -> FrozenMapping[float, float]:
    """Read the usual points off a sorted null distribution."""
    ordered = null[::-1] if upper else null
    return FrozenMapping((level, float(ordered[int(level * len(null))])) for level in LEVELS)


def simulated_test(
    name: str,
    null_in_words: str,
    statistic: float,
    null: Array,
    *,
    upper: bool,
    lags: int,
    nobs: int,
    break_dates: tuple[int, ...] = (),
    **details: object,
) -> HypothesisTest:
    """Set a statistic against its simulated null distribution."""
    return HypothesisTest(
        name,
        null_in_words,
        float(statistic),
        tail_probability(statistic, null, upper=upper),
        critical_values(null, upper=upper),
        lags,
        nobs,
        break_dates,
        FrozenMapping(details),
    )


def f_test(
    name: str, null_in_words: str, statistic: float, count: int, dof: int, *, lags: int, nobs: int
) -> HypothesisTest:
    """Set a statistic against the F distribution with `count` and `dof` degrees of freedom."""
    points = FrozenMapping((a, float(special.fdtri(count, dof, 1 - a))) for a in LEVELS)
    pvalue = float(special.fdtrc(count, dof, max(statistic, 0.0)))
    return HypothesisTest(name, null_in_words, float(statistic), pvalue, points, lags, nobs)


def gram(rows: Array, *bases: Array) -> list[Array]:
    """Return each draw's cross products after removing each orthonormal basis."""
    count, nobs = rows.shape[-2] + max(map(len, bases)), rows.shape[-1]
    if count >= nobs:
        raise TooFewDataError(f"{nobs} observations are too few to simulate {count} terms")
    products = rows @ rows.swapaxes(-1, -2)
    flat = rows.reshape(-1, rows.shape[-1])
    loadings = [(flat @ basis.T).reshape(*rows.shape[:-1], len(basis)) for basis in bases]
    return [products - part @ part.swapaxes(-1, -2) for part in loadings]
