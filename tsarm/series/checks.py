"""The checked procedure: rules that choose a model, and the rivals its interval must cover."""

from collections.abc import Callable, Iterator, Mapping

from tsarm.errors import EstimationError
from tsarm.series.evidence import LENIENT, LEVEL, STRICT, Evidence
from tsarm.series.models.candidate import Candidate
from tsarm.series.paper import root_may_be_one
from tsarm.series.regression import t_quantile

Candidates = Mapping[str, Candidate]
Rule = Callable[[Evidence, Candidates], str | None]


def _error_correcting(found: Evidence, fits: Candidates) -> bool:
    return found.no_level_relation < LEVEL and fits["lagged"].adjustment_speed > 0


def _persistent(fits: Candidates) -> bool:
    return "arma_errors" not in fits or root_may_be_one(fits["arma_errors"])


def price_adjusts(found: Evidence, fits: Candidates) -> str | None:
    """Take the VEC where the rank is 1 and the price is not weakly exogenous."""
    rank_one = found.no_relation < LEVEL <= found.one_relation
    if rank_one and found.price_exogenous < STRICT and fits["vec"].bounded:
        return "q and p are cointegrated and the price adjusts too, which only the VEC allows for."
    return None


def quantity_adjusts_slowly(found: Evidence, fits: Candidates) -> str | None:
    """Take the ARDL where q error-corrects and the common factor is rejected."""
    if _error_correcting(found, fits) and found.common_factor < LEVEL and fits["lagged"].bounded:
        return (
            "q returns to a long-run level, and its short-run response differs from the long run."
        )
    return None


def no_relation_in_levels(found: Evidence, fits: Candidates) -> str | None:
    """Take differences where nothing ties the levels and the errors may have a unit root."""
    if not _error_correcting(found, fits) and _persistent(fits):
        return (
            "The bounds test finds no error correction in q, and the errors may have a unit root."
        )
    return None


def errors_are_white(found: Evidence, fits: Candidates) -> str | None:
    """Take least squares where its errors show no serial correlation."""
    if found.white_errors >= LEVEL:
        return "The errors show no serial correlation, and the case for more dynamics falls short."
    return None


def errors_persist(found: Evidence, fits: Candidates) -> str | None:
    """Take ARMA errors in every other case."""
    return "The errors are serially correlated, and the case for slow adjustment falls short."


RULES: dict[str, Rule] = {
    "vec": price_adjusts,
    "lagged": quantity_adjusts_slowly,
    "differences": no_relation_in_levels,
    "levels": errors_are_white,
    "arma_errors": errors_persist,
}


def choose(found: Evidence, fits: Candidates) -> tuple[str, str]:
    """Return the model of the first rule that holds, and the reason."""
    for model, rule in RULES.items():
        if model in fits and (reason := rule(found, fits)):
            return model, reason
    for model in ("lagged", "differences"):
        if model in fits:
            return model, "The errors are serially correlated, and ARMA errors could not be fitted."
    raise EstimationError("no specification that suits these data could be fitted")


def tie_level(length: int) -> float:
    """Return the level at which a rival stays in: higher in short samples, where tests are weak."""
    return min(max(7 / length, LENIENT), 0.5)


def rivals(model: str, found: Evidence, fits: Candidates, length: int) -> dict[str, str]:
    """Return the specifications that the tests do not rule out, each with the reason."""

    def contenders() -> Iterator[tuple[str, str]]:
        tie = tie_level(length)
        if found.price_exogenous < tie and found.one_relation >= LEVEL:
            yield "vec", f"the price may be adjusting, at the {tie:.0%} level"
        if found.no_build_up < tie:
            yield "lagged", f"the response may build up over time, at the {tie:.0%} level"
        if found.no_lagged_changes < STRICT or found.no_late_build_up < LENIENT:
            yield "more_lags", "the dynamics may be longer than the other equations allow"
        if found.partial_adjustment >= LENIENT:
            yield "partial_adjustment", "its restriction is not rejected, so it counts at 90%"
        if model in ("levels", "differences"):
            yield "arma_errors", "the errors may be serially correlated yet stationary"
        if model in ("levels", "arma_errors") and _persistent(fits):
            yield "differences", "the errors' AR root may be 1"
        if model == "lagged" and found.common_factor >= STRICT:
            yield "arma_errors", "the common factor is not rejected at 1%"
        if model == "lagged" and found.no_level_relation >= STRICT:
            yield "differences", "the relation in levels is not established at 1%"

    if model == "vec":  # it nests every other specification
        return {}
    return {name: reason for name, reason in contenders() if name != model and name in fits}


def reach(rival: Candidate) -> tuple[float, float]:
    """Return a rival's interval, or its t interval where its own has no ends."""
    critical = t_quantile(rival.dof)
    below = above = critical * rival.se
    if rival.bounded:
        below, above = rival.sigma - rival.ci_low, rival.ci_high - rival.sigma
    # This rival is kept for want of evidence against it, not on evidence, so it counts for less.
    share = t_quantile(rival.dof, LENIENT) / critical if rival.model == "partial_adjustment" else 1
    return rival.sigma - share * below, rival.sigma + share * above
