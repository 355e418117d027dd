import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st

from tsarm.panel import algebra, structure
from tsarm.panel.moments import quadratic

# A fine grid over the whole region, in a = 1 / (sigma - 1) and b = omega / (1 + omega).
A, B = np.meshgrid(np.append(0, np.geomspace(1e-4, 1e4, 400)), np.linspace(0, 1, 200))
GRID = np.stack([np.ones(A.size), -(A * B).ravel(), (A - B).ravel()], axis=-1)


@pytest.fixture(autouse=True, scope="module")
def quiet_nans():
    with np.errstate(all="ignore"):
        yield


def forms(seed, size=3, count=20):
    roots = np.random.default_rng(seed).normal(size=(2, count, size, size + 2))
    return roots @ roots.swapaxes(-1, -2)


@given(st.floats(1.01, 200), st.floats(0.001, 100))
def test_the_papers_thetas_give_back_their_elasticities(sigma, omega):
    scale = (1 + omega) * (sigma - 1)
    theta = np.array([omega / scale, (omega * sigma - 2 * omega - 1) / scale])
    rho = omega * (sigma - 1) / (1 + omega * sigma)
    assert structure.elasticities(theta) == pytest.approx((sigma, omega, rho))


@pytest.mark.parametrize(
    ("theta", "sigma", "omega"),
    [((0.25, 0), 3, 1), ((0, -0.5), 3, 0), ((0.5, 0.5), 3, np.inf), ((0, 0.5), np.inf, 1)],
)
def test_the_edges_and_a_zero_theta2(theta, sigma, omega):
    assert structure.elasticities(np.array(theta, dtype=float))[:2] == pytest.approx((sigma, omega))


@given(st.integers(0, 9999), st.booleans())
def test_no_grid_point_beats_the_constrained_estimate(seed, is_ratio):
    top, bottom = forms(seed)
    if is_ratio:
        free = structure.minimum(
            top - algebra.smallest_ratio_3x3(top, bottom)[:, None, None] * bottom
        )
    else:
        free, bottom = structure.minimum(top), np.broadcast_to(structure.NO_DENOMINATOR, top.shape)
    theta = structure.constrained(free, top, bottom)
    inside = structure.is_feasible(free)
    assert np.array_equal(theta[inside], free[inside])
    for point, upper, lower in zip(theta, top, bottom, strict=True):
        values = quadratic(upper, GRID) / quadratic(lower, GRID)
        if np.isfinite(point).all():
            vector = np.append(1, -point)
            assert point[0] >= 0
            assert point.sum() <= 1 + 1e-9 * max(point[0], 1)
            assert quadratic(upper, vector) / quadratic(lower, vector) <= values.min() + 1e-10
        else:  # the ratio falls all the way to sigma = 1
            assert is_ratio
            assert A.ravel()[values.argmin()] > 10


@given(st.integers(0, 9999))
def test_the_grid_of_broda_and_weinstein(seed):
    form = forms(seed)[0]
    free = structure.minimum(form)
    outside = ~structure.is_feasible(free)
    a, b = np.meshgrid(1 / (1.05 ** np.arange(1, 101) - 1), np.linspace(0, 1, 101))
    grid = np.stack([np.ones(a.size), -(a * b).ravel(), (a - b).ravel()], axis=-1)
    for point, own in zip(structure.on_grid(free, form)[outside], form[outside], strict=True):
        if np.isfinite(point).all():
            steps = np.log(structure.elasticities(point)[0]) / np.log(1.05)
            assert steps == pytest.approx(round(steps))
            assert 1 < round(steps) < 100
            assert quadratic(own, np.append(1, -point)) <= quadratic(own, grid).min() + 1e-10


@pytest.mark.parametrize(
    ("size", "solve"),
    [(2, algebra.smallest_ratio_2x2), (3, algebra.smallest_ratio_3x3), (4, algebra.smallest_ratio)],
)
def test_closed_forms_match_lapack_at_any_scale(size, solve):
    scale = np.geomspace(1e-4, 1e3, size)
    top, bottom = forms(1, size, 200) * np.outer(scale, scale)
    expected = [scipy.linalg.eigvalsh(*pair)[0] for pair in zip(top, bottom, strict=True)]
    assert solve(top, bottom) == pytest.approx(expected, rel=1e-7)
