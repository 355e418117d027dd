"""The test for shifts in the mean of a series."""

from tsarm.errors import TooFewDataError
from tsarm.series.regression import MIN_DOF
from tsarm.series.standalone import options
from tsarm.series.standalone.data import MIN_REGIME, Data, one_series
from tsarm.series.stats import breaks
from tsarm.series.stats.outcome import HypothesisTest


def break_test(
    series: Data,
    *,
    shifts: int = 1,
    min_size: int | None = None,
    draws: int = 1000,
    seed: int = 0,
) -> HypothesisTest:
    """Date shifts in the mean by least squares, and test them against a constant mean.

    ruptures finds the dates. The sup F statistic is set against the same search on simulated
    AR(1) series as persistent as the data, so that slow swings do not pass for shifts.
    The price is little power below some 40 periods.

    Parameters
    ----------
    series : pandas.Series or array_like
        Ten or more consecutive periods, without a trend. Missing values at the ends are trimmed.
    shifts : int
        How many shifts to date.
    min_size : int, optional
        Fewest periods in a regime, 2 or more; by default 15% of the sample, and at least 3.
    draws : int
        Draws of the null distribution, from 100 to 100,000. Each is a full search, whose time
        grows with the square of the length.
    seed : int
        Seed of those draws.

    Returns
    -------
    HypothesisTest
        Its `break_dates` are the first periods of the new regimes: labels, or positions from 0
        if the data have no index. Its `details` hold ``means``, the mean of each regime.

    Examples
    --------
    >>> import numpy as np
    >>> series = np.random.default_rng(1).normal(size=60) + np.repeat([0, 6, 2], 20)
    >>> result = break_test(series, shifts=2)
    >>> result.rejects(), result.break_dates
    (True, (20, 40))
    """
    values, observed = one_series(series)
    shifts = options.whole("shifts", shifts, 1)
    if min_size is None:
        min_size = max(int(breaks.TRIM * len(values)), MIN_REGIME)
    min_size = options.whole("min_size", min_size, 2)
    if len(values) < max((shifts + 1) * min_size, shifts + 1 + MIN_DOF):
        raise TooFewDataError(
            f"{len(values)} periods cannot hold {shifts + 1} regimes of {min_size}: "
            "lower shifts or min_size."
        )
    simulation = options.simulation(draws, seed)
    return observed.labelled(breaks.mean_shifts(values, shifts, min_size, simulation))
