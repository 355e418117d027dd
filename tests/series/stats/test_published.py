"""Figures from articles and other software, to the digits that they print."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from tsarm.series import (
    adf_test,
    bounds_test,
    break_test,
    johansen_test,
    perron_test,
    zivot_andrews_test,
)
from tsarm.series.models.arma_errors import fit_arma_errors
from tsarm.series.models.levels import Equation
from tsarm.series.models.vec import fit_system
from tsarm.series.stats.johansen import System
from tsarm.series.terms import Terms


def published(shared, name):
    return pd.read_csv(shared / "published" / f"{name}.csv", index_col=0)


@pytest.mark.parametrize(
    ("name", "lags", "t"),
    [
        ("gnp.r", 8, -5.03),
        ("gnp.n", 8, -5.42),
        ("ip", 8, -5.47),
        ("gnp.p", 5, -4.04),
        ("cpi", 2, -1.28),
    ],
)
def test_perron_on_nelson_plosser(shared, name, lags, t):
    series = np.log(published(shared, "nelson_plosser")[name])
    result = perron_test(series, break_date="1930", model="A", lags=lags)
    assert result.statistic == approx(t, abs=0.005)
    assert result.break_date == 1930
    assert result.rejects() == (name != "cpi")


@pytest.mark.parametrize(
    ("name", "model", "lags", "t", "year"),
    [("gnp.r", "level", 8, -5.576, 1930), ("sp", "both", 1, -5.607, 1937)],
)
def test_zivot_andrews_on_nelson_plosser(shared, name, model, lags, t, year):
    series = np.log(published(shared, "nelson_plosser")[name])
    result = zivot_andrews_test(series, model=model, lags=lags)
    assert result.statistic == approx(t, abs=0.0005)
    assert result.break_date == year


@pytest.mark.parametrize("model", "ABC")
def test_perron_critical_values(shared, walk, model):
    # The gaps are not all simulation error. With 40,000 draws Perron's 10%, 5% and 1% points for
    # model C still lie 0.06, 0.07 and 0.14 below ours on average (B: 0.03, 0.03, 0.09; A: 0.01,
    # 0.01, 0.06). Our draws are checked exactly in test_size.py; the limits here bound the gap.
    series = np.resize(walk, 100)
    for _, row in published(shared, "perron1989_critical_values").loc[model].iterrows():
        date = round(100 * row["lambda"])
        points = perron_test(
            series, break_date=date, model=model, lags=0, asymptotic=True
        ).critical_values
        assert points[0.10] == approx(row.p10, abs=0.11)
        assert points[0.05] == approx(row.p05, abs=0.13)
        assert points[0.01] == approx(row.p01, abs=0.25)


@pytest.mark.parametrize(
    ("rank", "trace", "pvalue"),
    [(0, 49.144, 0.128), (1, 19.057, 0.783), (2, 8.695, 0.765), (3, 2.352, 0.709)],
)
def test_johansen_on_danish_money_demand(shared, rank, trace, pvalue):
    data = published(shared, "denmark")[["LRM", "LRY", "IBO", "IDE"]]
    result = johansen_test(data, rank=rank, lags=1, seasons=4, asymptotic=True)
    assert result.statistic == approx(trace, abs=0.0005)
    assert result.pvalue == approx(pvalue, abs=3 * np.sqrt(pvalue * (1 - pvalue) / 5000))


def test_trace_points_with_a_step(trio):
    result = johansen_test(trio[:, :2], break_date=27, asymptotic=True, draws=20_000)
    assert list(result.critical_values.values()) == approx([23.6, 26.1, 31.3], rel=0.01)


def test_bounds_on_uk_earnings(shared):
    data = published(shared, "pss2001_uk_earnings").loc["1970Q3":]  # six lags before 1972Q1
    result = bounds_test(
        data.w,
        data[["Prod", "UR", "Wedge", "Union"]],
        order=(6, 1, 5, 4, 5),
        fixed=data[["D7475", "D7579"]],
        draws=1000,
    )
    assert (result.nobs, result.lags) == (104, 5)
    assert result.statistic == approx(5.550, abs=0.0005)
    assert result.details["t"].statistic == approx(-3.914, abs=0.0005)
    assert result.details["long_run"]["Prod"] == approx(1.0633, abs=0.00005)
    assert result.details["long_run_se"]["Prod"] == approx(0.0500, abs=0.00005)
    assert result.rejects()


def test_bounds_for_one_regressor(trio):
    # Case III at 5%, where statsmodels gives the 3.80 and 4.81 of two regressors.
    result = bounds_test(trio[:, 0], trio[:, 1], asymptotic=True)
    assert result.details["lower_critical_values"][0.05] == approx(4.9, abs=0.25)
    assert result.critical_values[0.05] == approx(5.7, abs=0.25)


def test_phi3_for_250_observations(rng):
    phi = adf_test(rng.normal(size=250).cumsum(), trend="ct", draws=20_000).details["phi"]
    assert [phi.critical_values[0.10], phi.critical_values[0.05]] == approx([5.39, 6.34], abs=0.1)


def test_shifts_in_the_us_real_interest_rate(shared):
    result = break_test(published(shared, "us_real_interest").real_rate, shifts=3, min_size=15)
    assert result.break_dates == ("1967Q1", "1972Q4", "1980Q4")
    assert result.rejects(0.01)


@pytest.fixture(scope="module")
def france(shared):
    """Each sector's q and p, with R's results."""
    table = pd.read_csv(shared / "series" / "france_quarterly.csv", index_col="period")
    table["q"] = np.log(table.import_quantity / table.domestic_quantity)
    table["p"] = np.log(table.domestic_price / table.import_price)
    sectors = [
        (table[table.sector == sector].loc["1986Q1":"2002Q4", ["q", "p"]], r)
        for sector, r in published(shared, "france_r").iterrows()
    ]
    assert len(sectors) == 7
    return sectors


def test_unit_roots_in_france(france):
    for data, r in france:
        trend, drift, plain = (adf_test(data.q, trend=t, lags=2) for t in ("ct", "c", "n"))
        tests = [trend, trend.details["phi"], drift, drift.details["phi"], plain]
        tests.append(zivot_andrews_test(data.q, model="both", lags=2))
        expected = [r.tau3, r.phi3, r.tau2, r.phi1, r.tau1, r.za]
        assert [test.statistic for test in tests] == approx(expected, rel=1e-8)
        assert tests[-1].break_date == r.za_break


def test_cointegration_in_france(france):
    for data, r in france:
        tests = [johansen_test(data, rank=rank, trend="ct", seasons=4) for rank in (0, 1)]
        tests.append(johansen_test(data))
        expected = [r.trace_trend_r0, r.trace_trend_r1, r.trace_const_r0]
        assert [test.statistic for test in tests] == approx(expected, rel=1e-8)
        sigmas = [-test.details["vector"]["p"] for test in tests[1:]]
        assert sigmas == approx([r.sigma_trend, r.sigma_const], rel=1e-8)


def test_vec_in_france(france):
    for data, r in france:
        series = {name: data[name].to_numpy() for name in "qp"}
        sigmas = [
            fit_system(System(series, terms, {}, 1), checked=False).candidate.sigma
            for terms in (Terms(68, seasons=4), Terms(68, trend=False))
        ]
        assert sigmas == approx([r.sigma_trend, r.sigma_const], rel=1e-8)


def test_ar1_errors_in_france(france):
    for data, r in france:
        columns = Terms(68).columns() | {"p": data.p.to_numpy()}
        equation = Equation(data.q.to_numpy(), columns, [], ["p"], {})
        fit = fit_arma_errors(equation, checked=False, order=(1, 0))
        assert [fit.sigma, fit.ar_root.value] == approx([r.ar1_sigma, r.ar1_rho], abs=1e-5)
