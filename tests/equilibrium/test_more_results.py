import pickle

import numpy as np
import pandas as pd
import pytest

import tsarm
from tsarm import InputError, counterfactual, simulate


@pytest.fixture
def cut(shock):
    return shock(importer="B", tariff=0)


def test_an_interval_is_the_result_at_the_ends_of_the_elasticitys_own(shock):
    flows, cut = simulate.world(sectors=1).economy["flows"], shock(tariff=0)
    table = pd.DataFrame({"sector": ["S01"], "sigma": 4.0, "ci_low": 3.0, "ci_high": 6.0})
    found = counterfactual(flows, table, cut, draws=800).table
    for end, sigma in (("ci_low", 3.0), ("ci_high", 6.0)):
        expected = counterfactual(
            flows, table[["sector"]].assign(sigma=sigma), cut
        ).table.imports_pct
        assert found[f"imports_pct_{end}"].tolist() == pytest.approx(expected.tolist(), rel=0.08)


def test_draws_depend_on_the_seed_and_not_on_jobs(world, cut):
    table, seen = world.elasticities.assign(se=0.3, macro_sigma_se=0.2), []
    first = counterfactual(
        world.economy, table, cut, draws=20, progress=lambda *done: seen.append(done)
    )
    again, other = (
        counterfactual(world.economy, table, cut, draws=20, **k) for k in ({"jobs": 2}, {"seed": 1})
    )
    pd.testing.assert_frame_equal(first.flows, again.flows)
    assert not first.table.equals(other.table)
    assert seen[-1] == (20, 20)
    for rows in (first.table, first.sectors, first.flows):
        for name in rows.filter(regex="_pct$"):
            assert (rows[f"{name}_ci_low"] <= rows[f"{name}_ci_high"]).all()


def test_draws_that_do_not_solve_are_counted(world, cut):
    table = world.elasticities.assign(zeta_se=[np.nan, 0.7, 0.0])
    found = counterfactual(world.economy, table, cut, draws=40, mobility=1)
    failed = found.draws.query("not solved")
    assert 0 < len(failed) < 20
    assert failed.note.str.contains("Pareto shape").all()
    assert any(
        note.startswith(f"{len(failed)} of 40 draws did not solve") for note in found.run.warnings
    )
    assert any("sigma has no interval" in note for note in found.run.warnings)


def test_draws_need_some_uncertainty(world, cut):
    with pytest.raises(InputError, match="uncertainty"):
        counterfactual(*world, cut, draws=20)


def test_estimates_and_the_calibration_bring_their_intervals(cut, tmp_path):
    nested = tsarm.estimate_nested(
        simulate.nested(sectors=2, products=30, origins=10, variety=1).data
    )
    economy, own = simulate.world(regions=list("ABC"), sectors=2).economy, nested.table
    comparison = tsarm.compare(nested)
    for source in (nested, comparison, comparison.save(tmp_path, report=False)):
        used = counterfactual(economy, source, cut).elasticities
        np.testing.assert_allclose(
            used[["sigma", "sigma_ci_low", "macro_sigma", "macro_sigma_ci_high"]],
            own[["sigma", "sigma_ci_low", "macro_sigma", "ci_high"]],
        )


def test_sets_and_the_sweep_equal_runs_of_their_own(world, cut, tmp_path):
    economy, table = world
    sets = {"ours": table, "<b>$flat": table.assign(sigma=5.0), "bad": table.assign(zeta=0.5)}
    found = counterfactual(economy, sets, cut, sweep=[2, 1.5], mobility=2)
    alone = counterfactual(economy, sets["<b>$flat"], cut, mobility=2)
    for rows, own, name in (
        (found.sets, alone.table, "real_income_pct"),
        (found.set_sectors, alone.sectors, "real_output_pct"),
    ):
        assert rows[rows.elasticities == "<b>$flat"][name].tolist() == own[name].tolist()
    bad = found.sets.query("elasticities == 'bad'")
    assert bad.real_income_pct.isna().all()
    assert set(bad.status) == {"failed"}
    assert "Pareto shape" in " ".join(found.summary().split())

    halves = counterfactual(economy, table.assign(macro_sigma=table.sigma / 2), cut, mobility=1)
    swept = found.sweep.query("ratio == 2 and mobility == 1")
    assert swept.real_income_pct.tolist() == halves.table.real_income_pct.tolist()
    assert sorted(set(found.sweep.mobility)) == [1, 2, np.inf]

    page = (found.save(tmp_path, formats=["latex", "stata", "xlsx"]) / "report.html").read_text(
        "utf-8"
    )
    assert "&lt;b&gt;$flat" in page
    assert "<b>$flat" not in page
    assert "<table" in found._repr_html_()
    assert pickle.loads(pickle.dumps(found)).summary() == found.summary()


@pytest.mark.parametrize(
    "option",
    [
        {"mobility": -1},
        {"deficits": "none"},
        {"ratio": 0},
        {"draws": 3},
        {"sweep": ["a"]},
        {"model": "x"},
    ],
)
def test_bad_options_are_named(world, option):
    with pytest.raises(InputError, match=next(iter(option))):
        counterfactual(*world, **option)
