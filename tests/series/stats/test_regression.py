import numpy as np
import pytest
from pytest import approx
from statsmodels.multivariate.manova import MANOVA
from statsmodels.regression.linear_model import OLS

from tsarm.errors import EstimationError, TooFewDataError
from tsarm.series.regression import Block, eliminate, nested_scores, ols, wilks_pvalue


def test_a_repeated_column_is_left_out(rng):
    x, noise = rng.normal(size=(2, 30))
    fit = ols(x + noise, {"x": x, "twice": 2 * x, "zero": 0 * x, "constant": np.ones(30)})
    assert list(fit.position) == ["x", "constant"]
    assert (fit["twice"], fit.pvalue(["twice"]), fit.dof) == (0, 1, 28)


def test_an_exact_fit_and_a_short_sample_are_refused(rng):
    x, y = rng.normal(size=(2, 30))
    with pytest.raises(EstimationError, match="exactly"):
        ols(2 * x, {"x": x})
    with pytest.raises(EstimationError, match="zero"):
        ols(y, {"x": 0 * x})
    with pytest.raises(TooFewDataError):
        ols(y[:3], {"x": x[:3]})


def test_robust_factor_is_at_least_whites(rng):
    x, noise = rng.normal(size=(2, 200))
    y = x + noise * x**2
    theirs = OLS(y, x).fit()
    assert ols(y, {"x": x}).robust_factor({"x": 1}) >= (theirs.HC2_se / theirs.bse)[0] - 1e-8 > 1.5


def test_wilks_lambda_for_two_equations(rng):
    targets, rows = rng.normal(size=(2, 40)), rng.normal(size=(4, 40))
    fixed, added = {"a": rows[0], "b": rows[1]}, {"c": rows[2], "d": rows[3]}
    scores, sizes = nested_scores(list(targets), fixed, [added])
    theirs = MANOVA(targets.T, rows.T).mv_test([("added", np.eye(4)[2:])])["added"]["stat"]
    assert list(sizes) == [2, 4]
    assert wilks_pvalue(scores[0] - scores[1], 2, 36, 2) == approx(theirs.iloc[0, -1], rel=1e-8)


def test_elimination_takes_lags_from_the_longest_down(rng):
    *rows, noise = rng.normal(size=(5, 200))
    chains = [[Block(name, (name,)) for name in names] for names in ("abc", "d")]
    fit, dropped = eliminate(rows[1] + noise, dict(zip("abcd", rows, strict=True)), chains)
    assert list(fit.position) == ["a", "b"]  # a stays, because the longer lag b does
    assert {label for label, _ in dropped} == {"c", "d"}
