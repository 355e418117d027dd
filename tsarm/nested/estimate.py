"""`estimate_nested`: check the options, find home sales and sectors, run the estimator."""

from collections.abc import Mapping
from dataclasses import asdict
from os import PathLike
from typing import Any, Literal

import numpy as np
import pandas as pd

from tsarm.arguments import described, require_choice, require_flags, require_seed, require_whole
from tsarm.errors import InputError
from tsarm.nested import screens
from tsarm.nested.engine import Settings, estimate_table
from tsarm.nested.macro import METHODS
from tsarm.nested.results import NestedResult
from tsarm.panel.estimate import trade_warnings
from tsarm.parallel import Progress, count_workers
from tsarm.plain import count
from tsarm.results import FrozenMapping, Run
from tsarm.tables import read_trade
from tsarm.tables.cells import listed
from tsarm.tables.options import Options, option
from tsarm.tables.production import FEW_FIRMS, add_home_sales, divide_headers
from tsarm.tables.sectors import sectors_of
from tsarm.tables.sources import Source
from tsarm.tables.trade import dropped_table, read_concordance
from tsarm.tables.trade.outliers import check_outliers, find_outliers

MOST_DRAWS, MOST_INNER = 10_000, 1_000
ONE_SECTOR = "All products"


def _sectors(trade: pd.DataFrame, pairs: pd.DataFrame | None, notes: list[str]) -> dict[str, str]:
    """Give each product one sector, from the concordance or else from the table."""
    products = trade["product"].unique().tolist()
    if pairs is None and "sector" not in trade:
        notes.append(
            "The table has no sector column and no concordance was given, so all products are "
            "taken to share one macro_sigma."
        )
        return dict.fromkeys(products, ONE_SECTOR)
    if pairs is None:
        return dict(trade[["product", "sector"]].drop_duplicates().to_numpy().tolist())
    found = sectors_of(products, pairs).sort_values("weight", ascending=False, kind="stable")
    if len(split := found["product"][found["product"].duplicated()].unique()):
        notes.append(f"A product under several sectors goes to its heaviest: {listed(split, 10)}.")
    if lacking := sorted(set(products) - set(found["product"])):
        notes.append(
            f"The concordance lacks {listed(lacking, 10)}, so only sigma is given for them."
        )
    return dict(found.drop_duplicates("product")[["product", "sector"]].to_numpy().tolist())


def _without_outlying_prices(trade: pd.DataFrame, limit: float, notes: list[str]) -> pd.DataFrame:
    """Blank the quantities of outlying imports. Their values still belong in total imports."""
    check_outliers(limit)
    quantity = trade["quantity"]
    if "importer" in trade:
        quantity = quantity.where(trade["importer"] != trade["exporter"])
    is_outlier = find_outliers(trade.assign(quantity=quantity), limit)
    notes.append(
        f"The unit value is an outlier, and not used, in {count(is_outlier.sum(), 'row')}."
    )
    return trade.assign(quantity=trade["quantity"].mask(is_outlier))


def _require_home_sales(trade: pd.DataFrame) -> None:
    if "importer" not in trade or not (trade["importer"] == trade["exporter"]).any():
        raise InputError(
            "The table has no home sales: rows whose exporter is their importer. Add them, or give "
            f"production and exports with {option('production', 'FILE')}. Without home sales, "
            "tsarm panel still gives the elasticity between origins."
        )


def _warnings(tables: Mapping[str, pd.DataFrame], settings: Settings) -> list[str]:
    warnings, products, penetration = [], tables["products"], tables["sample"]["penetration"]
    if len(penetration) and (penetration.min() > 0.98 or penetration.max() < 0.002):
        warnings.append(
            "Imports and home sales differ so much in size that they may be in different units. "
            "That alone would not change the elasticities."
        )
    if removed := int((products["screen"] != "").sum()):
        reasons = products["screen"].value_counts()
        told = ", ".join(
            f"{reasons[name]:,} ({name})" for name in screens.SCREENS if name in reasons
        )
        warnings.append(f"The screens keep {count(removed, 'product')} out of the sectors: {told}.")
    if settings.method != "fuller":
        warnings.append(
            f"The method {settings.method} is the paper's. In short panels it is biased, and its "
            "intervals cover less often than 95%."
        )
    return warnings


