"""`estimate_panel`: check the options, read the table, run the estimator on every market."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from itertools import product as combinations
from os import PathLike
from typing import Literal

import numpy as np
import pandas as pd

from tsarm.arguments import described, require_choice, require_flags, require_seed, require_whole
from tsarm.errors import InputError
from tsarm.panel import references
from tsarm.panel.core import Settings
from tsarm.panel.engine import estimate_markets
from tsarm.panel.flows import Flows, as_flows
from tsarm.panel.methods import METHODS
from tsarm.panel.moments import Flags
from tsarm.panel.results import PanelResult
from tsarm.parallel import Progress, count_workers
from tsarm.results import FrozenMapping, Run
from tsarm.tables import read_trade
from tsarm.tables.sources import Source
from tsarm.tables.trade import dropped_table, sum_to_sectors

MOST_DRAWS = 100_000


def _reference(reference: str | None, side: str) -> str:
    if reference is None:
        return "mean" if side == "imports" else "largest"
    if side == "exports" and reference == "mean":
        raise InputError(
            "The export side needs one reference exporter: largest (the one with most "
            "destinations in common), second, or a name."
        )
    return str(reference)


def _chosen(flows: Flows, exporters: Sequence[str]) -> Flags:
    """Mark the markets of the exporters asked for; all of them if none is named."""
    if not exporters:
        return np.ones(len(flows.markets), dtype=bool)
    codes = [references.exporter_code(flows, str(name), "--exporter") for name in exporters]
    return flows.markets["exporter"].isin(flows.exporters[codes]).to_numpy()


def _is_by_sector(frame: pd.DataFrame) -> bool:
    if "sector" not in frame:
        return False
    pairs = frame[["product", "sector"]].drop_duplicates().astype(str)
    return bool((pairs["product"] == pairs["sector"]).all())


def _sensitivity(flows: Flows, chosen: Flags, settings: Settings, jobs: int) -> pd.DataFrame:
    rules = references.RULES if settings.side == "imports" else references.RANKS
    parts = []
    for method, rule in combinations(METHODS, dict.fromkeys([*rules, settings.reference])):
        other = replace(settings, method=method, reference=rule, intervals=False, bootstrap=0)
        table = estimate_markets(flows, chosen, other, jobs, None).table.assign(reference=rule)
        parts.append(table[[*flows.markets, "method", "reference", "sigma", "status"]])
    return pd.concat(parts, ignore_index=True)


def trade_warnings(frame: pd.DataFrame) -> list[str]:
    """List what the reader noted, and what in the table bears on any estimate from changes."""
    warnings = list(frame.attrs.get("notes", ()))
    if "tariff" in frame and frame["tariff"].hasnans:
        warnings.append("Some tariffs are missing. A change is left out if only one end has one.")
    if frame["period"].dtype != pd.PeriodDtype("Y"):
        warnings.append("Periods are shorter than a year, so seasons and timing add to the shocks.")
    return warnings


def _warnings(frame: pd.DataFrame, settings: Settings) -> list[str]:
    warnings = trade_warnings(frame)
    if settings.method == "ols":
        warnings.append("Least squares ignores supply and measurement error: it shows the bias.")
    if settings.bootstrap and settings.method != "2sls":
        warnings.append("The bootstrap columns are for 2SLS, whatever the method.")
    return warnings


def estimate_panel(
    data: Source,
    *,
    method: str = "fuller",
    reference: str | None = None,
    side: Literal["imports", "exports"] = "imports",
    exporter: str | Sequence[str] | None = None,
    by: Literal["product", "sector"] = "product",
    concordance: str | PathLike[str] | pd.DataFrame | None = None,
    outliers: float | None = None,
    start: str | int | pd.Period | None = None,
    end: str | int | pd.Period | None = None,
    min_origins: int = 5,
    min_periods: int = 5,
    unconstrained: bool = False,
    bootstrap: int = 0,
    sensitivity: bool = False,
    seed: int = 0,
    jobs: int = 1,
    progress: Progress | None = None,
) -> PanelResult:
    """Estimate the elasticity between origins for each importer and product (Feenstra 1994).

    Parameters
    ----------
    data : pandas.DataFrame or path
        A trade table, as `read_trade` takes or returns it.
    method : {"fuller", "2sls", "gmm", "liml", "hliml", "broda-weinstein", "ols"}
    reference : {"mean", "largest", "second"} or an exporter, optional
        What each origin is compared with. The default is "mean", the mean of the other origins.
        On the export side it is "largest", the exporter with most destinations in common.
    side : {"imports", "exports"}
        "exports" estimates for each exporter and product, across its destinations (Corbo and
        Osbat 2013).
    exporter : str or sequence of str, optional
        On the export side, the exporters to estimate for. The others still serve as references.
    by : {"product", "sector"}
        "sector" first sums products by the table's own ``sector`` column.
    concordance : pandas.DataFrame or path, optional
        First sum products to these sectors.
    outliers : float, optional
        Drop unit values more than this many median absolute deviations from their product's
        median in that period.
    start, end : period, optional
        The first and the last period to use.
    min_origins, min_periods : int
        The least that a market needs for an estimate.
    unconstrained : bool
        Give the papers' raw sigma, even where theory does not allow the thetas.
    bootstrap : int
        Draws of the wild bootstrap that must fit the theory; 0 for none.
    sensitivity : bool
        Also estimate with every method and reference rule.
    seed : int
        Seed of the bootstrap.
    jobs : int
        Worker processes; -1 for one per core. The results do not depend on it.
    progress : callable, optional
        Called with the number of markets done and their total.

    Returns
    -------
    PanelResult
        With a row for every market. One that has no estimate has a status and a note.

    Raises
    ------
    InputError
        If the table or an option cannot be used.

    Examples
    --------
    >>> from tsarm import simulate
    >>> data, truth = simulate.panel(products=3)
    >>> product = estimate_panel(data)["010000"]
    >>> bool(product.ci_low < truth.truth[0] < product.ci_high)
    True
    """
    require_choice("method", method, METHODS)
    require_choice("side", side, ("imports", "exports"))
    require_choice("by", by, ("product", "sector"))
    require_flags(unconstrained=unconstrained, sensitivity=sensitivity)
    count_workers(jobs)
    settings = Settings(
        method=method,
        reference=_reference(reference, side),
        side=side,
        unconstrained=bool(unconstrained),
        min_origins=require_whole("min_origins", min_origins, 3, 10_000),
        min_periods=require_whole("min_periods", min_periods, 3, 10_000),
        bootstrap=require_whole("bootstrap", bootstrap, 10, MOST_DRAWS) if bootstrap else 0,
        seed=require_seed(seed),
    )
    exporters = [] if exporter is None else [str(name) for name in np.atleast_1d(exporter)]
    if exporters and side == "imports":
        raise InputError("--exporter (exporter= in Python) is for --side exports.")

    frame = read_trade(data, start=start, end=end, concordance=concordance, outliers=outliers)
    if by == "sector" and concordance is None:
        frame = sum_to_sectors(frame)
    if side == "exports" and "importer" not in frame:
        raise InputError("The export side needs an importer column: each flow's destination.")
    with np.errstate(all="ignore"):  # a row without a unit value gives NaN, and is left out
        flows = as_flows(
            frame, side=side, product_key="sector" if _is_by_sector(frame) else "product"
        )
        chosen = _chosen(flows, exporters)
        found = estimate_markets(flows, chosen, settings, jobs, progress)
        others = _sensitivity(flows, chosen, settings, jobs) if sensitivity else None

    options = {k: v for k, v in asdict(settings).items() if k not in ("intervals", "seed")} | {
        "exporter": tuple(map(str, exporters)),
        "by": by,
        "concordance": described(concordance),
        "outliers": outliers and float(outliers),
        "start": described(start),
        "end": described(end),
        "sensitivity": bool(sensitivity),
    }
    run = Run(
        FrozenMapping(options),
        settings.seed,
        tuple(FrozenMapping(source) for source in frame.attrs.get("inputs", ())),
        tuple(_warnings(frame, settings)),
        bool(frame.attrs.get("simulated")),
    )
    dropped = dropped_table([*frame.attrs["dropped"], *found.dropped], frame.attrs["read"]["value"])
    return PanelResult(found.table, found.origins, dropped, others, run)
