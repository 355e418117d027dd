"""Samples on which the tests make no sense: too short, without variation, or fitted exactly."""

import math
from dataclasses import replace

import numpy as np

from tsarm.errors import EstimationError, TooFewDataError
from tsarm.results import FrozenMapping
from tsarm.series.decisions import Log
from tsarm.series.models.candidate import Candidate, Estimate
from tsarm.series.regression import Array, Columns, basis, residualise
from tsarm.series.sample import Sample

FEWEST_PERIODS = 15
_SPARE_PERIODS = 10
# In logs, so a relative change: what rounding a constant to six digits leaves.
_ROUNDING = 1e-5


class UnidentifiedError(EstimationError):
    """The data hold no information about the elasticity."""


def require_length(sample: Sample) -> None:
    """Refuse a sample that leaves too little once the fixed terms are fitted."""
    terms = len(sample.terms.columns()) + len(sample.controls)
    needed = max(FEWEST_PERIODS, terms + _SPARE_PERIODS)
    if len(sample) < needed:
        raise TooFewDataError(f"at least {needed} unbroken periods are needed, not {len(sample)}")


def _left_over(values: Array, columns: Columns) -> float:
    """Return the standard deviation of what these columns do not explain."""
    rows = [row / (np.abs(row).max() or 1) for row in columns.values()]
    return float(residualise(values, basis(rows, len(values))).std())


def usable_controls(sample: Sample, log: Log) -> Sample:
    """Leave out controls that add nothing to the terms before them."""
    kept: Columns = {}
    for name, values in sample.controls.items():
        if _left_over(values, sample.terms.columns() | kept) > 1e-8 * np.abs(values).max():
            kept[name] = values
        else:
            log.cautions.append(f"The control {name} repeats other terms and was left out.")
    return replace(sample, controls=kept)


def exact_fit(sample: Sample) -> Candidate | None:
    """Return the equation in levels if it has no error. Refuse a series that does not move."""
    fixed = sample.terms.columns() | sample.controls
    for words, values in (("relative price p", sample.p), ("quantity ratio q", sample.q)):
        if values.std() < _ROUNDING:
            raise UnidentifiedError(f"the {words} is constant")
        if _left_over(values, fixed) < _ROUNDING:
            raise UnidentifiedError(f"the {words} moves only with the trend, dummies or controls")
    columns = fixed | {"p": sample.p}
    if _left_over(sample.q, columns) > _ROUNDING / 10:
        return None
    regressors = np.array(list(columns.values())).T
    solution = np.linalg.lstsq(regressors, sample.q)[0]
    terms = FrozenMapping(zip(columns, (Estimate(b, 0.0) for b in solution.tolist()), strict=True))
    sigma = terms["p"].value
    return Candidate(
        "levels",
        "an exact fit in levels",
        *(sigma, 0.0, sigma, sigma, math.inf),
        np.zeros(len(sample)),
        "q",
        terms,
        FrozenMapping((k, terms[k]) for k in (*sample.terms.shifters(), *sample.controls)),
        short_run=sigma,
        adjustment_speed=1.0,
    )