def estimate_nested(
    data: Source,
    *,
    method: Literal["fuller", "gmm", "2sls"] = "fuller",
    stacked: bool = True,
    concordance: str | PathLike[str] | pd.DataFrame | None = None,
    production: Source | None = None,
    production_sheet: str | None = None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    outliers: float | None = None,
    start: str | int | pd.Period | None = None,
    end: str | int | pd.Period | None = None,
    min_observations: int = 50,
    min_origins: int = 5,
    min_periods: int = 5,
    min_products: int = 5,
    bootstrap: int = 0,
    inner: int = 100,
    seed: int = 0,
    jobs: int = 1,
    progress: Progress | None = None,
) -> NestedResult:
    """Estimate each product's elasticity between origins, and each sector's against home goods.

    The method is that of Feenstra, Luck, Obstfeld and Russ (2018), as used by Oliveira and
    Cordeiro (2024).

    Parameters
    ----------
    data : pandas.DataFrame or path
        A trade table, as `read_trade` takes or returns it, with home sales unless `production` is
        given.
    method : {"fuller", "gmm", "2sls"}
        "gmm" and "2sls" are the paper's. "fuller" removes their bias in short panels.
    stacked : bool
        Whether the origins' equation joins that of total imports in the macro step.
    concordance : pandas.DataFrame or path, optional
        Each product's sector, if the table has no ``sector`` column or another one.
        Nothing is summed.
    production : pandas.DataFrame or path, optional
        ``product``, ``period``, ``production_value``, ``production_quantity``, ``export_value``
        and ``export_quantity``; optionally ``importer``, ``unit``, ``export_unit`` and ``firms``.
        Home sales are production less exports.
    production_sheet : str, optional
        Its sheet, in a workbook with several.
    columns : mapping, optional
        The header that holds each named column. A name of the production table that the trade
        table shares takes the prefix ``production_``, as in ``production_product``.
    encoding, decimal, outliers, start, end : optional
        As for `read_trade`, except that an outlier loses only its quantity.
    min_observations : int
        The fewest changes by origin for a product to enter its sector.
    min_origins, min_periods : int
        The least that a product needs for a micro estimate.
    min_products : int
        The fewest products for a macro estimate.
    bootstrap, inner : int
        Draws of the nested bootstrap, and draws from each of them; the paper has 500 and 100.
        With 0, intervals and tests come from a jackknife.
    seed : int
        Seed of the bootstrap.
    jobs : int
        Worker processes; -1 for one per core. The results do not depend on it.
    progress : callable, optional
        Called with the number of draws done and their total; without a bootstrap, of importers.

    Returns
    -------
    NestedResult
        With a row for every sector. One that has no estimate has a status and a note.

    Raises
    ------
    InputError
        If a table or an option cannot be used.

    Examples
    --------
    >>> from tsarm import simulate
    >>> data, truth = simulate.nested(sectors=1)
    >>> sector = estimate_nested(data).table.iloc[0]
    >>> bool(sector.ci_low < truth.true_macro[0] < sector.ci_high)
    True
    """
    require_choice("method", method, METHODS)
    require_flags(stacked=stacked)
    count_workers(jobs)
    settings = Settings(
        method=method,
        stacked=bool(stacked),
        min_observations=require_whole("min_observations", min_observations, 0, 10**6),
        min_origins=require_whole("min_origins", min_origins, 3, 10_000),
        min_periods=require_whole("min_periods", min_periods, 3, 10_000),
        min_products=require_whole("min_products", min_products, 4, 10_000),
        bootstrap=require_whole("bootstrap", bootstrap, 40, MOST_DRAWS) if bootstrap else 0,
        inner=require_whole("inner", inner, 10, MOST_INNER),
        seed=require_seed(seed),
    )
    Options(columns)
    named = divide_headers(columns or {}, concordance is not None, production is not None)
    text: dict[str, Any] = {"encoding": encoding, "decimal": decimal}
    trade = read_trade(data, start=start, end=end, columns=named.trade, **text)
    record = trade.attrs
    notes, inputs = trade_warnings(trade), list(record["inputs"])
    pairs = (
        None if concordance is None else read_concordance(concordance, columns=named.concordance)
    )
    sectors = _sectors(trade, pairs, notes)
    if outliers is not None:
        trade = _without_outlying_prices(trade, outliers, notes)
    elif "outliers" in record["applied"]:
        notes.append(
            "read_trade removed outliers with their values, which distorts total imports. Give "
            "outliers= to estimate_nested instead."
        )
    home_sales, few_firms = None, None
    if production is not None:
        trade, home_sales = add_home_sales(
            trade, production, Options(named.production, production_sheet, **text)
        )
        if "firms" in home_sales:
            lost = home_sales.loc[home_sales["problem"] == FEW_FIRMS, ["importer", "product"]]
            few_firms = set(lost.itertuples(index=False, name=None))
    for side in (pairs, home_sales):
        if side is not None:
            notes += side.attrs["notes"]
            inputs += side.attrs["inputs"]
    if production is None:
        _require_home_sales(trade)

    with np.errstate(all="ignore"):  # a row without a unit value gives NaN, and is left out
        tables, dropped, gaps = estimate_table(trade, sectors, few_firms, settings, jobs, progress)
    tables["dropped"] = dropped_table([*record["dropped"], *dropped], record["read"]["value"])
    if home_sales is not None:
        tables["home_sales"] = home_sales
    given = {"concordance": concordance, "production": production, "start": start, "end": end}
    options = {name: value for name, value in asdict(settings).items() if name != "seed"}
    options |= {name: described(value) for name, value in given.items()}
    run = Run(
        FrozenMapping(options | {"outliers": outliers and float(outliers)}),
        settings.seed,
        tuple(map(FrozenMapping, inputs)),
        (*notes, *gaps, *_warnings(tables, settings)),
        bool(record.get("simulated")),
    )
    return NestedResult(FrozenMapping(tables), run)
