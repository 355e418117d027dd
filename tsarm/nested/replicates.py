"""A sector's equations without a period, without some products, or resampled."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tsarm.nested import moments
from tsarm.nested.blocks import Block
from tsarm.nested.moments import Micro, Part
from tsarm.panel.moments import Array, Moments, Resampled

FOLDS = 20


class Replicates(NamedTuple):
    """The micro fit, and the parts of (48) and (52)."""

    micro: Micro
    macro: Part
    joint: Part


class SectorMoments(NamedTuple):
    """The moments of (43), (48) and (52), which serve every method."""

    micro: Moments
    macro: Moments
    joint: Moments

    @classmethod
    def of(cls, block: Block, *, jackknife: bool) -> "SectorMoments":
        """Sum a block; with `jackknife` also without each period."""
        builders = moments.micro_moments, moments.macro_moments, moments.joint_moments
        return cls(*(build(block, jackknife) for build in builders))


@dataclass(frozen=True)
class Sample:
    """A sector under one method."""

    sums: SectorMoments
    method: str

    @cached_property
    def _micro(self) -> Micro:
        return moments.fit_micro(self.method, self.sums.micro)

    def _replicates(self, micro: Micro, macro: Moments, joint: Moments, times: Array) -> Replicates:
        a, b, constant = (np.where(micro.is_known, each, 0.0) for each in micro)
        # A product's constant errs together with its slopes, so one left in (52) biases the fit.
        terms = moments.joint_terms(a, b, constant if self.method == "fuller" else 0.0)
        joint_rows = self.sums.joint.nobs[:, 0] @ self._micro.is_known[:, 0]
        # The jackknife over products has the weights' part in the error; this one would double it.
        is_by_period = not isinstance(macro, Resampled)
        return Replicates(
            micro,
            Part(macro, np.ones(macro.nobs.shape), float(self.sums.macro.nobs[0, 0]), is_by_period),
            Part(joint, micro.is_known * times, float(joint_rows), is_by_period, terms),
        )

    def by_period(self) -> Replicates:
        """Return the whole sample, and then the sample without each period."""
        return self._replicates(self._micro, self.sums.macro, self.sums.joint, np.ones(1))

    def _by_product(self, micro: Micro, times: Array) -> Replicates:
        macro = Resampled(self.sums.macro, times.T[None])
        joint = Resampled(self.sums.joint, np.ones((*times.shape, 1)))
        return self._replicates(micro, macro, joint, times)

    def by_fold(self, folds: Array) -> Replicates:
        """Return the whole sample, and then the sample without the products of each fold."""
        times = (folds[:, None] != np.arange(-1, FOLDS)).astype(float)
        micro = Micro(*(np.broadcast_to(each[:, :1], times.shape) for each in self._micro))
        return self._by_product(micro, times)

    def resampled(self, origins: Array, products: Array) -> Replicates:
        """Take each origin so many times in the micro step, and each product in the macro step."""
        micro = moments.fit_micro(self.method, Resampled(self.sums.micro, origins))
        return self._by_product(micro, products)
