"""What a reader must know before using an estimate."""

import math
from collections.abc import Mapping

import numpy as np

from tsarm.series.evidence import LEVEL, Evidence
from tsarm.series.models.candidate import Candidate
from tsarm.series.sectors import Sector

SHORT_SAMPLE = 40
# A change is suspect if it doubles or halves the ratio, and is this many times the median.
_SUSPECT = 12


def about_data(sector: Sector, step: int | None) -> list[str]:
    """Warn of a short sample, and of a jump that looks like a slip or a change of unit."""
    cautions = []
    if len(sector) < SHORT_SAMPLE:
        cautions.append(f"Short sample: with {len(sector)} periods the tests have little power.")
    for name, values in (("q", sector.q), ("p", sector.p)):
        changes = np.abs(np.diff(values, prepend=values[0]))
        least = max(_SUSPECT * float(np.median(changes[1:])), math.log(2))
        if name == "q" and step is not None:
            changes[step] = 0.0  # the step allows for this one
        if changes.max() > least:
            first = int(np.argmax(changes > least))
            factor = np.exp(min(changes[first], 700))
            cautions.append(
                f"The ratio behind {name} jumps by a factor of {factor:.3g} in "
                f"{sector.label(first)}: check for a slip or a change of unit, which biases sigma."
            )
    return cautions


def _is_unstable(chosen: Candidate) -> bool:
    """Say whether the fitted equations widen a gap to the long run."""
    closing = chosen.adjustment_speed
    if chosen.model == "vec":
        closing += chosen.sigma * chosen.coefficients["price equation: gap(-1)"].value
    return closing <= 0


def about_estimate(
    chosen: Candidate,
    interval: tuple[float, float],
    evidence: Evidence,
    failures: Mapping[str, str],
) -> list[str]:
    """Warn where the estimate may not be a long-run elasticity at all."""
    cautions = []
    if "fits exactly" in failures.get("lagged", ""):
        cautions.append("q follows exactly from p and its own past, so these models do not apply.")
    if chosen.model == "vec" and not evidence.no_relation < LEVEL:
        cautions.append("The VEC assumes cointegration, which the trace test does not confirm.")
    if _is_unstable(chosen):
        cautions.append("The fitted equation is unstable, so it has no long run to speak of.")
    elif not math.isfinite(interval[1] - interval[0]):
        cautions.append("The data do not bound the long-run elasticity.")
    elif interval[1] < 0:
        cautions.append("The sign is wrong: imports fall when they become cheaper.")
    return cautions
