from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import tsarm
from tsarm import estimate_series
from tsarm.series.models.candidate import Estimate
from tsarm.series.paper import root_may_be_one, table_model
from tsarm.series.rows import size_class

# The distinct rows of Tourinho, Kume and Pedroso's table IX.3: code of q, code of p, model.
TABLE_IX_3 = [
    *[(4, 4, "D"), (6, 4, "D"), (4, 2, "B"), (7, 4, "C"), (7, 4, "E"), (3, 4, "E")],
    *[(7, 7, "A"), (7, 1, "A"), (3, 3, "A"), (7, 2, "A"), (3, 7, "A"), (1, 7, "A"), (3, 2, "A")],
]


@pytest.mark.parametrize(("q_code", "p_code", "letter"), TABLE_IX_3)
def test_the_papers_codes_lead_to_its_letters(q_code, p_code, letter):
    assert table_model(q_code, p_code, significant=letter != "E") == letter


def test_only_b_and_c_give_way_to_e():
    pairs = [(1, 1), (5, 1), (1, 5), (5, 5)]
    assert [table_model(*pair, significant=False) for pair in pairs] == ["A", "E", "E", "D"]


def panel(make, sectors=20, length=100):
    """Stack sectors whose q and p `make` builds from two columns of white noise."""
    parts = []
    for number in range(sectors):
        q, p = make(*np.random.default_rng(number).normal(0, 0.1, (2, length)))
        years = np.arange(1900, 1900 + length)
        parts.append(pd.DataFrame({"sector": f"s{number:02}", "period": years, "q": q, "p": p}))
    return pd.concat(parts)


TIME = np.arange(100)


@pytest.mark.parametrize(
    ("shape", "code", "date"),
    [
        (lambda e: e, 1, "none"),
        (lambda e: e + 0.01 * TIME, 3, "none"),
        (np.cumsum, 4, "none"),
        (lambda e: np.cumsum(e + 0.1), 5, "none"),
        (lambda e: np.cumsum(e + 0.15 * np.where(TIME < 50, 1, -1)), 6, "1950"),
        (lambda e: e + 0.05 * np.abs(TIME - 50), 7, "1950"),
        (lambda e: e + 0.05 * np.abs(TIME - 50), 7, "auto"),
    ],
)
def test_each_kind_of_series_mostly_gets_its_code(shape, code, date):
    table = estimate_series(panel(lambda u, e: (u, shape(e))), break_date=date).table
    assert table.p_code.mode()[0] == code


def test_a_searched_date_is_never_given_to_perrons_test(simulated):
    searched = estimate_series(simulated.data).decisions
    assert not searched.test.str.startswith("Perron").any()
    assert searched.test.str.startswith("Zivot").sum() == 18


def test_a_series_that_looks_i2_is_flagged():
    table = estimate_series(
        panel(lambda u, e: (u, e.cumsum().cumsum() / 10)), break_date=None
    ).table
    assert table.note.str.contains("p looks I(2)", regex=False).mean() > 0.5
    assert not table.note.str.contains("q looks I(2)", regex=False).any()


@pytest.mark.parametrize(
    ("make", "letter", "model"),
    [
        (lambda u, e: (2 * e + u, e), "A", "levels"),
        (lambda u, e: (2 * e + 6 * u.cumsum(), e), "B", "differences"),
        (lambda u, e: (0.3 * e.cumsum() + 3 * u, e.cumsum()), "C", "levels"),
        (lambda u, e: (2 * e.cumsum() + u, e.cumsum()), "D", "vec"),
        (lambda u, e: (u, e.cumsum()), "E", "vec"),
    ],
)
def test_the_papers_procedure_takes_each_branch(make, letter, model):
    table = estimate_series(panel(make), break_date=None, procedure="paper").table
    assert table.table_model.mode()[0] == letter
    assert table.model[table.table_model == letter].mode()[0] == model
    assert table.sigma.equals(table.paper_sigma)


def test_the_printed_multiplier_has_a_column_of_its_own():
    data, _ = tsarm.simulate.series(sectors=6, designs=["ar_errors"])
    result = estimate_series(data, break_date="1990Q4", procedure="paper")
    rows = result.table.merge(result.candidates.query("chosen")[["sector", "ar_root"]]).dropna(
        subset="ar_root"
    )
    assert len(rows)
    assert np.allclose(rows.paper_sigma_as_printed, rows.sigma / (1 - rows.ar_root))


@pytest.mark.parametrize(
    ("design", "models"),
    [
        ("levels", {"levels"}),
        ("ar_errors", {"arma_errors"}),
        ("adjustment", {"lagged"}),
        ("feedback", {"vec"}),
        ("unrelated_trends", {"differences", "arma_errors"}),
    ],
)
def test_the_checks_find_the_true_model_in_long_samples(design, models):
    data, truth = tsarm.simulate.series(sectors=12, periods=300, designs=[design], seed=2)
    table = estimate_series(data, break_date=truth.break_date[0]).table
    assert table.model.isin(models).mean() >= 0.75
    assert (table.sigma - truth.truth).abs().median() < 0.15


def test_the_interval_covers_the_choice_and_its_rivals(result):
    kept = result.candidates.query("in_interval and model != 'partial_adjustment'").replace(
        [np.inf, -np.inf], np.nan
    )
    ends = kept.groupby("sector").agg({"ci_low": "min", "ci_high": "max", "chosen": "sum"})
    table = result.table.set_index("sector")
    assert (ends.chosen == 1).all()
    assert len(kept) > len(table)
    assert (table.ci_low <= ends.ci_low + 1e-12).all()
    assert (table.ci_high >= ends.ci_high - 1e-12).all()


@pytest.mark.parametrize("model", ["levels", "arma_errors", "lagged", "differences", "vec"])
def test_a_forced_model_gives_that_candidate(simulated, result, model):
    forced = estimate_series(simulated.data, break_date="1990Q4", model=model).table
    columns = ["sector", "model", "sigma", "se", "ci_low", "ci_high"]
    expected = result.candidates.query("model == @model")[columns].reset_index(drop=True)
    pd.testing.assert_frame_equal(forced[columns], expected)


def test_the_search_dates_a_clear_step_and_keeps_no_other():
    stepped = estimate_series(panel(lambda u, e: (e + u + 0.8 * (TIME >= 37), e))).table
    assert (stepped.break_date == "1937").all()
    plain = estimate_series(panel(lambda u, e: (e + u, e)))
    assert plain.table.break_date.notna().sum() <= 1
    assert plain.table.rivals.str.contains("other_break").all()


@pytest.mark.parametrize(
    ("sigma", "se", "name"),
    # Rows of table IX.4, with standard errors from the t ratios of table IX.3.
    [
        (3.36, 0.55, "very high"),
        (1.50, 0.22, "high"),
        (0.57, 0.26, "average"),
        (0.27, 0.20, "low"),
        (0.36, 0.29, "zero"),
        (-0.18, 0.33, "zero"),
        (-1.34, 0.41, "wrong sign"),
    ],
)
def test_size_classes(result, sigma, se, name):
    candidate = replace(result.sectors[0]._found.chosen, sigma=sigma, se=se, dof=60)
    assert size_class(candidate) == name


def test_a_root_on_the_edge_counts_as_one(result):
    chosen = result.sectors[0]._found.chosen
    roots = [Estimate(0.9999, 1e-6), Estimate(0.9, 0.06), Estimate(0.9, 0.04), None]
    found = [root_may_be_one(replace(chosen, ar_root=root)) for root in roots]
    assert found == [True, True, False, False]
