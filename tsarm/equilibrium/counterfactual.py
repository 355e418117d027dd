"""`counterfactual`: read an economy, its elasticities and a shock, and solve."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from numbers import Real
from typing import Literal

import numpy as np

from tsarm.aggregation.inputs import Estimates, Sources, Table, saved_estimates
from tsarm.arguments import described, require_choice, require_flags, require_seed, require_whole
from tsarm.equilibrium import balance, melitz, outcomes, parameters
from tsarm.equilibrium import draws as drawing
from tsarm.equilibrium.economy import Economy, Grouping, Merger, build_economy, smoothed
from tsarm.equilibrium.firm_sizes import estimate_zeta
from tsarm.equilibrium.parameters import Parameters
from tsarm.equilibrium.results import CounterfactualResult
from tsarm.equilibrium.shock import Shock, build_shock
from tsarm.equilibrium.state import Model
from tsarm.equilibrium.study import Study
from tsarm.errors import InputError
from tsarm.parallel import Progress, count_workers
from tsarm.results import FrozenMapping
from tsarm.tables.cells import listed
from tsarm.tables.economy import EconomySource, read_economy, read_groups, read_shock
from tsarm.tables.elasticities import read_elasticities, read_zeta
from tsarm.tables.options import Options

Groups = Table | Mapping[str, str] | None
RATIOS = (1.0, 1.25, 1.5, 1.75, 2.0)
_MOST_RATIOS = 100


def _number(
    name: str, value: object, *, may_be_infinite: bool = False, least: float = 0.0
) -> float:
    if isinstance(value, Real) and not isinstance(value, bool):
        number = float(value)
        if number >= least and (may_be_infinite or math.isfinite(number)):
            return number
    raise InputError(f"{name} must be a number of {least:g} or more; got {value!r}.")


def _ratios(sweep: bool | Sequence[float]) -> tuple[float, ...]:
    if isinstance(sweep, bool | np.bool_):
        return RATIOS if sweep else ()
    ratios = np.atleast_1d(np.asarray(sweep, dtype=object))
    if len(ratios) > _MOST_RATIOS:
        raise InputError(f"sweep is past the limit of {_MOST_RATIOS} ratios.")
    return tuple(sorted({_number("A ratio of the sweep", each, least=0.1) for each in ratios}))


def _economy(
    source: EconomySource, regions: Groups, sectors: Groups, options: Options, sources: Sources
) -> tuple[Economy, Merger]:
    tables = {name: sources.add(table) for name, table in read_economy(source, options).items()}
    economy = build_economy(tables, sources.notes)
    groupings = [
        Grouping.of(
            labels,
            None if own is None else sources.add(read_groups(own, key, options)),
            sources.notes,
        )
        for key, labels, own in (
            ("region", economy.regions, regions),
            ("sector", economy.sectors, sectors),
        )
    ]
    return economy, Merger(*groupings)


def _sets(
    elasticities: Estimates | Mapping[str, Estimates],
    merger: Merger,
    options: Options,
    sources: Sources,
) -> dict[str, Parameters]:
    named = dict(elasticities) if isinstance(elasticities, Mapping) else {"main": elasticities}
    if not named:
        raise InputError("No elasticities were given.")
    sets = {}
    for name, source in named.items():
        table = sources.add(
            read_elasticities(saved_estimates(source, sources), melitz.NAMES, options)
        )
        sets[str(name)] = own = parameters.match(table, melitz.NAMES, merger, sources.notes)
        if (
            "macro_sigma" in table.attrs["given"]
            and (lacks := own.table["macro_sigma"].isna()).any()
        ):
            sources.notes.append(
                f"{listed(own.table['sector'][lacks].unique(), 10)}: without a macro_sigma, sigma "
                "serves for both tiers."
            )
    return sets


def counterfactual(
    economy: EconomySource,
    elasticities: Estimates | Mapping[str, Estimates],
    shock: Table | None = None,
    *,
    model: Literal["melitz"] = "melitz",
    mobility: float = math.inf,
    deficits: Literal["fixed", "zero"] = "fixed",
    ratio: float | None = None,
    zeta: Table | None = None,
    smooth: bool = False,
    merge_regions: Groups = None,
    merge_sectors: Groups = None,
    sweep: bool | Sequence[float] = False,
    draws: int = 0,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    tariff_unit: str | None = None,
    seed: int = 0,
    jobs: int = 1,
    progress: Progress | None = None,
) -> CounterfactualResult:
    """Find what a change in tariffs or trade costs does, in general equilibrium.

    Parameters
    ----------
    economy : path, mapping or pandas.DataFrame
        A folder, a workbook or a mapping with the tables ``flows`` and optionally ``inputs``,
        ``factors`` and ``final``; or the flows alone.
    elasticities : result, pandas.DataFrame, path, or mapping of those
        ``sector``, ``sigma``, and optionally ``macro_sigma`` and ``zeta``; or a result of tsarm, or
        its folder. A mapping names several sets to show side by side, of which the first is the
        main one.
    shock : pandas.DataFrame or path, optional
        ``exporter``, ``importer`` and ``sector``, each a label or ``*``, with a new ``tariff`` or a
        factor for ``iceberg`` or ``productivity``. Without it, the economy is only checked.
    model : {"melitz"}
        Two-tier Armington demand, with Melitz firms in the sectors that have a ``zeta``.
    mobility : float
        The elasticity with which factors move between sectors.
    deficits : {"fixed", "zero"}
        Trade deficits stay as they are in terms of world factor income, or are removed first.
    ratio : float, optional
        Set every ``macro_sigma`` to ``sigma`` over this; 2 is the rule of two.
    zeta : pandas.DataFrame or path, optional
        ``sector`` and either ``zeta`` or each firm's ``size``. Only these sectors get Melitz firms.
    smooth : bool
        Give every sector its region's mix of inputs, which tames scale effects.
    merge_regions, merge_sectors : mapping, pandas.DataFrame or path, optional
        The ``group`` of each ``region`` or ``sector``, or of ``*`` for the rest.
    sweep : bool or sequence of float
        Also solve for these values of `ratio`; True for five from 1 to 2.
    draws : int
        Draws of the elasticities from their intervals, which give every result an interval.
    columns : mapping, optional
        The header that holds each named column of the economy or the elasticities.
    encoding, decimal, tariff_unit : str, optional
        As for `read_series`, for every table.
    seed : int
        Seed of the draws.
    jobs : int
        Worker processes; -1 for one per core. The results do not depend on it.
    progress : callable, optional
        Called with the number of draws or other runs done, and their total.

    Returns
    -------
    CounterfactualResult

    Raises
    ------
    InputError
        If a table or an option cannot be used.
    EstimationError
        If the main set of elasticities gives no equilibrium, or an explosive one.

    Examples
    --------
    >>> import pandas as pd
    >>> from tsarm import simulate
    >>> economy, elasticities = simulate.world()
    >>> free_trade = pd.DataFrame({"exporter": ["*"], "importer": "*", "sector": "*", "tariff": 0})
    >>> bool((counterfactual(economy, elasticities, free_trade).table.imports_pct > 0).all())
    True
    """
    require_choice("model", model, ("melitz",))
    require_choice("deficits", deficits, ("fixed", "zero"))
    require_flags(smooth=smooth)
    count_workers(jobs)
    mobility = _number("mobility", mobility, may_be_infinite=True)
    ratio, ratios = None if ratio is None else _number("ratio", ratio, least=0.1), _ratios(sweep)
    draws = require_whole("draws", draws, drawing.FEWEST, drawing.MOST) if draws else 0
    seed, sources = require_seed(seed), Sources()
    text, notes = Options(columns, None, encoding, decimal, tariff_unit=tariff_unit), sources.notes

    whole, merger = _economy(economy, merge_regions, merge_sectors, text, sources)
    data = merger.merge(whole)
    notes += balance.imbalances(data)
    ready = balance.repaired(data, notes)
    ready = balance.repaired(smoothed(ready), notes) if smooth else ready
    if shock is None:
        change = Shock.none(ready)
        notes.append("No shock was given, so nothing changes.")
    else:
        change = build_shock(sources.add(read_shock(shock, text)), whole, merger, notes)
    if change.taste.any():
        raise InputError("The model melitz takes no shock to taste.")
    sets = _sets(elasticities, merger, text, sources)
    if zeta is not None:
        firms = sources.add(read_zeta(zeta, text))
        firms = firms if "zeta" in firms else estimate_zeta(firms, notes)
        sets = {name: parameters.with_zeta(own, firms, merger, notes) for name, own in sets.items()}
    if ratio is not None:
        sets = {name: own.without("macro_sigma") for name, own in sets.items()}
    main = next(iter(sets.values()))
    if draws:
        drawing.check_intervals(main, notes)

    build = partial(melitz.build, sectors=ready.sectors, mobility=mobility, ratio=ratio)
    study = Study(ready, change, deficits)
    answer = study.answer(build(main.values))
    state, extra = answer.solution.state, {}
    intervals: outcomes.Changes = {}
    if len(sets) > 1:
        models: dict[tuple, Callable[[], Model]] = {
            (k,): partial(build, own.values) for k, own in sets.items()
        }
        extra["sets"], extra["set_sectors"] = study.variations(
            models, ["elasticities"], jobs, progress
        )
    if ratios:
        mobilities = sorted({1.0, math.inf, mobility})
        models = {
            (m, r): partial(build, main.values, mobility=m, ratio=r)
            for m in mobilities
            for r in ratios
        }
        extra["sweep"] = study.variations(models, ["mobility", "ratio"], jobs, progress)[0]
    if draws:
        kept = drawing.tables_to_keep(outcomes.changes(answer.baseline, state), draws, notes)
        solver = drawing.Solver(build, answer.baseline, answer.shock, answer.solution.point, kept)
        intervals, extra["draws"] = drawing.run_draws(
            solver, main.draws(draws, seed), jobs, progress, notes
        )

    used = main.as_table(ready.regions, ready.sectors)
    used["macro_sigma"] = used["macro_sigma"].fillna(used["sigma"] / (ratio or 1))
    tables = outcomes.tables(answer.baseline, state, intervals)
    tables |= {
        "balance": balance.balance_table(data, answer.baseline),
        "elasticities": used,
        **extra,
    }
    options: dict[str, object] = {
        "model": model,
        "mobility": mobility,
        "deficits": deficits,
        "ratio": ratio,
    }
    options |= {"smooth": bool(smooth), "sets": tuple(sets), "sweep": ratios, "draws": draws}
    given = {
        "zeta": zeta,
        "merge_regions": merge_regions,
        "merge_sectors": merge_sectors,
        "columns": columns or None,
    }
    given |= {"encoding": encoding, "decimal": decimal, "tariff_unit": tariff_unit}
    options |= {name: described(value) for name, value in given.items()}
    moved = balance.movement(data, answer.baseline)
    return CounterfactualResult(
        FrozenMapping(tables), moved, answer.residual, sources.run(options, seed)
    )
