"""Tests on residuals. Each is a few lines, where importing statsmodels takes over a second."""

import numpy as np
from scipy import special

from tsarm.series.regression import Array, Fit, ols
from tsarm.series.stats.null import f_test
from tsarm.series.stats.outcome import HypothesisTest


def ljung_box(residuals: Array, lags: int) -> float:
    """Return the Ljung-Box statistic."""
    length, centred = len(residuals), residuals - residuals.mean()
    products = np.correlate(np.concatenate([centred, np.zeros(lags)]), centred)
    correlations = products[1:] / products[0]
    return float(
        length * (length + 2) * (correlations**2 / (length - np.arange(1, lags + 1))).sum()
    )


def ljung_box_pvalue(residuals: Array, fitted: int = 0) -> float:
    """Test for serial correlation up to lag min(10, n / 5), after `fitted` dynamic terms."""
    lags = max(min(10, len(residuals) // 5), fitted + 1)
    return float(special.chdtrc(lags - fitted, ljung_box(residuals, lags)))


def breusch_godfrey(fit: Fit) -> HypothesisTest:
    """Test for first-order serial correlation, in the F form."""
    columns = dict(zip(fit.position, fit.regressors, strict=True))
    auxiliary = ols(fit.residuals, columns | {"residual": np.append(0.0, fit.residuals[:-1])})
    statistic = auxiliary.f_statistic(["residual"]) if "residual" in auxiliary else 0.0
    null = "the errors are not serially correlated"
    return f_test("Breusch-Godfrey", null, statistic, 1, auxiliary.dof, lags=1, nobs=fit.nobs)


def durbin_watson(residuals: Array) -> float:
    """Return the Durbin-Watson statistic."""
    changes = np.diff(residuals)
    return float(changes @ changes / (residuals @ residuals))


def jarque_bera_pvalue(residuals: Array) -> float:
    """Test for normality."""
    centred = residuals - residuals.mean()
    variance, third, fourth = ((centred**power).mean() for power in (2, 3, 4))
    statistic = len(centred) / 6 * (third**2 / variance**3 + (fourth / variance**2 - 3) ** 2 / 4)
    return float(special.chdtrc(2, statistic))


def arch_pvalue(residuals: Array) -> float:
    """Test for first-order conditional heteroskedasticity (Engle's LM test)."""
    now, before = (part - part.mean() for part in (residuals[1:] ** 2, residuals[:-1] ** 2))
    scale = (now @ now) * (before @ before)
    return float(special.chdtrc(1, len(now) * (now @ before) ** 2 / scale)) if scale else 1.0
