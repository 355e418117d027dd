"""The equation in levels with ARMA errors, by exact maximum likelihood."""

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from tsarm.errors import EstimationError
from tsarm.series.models.arma_likelihood import Likelihood, Maximum, Order, polynomials, whiten
from tsarm.series.models.candidate import Candidate, Estimate, linear_candidate
from tsarm.series.models.levels import Equation, price_lags_in_words
from tsarm.series.regression import Array, Fit, eliminate, ols
from tsarm.series.stats.residuals import ljung_box

# BIC admits a second parameter only on a likelihood ratio above log(n), which is over 2.7. A score
# statistic below this, the 25% point of chi-squared(1), all but rules that out.
_WORTH_TRYING = 1.32
_NAMES = {(1, 0): "AR(1)", (0, 1): "MA(1)", (2, 0): "AR(2)", (1, 1): "ARMA(1,1)"}


def _whitened(
    fit: Fit, values: Array, order: Order, angles: Array
) -> tuple[Array, dict[str, Array]]:
    rows = np.concatenate([values[None], fit.regressors])
    target, *columns = whiten(rows, *polynomials(order, angles.tolist()))[0]
    return target, dict(zip(fit.position, columns, strict=True))


def _choose_order(fit: Fit, *, restricted: bool, order: Order | None) -> Maximum:
    likelihood = Likelihood(fit.regressors, fit.residuals, restricted=restricted)
    correlation = float(fit.residuals[1:] @ fit.residuals[:-1]) / fit.ssr
    start = math.asin(max(min(correlation, 0.95), -0.95))
    if order is not None:
        return likelihood.maximise(order, [start, 0.0][: sum(order)])
    fitted = [likelihood.maximise((1, 0), [start])]

    def attempt(order: Order, angles: Sequence[float]) -> None:
        with suppress(EstimationError):  # an order that does not converge is no contender
            fitted.append(likelihood.maximise(order, angles))

    def bic(maximum: Maximum) -> float:
        return maximum.deviance + sum(maximum.order) * math.log(fit.nobs)

    # An MA(1) has a first autocorrelation of at most one half.
    if abs(correlation) < 0.5 + 2 / math.sqrt(fit.nobs):
        attempt((0, 1), [start])
    best = min(fitted, key=bic)
    innovations = ols(*_whitened(fit, fit.residuals, best.order, best.angles)).residuals
    if fit.dof >= 12 and ljung_box(innovations, 2) > _WORTH_TRYING:
        root = min(max(fitted[0].angles[0], -1.4), 1.4)
        attempt((2, 0), [root, 0.0])
        attempt((1, 1), [root, 0.0])
    return min(fitted, key=bic)


def _satterthwaite_dof(general: Fit, maximum: Maximum, price_terms: Sequence[str]) -> float:
    """Count degrees of freedom so that the interval allows for the estimated error process."""
    weights = dict.fromkeys(price_terms, 1.0)

    def log_variance(angles: Array) -> float:
        fit = ols(*_whitened(general, general.residuals, maximum.order, angles))
        return 2 * math.log(fit.se(weights))

    return max(2 / (2 / general.dof + maximum.se(log_variance) ** 2), 2.0)


def _error_terms(maximum: Maximum) -> dict[str, Estimate]:
    def estimate(part: int, position: int) -> Estimate:
        def value(angles: Array) -> float:
            return polynomials(maximum.order, angles.tolist())[part][position]

        # On the edge the delta method gives zero, and with it a t ratio in the millions.
        on_edge = maximum.on_edge(part * maximum.order[0] + position)
        return Estimate(value(maximum.angles), math.nan if on_edge else maximum.se(value))

    return {
        f"{name}({position + 1})": estimate(part, position)
        for part, name in enumerate(("AR", "MA"))
        for position in range(maximum.order[part])
    }


def fit_arma_errors(equation: Equation, *, checked: bool, order: Order | None = None) -> Candidate:
    """Choose the errors' order by BIC, eliminate, and fit what is left.

    `checked` maximises the restricted likelihood: beside a trend and a step, the ordinary one
    understates persistence in short samples.
    """
    static = ols(equation.target, equation.columns)
    maximum = _choose_order(static, restricted=checked, order=order)
    white = _whitened(static, equation.target, maximum.order, maximum.angles)
    fit, dropped = eliminate(*white, equation.optional)
    if dropped:
        static = ols(equation.target, {name: equation.columns[name] for name in fit.position})
        likelihood = Likelihood(static.regressors, static.residuals, restricted=checked)
        maximum = likelihood.maximise(maximum.order, maximum.angles.tolist())
        fit = ols(*_whitened(static, equation.target, maximum.order, maximum.angles))

    def ar_sum(angles: Array) -> float:
        return sum(polynomials(maximum.order, angles.tolist())[0])

    root = Estimate(ar_sum(maximum.angles), maximum.se(ar_sum)) if maximum.order[0] else None
    return linear_candidate(
        "arma_errors",
        f"levels{price_lags_in_words(equation, fit)}, {_NAMES[maximum.order]} errors by "
        f"{'restricted ' * checked}maximum likelihood",
        fit,
        equation.price_terms,
        equation.effects,
        checked=checked,
        dof=_satterthwaite_dof(static, maximum, equation.price_terms) if checked else None,
        more_terms=_error_terms(maximum),
        dependent="q",
        adjustment_speed=1 - root.value if root else 1.0,
        dropped=tuple(dropped),
        ar_root=root,
        dynamic_terms=sum(maximum.order),
    )
