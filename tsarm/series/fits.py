"""The specifications, fitted to one sector."""

from collections.abc import Iterable
from functools import cached_property

from tsarm.series.decisions import MODEL_WORDS, NUMERICAL_ERRORS
from tsarm.series.models.arma_errors import fit_arma_errors
from tsarm.series.models.candidate import Candidate
from tsarm.series.models.differences import fit_differences, lags_by_bic
from tsarm.series.models.dynamic_ols import fit_dynamic_ols
from tsarm.series.models.lagged import (
    ErrorCorrection,
    fit_lagged,
    fit_more_lags,
    fit_partial_adjustment,
)
from tsarm.series.models.levels import fit_levels, general_equation
from tsarm.series.models.vec import Vec, fit_vec
from tsarm.series.paper import paper_vec
from tsarm.series.regression import Fit
from tsarm.series.sample import Sample, Settings


class Fits:
    """The candidates by model, and what kept the others from being fitted."""

    def __init__(
        self, sample: Sample, settings: Settings, models: Iterable[str] = tuple(MODEL_WORDS)
    ) -> None:
        self._sample, self._settings = sample, settings
        self._checked = settings.procedure == "checked"
        self._most_lags = sample.lag_cap(settings.max_lags)
        self.candidates: dict[str, Candidate] = {}
        self.failures: dict[str, Exception] = {}
        for model in models:
            try:
                self.candidates[model] = self._fit(model)
            except NUMERICAL_ERRORS as error:
                self.failures[model] = error

    @cached_property
    def static(self) -> tuple[Candidate, Fit]:
        """Least squares in levels."""
        equation = general_equation(self._sample, 0, checked=self._checked)
        return fit_levels(equation, checked=self._checked)

    @cached_property
    def ardl(self) -> ErrorCorrection:
        """The equation with lags of q and p."""
        return fit_lagged(self._sample, self._most_lags, checked=self._checked)

    @cached_property
    def longer_ardl(self) -> ErrorCorrection:
        """The same with one more lag."""
        return fit_more_lags(self.ardl, checked=self._checked)

    @cached_property
    def vec(self) -> Vec:
        """The VEC of rank 1."""
        if self._checked:
            return fit_vec(self._sample, self._most_lags, "bic", checked=True)
        return paper_vec(self._sample, self._settings)

    def _fit(self, model: str) -> Candidate:
        sample, checked = self._sample, self._checked
        match model:
            case "levels":
                return self.static[0]
            case "arma_errors":
                equation = general_equation(sample, 0, checked=checked)
                return fit_arma_errors(equation, checked=checked)
            case "lagged":
                return self.ardl.candidate
            case "more_lags":
                return self.longer_ardl.candidate
            case "partial_adjustment":
                return fit_partial_adjustment(self.ardl, checked=checked)
            case "differences":
                lags = lags_by_bic(sample, self._most_lags)
                return fit_differences(sample, lags, checked=checked)
            case "vec":
                return self.vec.candidate
        return fit_dynamic_ols(sample)
