"""Every specification, fitted to one sector."""

from collections.abc import Iterator
from contextlib import contextmanager

from tsarm.series.decisions import NUMERICAL_ERRORS
from tsarm.series.models.arma_errors import fit_arma_errors
from tsarm.series.models.candidate import Candidate
from tsarm.series.models.differences import fit_differences, lags_by_bic
from tsarm.series.models.dynamic_ols import fit_dynamic_ols
from tsarm.series.models.lagged import ErrorCorrection, fit_lagged, fit_partial_adjustment
from tsarm.series.models.levels import fit_levels, general_equation
from tsarm.series.models.vec import Vec, fit_vec
from tsarm.series.paper import paper_vec
from tsarm.series.regression import Fit
from tsarm.series.sample import Sample, Settings


class Fits:
    """The candidates by model, and what kept the others from being fitted."""

    def __init__(self, sample: Sample, settings: Settings) -> None:
        self.candidates: dict[str, Candidate] = {}
        self.failures: dict[str, Exception] = {}
        self.static: Fit | None = None
        self.ardl: ErrorCorrection | None = None
        self.vec: Vec | None = None

        checked, most = settings.procedure == "checked", sample.lag_cap(settings.max_lags)
        equation, found = general_equation(sample, 0, checked=checked), self.candidates
        with self._attempt("levels"):
            found["levels"], self.static = fit_levels(equation, checked=checked)
        with self._attempt("arma_errors"):
            found["arma_errors"] = fit_arma_errors(equation, checked=checked)
        with self._attempt("lagged"):
            self.ardl = fit_lagged(sample, most, checked=checked)
            found["lagged"] = self.ardl.candidate
        if self.ardl:
            with self._attempt("partial_adjustment"):
                found["partial_adjustment"] = fit_partial_adjustment(self.ardl, checked=checked)
        with self._attempt("differences"):
            lags = lags_by_bic(sample, most)
            found["differences"] = fit_differences(sample, lags, checked=checked)
        with self._attempt("vec"):
            if checked:
                self.vec = fit_vec(sample, most, "bic", checked=True)
            else:
                self.vec = paper_vec(sample, settings)
            found["vec"] = self.vec.candidate
        with self._attempt("dynamic_ols"):
            found["dynamic_ols"] = fit_dynamic_ols(sample)

    @contextmanager
    def _attempt(self, model: str) -> Iterator[None]:
        try:
            yield
        except NUMERICAL_ERRORS as error:
            self.failures[model] = error
