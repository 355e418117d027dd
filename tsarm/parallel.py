"""Run one function over many independent items, here or in worker processes."""

import os
from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

from threadpoolctl import threadpool_limits

from tsarm.errors import InputError

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")
Progress = Callable[[int, int], None]


def count_workers(jobs: int) -> int:
    """Turn the `jobs` option into a number of processes: at most one per core, -1 for all."""
    if isinstance(jobs, bool) or not isinstance(jobs, int) or jobs == 0 or jobs < -1:
        raise InputError(f"jobs must be 1 or more, or -1 for every core; got {jobs!r}.")
    cores = os.cpu_count() or 1
    return cores if jobs == -1 else min(jobs, cores)


def run_each(
    function: Callable[[Item], Outcome],
    items: Sequence[Item],
    *,
    jobs: int = 1,
    progress: Progress | None = None,
) -> list[Outcome]:
    """Apply a function to each item, keeping their order.

    Parameters
    ----------
    function : callable
        Must pickle, and depend on its item alone.
    items : sequence
    jobs : int
        Worker processes; -1 for one per core.
    progress : callable, optional
        Called with the number of items done and their total.

    Returns
    -------
    list
    """
    workers = min(count_workers(jobs), len(items))

    def collect(outcomes: Iterable[Outcome]) -> list[Outcome]:
        done = []
        for outcome in outcomes:
            done.append(outcome)
            if progress:
                progress(len(done), len(items))
        return done

    # One BLAS thread everywhere: the matrices are small, and sums then round alike for any `jobs`.
    if workers <= 1:
        with threadpool_limits(1):
            return collect(map(function, items))

    import joblib

    with joblib.parallel_config(backend="loky", inner_max_num_threads=1):
        pool = joblib.Parallel(n_jobs=workers, return_as="generator")
        return collect(pool(joblib.delayed(function)(item) for item in items))
