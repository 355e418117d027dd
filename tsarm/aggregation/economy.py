"""One country's aggregates: its elasticities joined to its weights."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from tsarm.aggregation import formulas
from tsarm.aggregation.formulas import Formula
from tsarm.aggregation.spread import Array, Draws, Spread, linear, mean, median
from tsarm.plain import count, number
from tsarm.tables.cells import quoted

Row = dict[str, Any]
PLAIN = {"mean": mean, "median": median}
# A sector drives an aggregate if a typical elasticity in its place moves it by this share.
_DRIVING_SHARE = 0.25


@dataclass(frozen=True)
class Rules:
    """The options of `aggregate` that reach one country."""

    measures: Sequence[str]
    gammas: Sequence[float]
    use: str
    fill: str | float | None
    draws: int
    seed: int


def _join(estimates: pd.DataFrame, weights: pd.DataFrame, use: str) -> pd.DataFrame:
    """Give every sector of either table a row, with the reason if its sigma is not used."""
    amount = "imports" if "imports" in weights else "exports"
    totals = weights.groupby("sector")[[amount]].sum(min_count=1).set_axis(["trade"], axis=1)
    totals["domestic"] = weights.set_index("sector")["domestic"] if amount == "imports" else np.nan
    table = estimates.set_index("sector").drop(columns="value").join(totals, how="outer")
    reasons = {
        "It is not among the estimates.": table["status"].isna(),
        "It has no estimate.": table["sigma"].isna(),
        "Its estimate is on a boundary.": (table["status"] == "boundary") & (use != "all"),
        "Its estimate is not reliable.": ~table["reliable"].eq(True) & (use == "reliable"),
    }
    table["note"] = np.select(list(reasons.values()), list(reasons), "")
    table["source"] = np.where(table["note"] == "", "estimate", "left out")
    table.loc[table["note"] != "", ["sigma", "ci_low", "ci_high"]] = np.nan
    return table.sort_index()


def _draws(table: pd.DataFrame, rules: Rules) -> Draws:
    """Draw every sector, and fill in those without an estimate if a rule says how."""
    generator, is_own = np.random.default_rng(rules.seed), table["sigma"].notna().to_numpy()
    draws = Spread.of(table).draws(rules.draws, generator)
    if rules.fill is None or is_own.all() or (rules.fill in PLAIN and not is_own.any()):
        return draws
    own = draws.only(is_own)
    if isinstance(rules.fill, str):
        value = float(PLAIN[rules.fill](own.sigma))
        # A filled sector could be like any of the others, so each draw borrows from one of them.
        others = generator.integers(is_own.sum(), size=draws.sample.shape)
        sample, low = np.take_along_axis(own.sample, others, axis=1), own.sample.min()
    else:
        value, sample, low = rules.fill, np.array(rules.fill), rules.fill
    table["sigma"], table["source"] = (
        table["sigma"].fillna(value),
        np.where(is_own, "estimate", "filled"),
    )
    return replace(
        draws,
        sigma=np.where(is_own, draws.sigma, value),
        low=np.where(is_own, draws.low, low),
        high=np.where(is_own, draws.high, value),
        sample=np.where(is_own, draws.sample, sample),
    )


def _printed_scale(trade: pd.Series, used: pd.Series, has_home_sales: bool) -> float:
    """Return the sum of the weights used, if all look like shares of a whole; else 1."""
    for whole in () if has_home_sales else (1.0, 100.0):
        if 0.5 < trade.sum() / whole <= 1.05:
            return float(trade[used].sum() / whole)
    return 1.0


def _formulas(
    measure: str, sectors: pd.DataFrame, weights: pd.DataFrame, gammas: Sequence[float]
) -> Iterator[tuple[float, Formula]]:
    trade, domestic = sectors["trade"].to_numpy(float), sectors["domestic"].to_numpy(float)
    if measure == "weighted_mean":
        yield math.nan, Formula(trade / trade.sum())
    elif measure == "import_price":
        yield from ((gamma, formulas.import_price(trade, domestic, gamma)) for gamma in gammas)
    elif measure == "substitution":
        yield math.nan, formulas.substitution(trade, domestic)
    else:
        wide = weights.set_index(["importer", "sector"])
        sales, spending = (
            wide[name].unstack(fill_value=0)[sectors.index].to_numpy(float)
            for name in ("exports", "expenditure")
        )
        yield math.nan, formulas.exports(sales, spending)


def _driver(sectors: pd.DataFrame, weights: Array, value: float) -> list[str]:
    """Warn if one imprecise sector decides the aggregate."""
    if len(sectors) < 3:
        return []
    sigma, typical = sectors["sigma"].to_numpy(float), sectors["sigma"].median()
    pull = weights * (sigma - typical)
    width = (sectors["ci_high"] - sectors["ci_low"]).to_numpy(float)
    is_imprecise = np.where(
        np.isnan(width), np.abs(sigma) > 5 * abs(typical), width > np.abs(sigma)
    )
    top = int(np.argmax(np.abs(pull) * is_imprecise))
    without = value - pull[top]
    if not is_imprecise[top] or abs(pull[top]) <= _DRIVING_SHARE * abs(without):
        return []
    return [
        f"One imprecise sector drives this: with the median in place of "
        f"{quoted(sectors.index[top])} ({number(sigma[top])}) it would be {number(without)}."
    ]


def _cautions(sectors: pd.DataFrame, left_out: int) -> list[str]:
    own = sectors[sectors["source"] == "estimate"]
    counts = {
        "left out, with the weights rescaled": left_out,
        "filled in": len(sectors) - len(own),
        "on a boundary": (own["status"] == "boundary").sum(),
        "with an open interval": np.isinf(own["ci_high"] - own["ci_low"]).sum(),
        "without an interval, taken as exact": own["ci_low"].isna().sum()
        * own["ci_low"].notna().any(),
    }
    told = [f"{count(int(times), 'sector')} {words}" for words, times in counts.items() if times]
    return [f"{'; '.join(told)}."] if told else []


def aggregate_country(
    estimates: pd.DataFrame, weights: pd.DataFrame, rules: Rules
) -> tuple[list[Row], pd.DataFrame]:
    """Return the rows of ``aggregate.csv``, and each sector's part in them."""
    table = _join(estimates, weights, rules.use)
    draws, total, rows = _draws(table, rules), table["trade"].sum(), []
    is_own, has_weight = table["source"] == "estimate", table["trade"].notna()
    table["share"] = table["trade"] / (total or math.nan)
    for measure in rules.measures:
        needs_home = measure in ("import_price", "substitution")
        used = is_own if measure in PLAIN else table["sigma"].notna() & has_weight
        used = used & (table["domestic"] >= 0) if needs_home else used
        sectors = table[used]
        row = {"measure": measure, "sectors": len(sectors)}
        row["covered"] = table["share"][used & is_own].sum() if total else math.nan
        amounts = {"trade": measure not in PLAIN, "domestic": needs_home}
        if not used.any() or any(
            needed and not sectors[k].sum() > 0 for k, needed in amounts.items()
        ):
            lacks = "" if measure in PLAIN else " and a weight" + " and home sales" * needs_home
            gammas = rules.gammas if measure == "import_price" else [math.nan]
            rows += [
                row | {"gamma": g, "note": f"No sector has an estimate{lacks}."} for g in gammas
            ]
            continue
        own_draws = draws.only(used.to_numpy())
        if measure in PLAIN:
            value, low, high = own_draws.summarise(PLAIN[measure])
            notes = _cautions(sectors, 0)
            if measure == "mean":
                notes += _driver(sectors, np.full(len(sectors), 1 / len(sectors)), value)
            numbers = {"value": value, "ci_low": low, "ci_high": high, "as_printed": value}
            rows.append(row | numbers | {"note": " ".join(notes)})
            continue
        found = list(_formulas(measure, sectors, weights, rules.gammas))
        slopes = found[0][1].weights  # the same for every gamma
        value, low, high = own_draws.summarise(linear(slopes))
        table.loc[used, measure] = slopes * sectors["sigma"]
        notes, scale = _cautions(sectors, int((~used & (table["trade"] > 0)).sum())), 1.0
        if measure == "weighted_mean":
            scale = _printed_scale(table["trade"], used, bool(table["domestic"].notna().any()))
            if abs(scale - 1) > 1e-6:
                notes.append(f"The weights sum to {scale:.1%}; as_printed leaves them unscaled.")
        for gamma, formula in found:
            shifted = (x + formula.constant for x in (value, low, high))
            numbers = dict(zip(("value", "ci_low", "ci_high"), shifted, strict=True))
            note = " ".join([*notes, *_driver(sectors, slopes, numbers["value"])])
            printed = value * scale + formula.printed
            rows.append(row | numbers | {"gamma": gamma, "as_printed": printed, "note": note})

    if len(rules.measures) > len(PLAIN):
        table.loc[~has_weight, "note"] += " It has no weight."
    if "substitution" in rules.measures:
        table.loc[has_weight & table["domestic"].isna(), "note"] += " It has no home sales."
        table.loc[table["domestic"] < 0, "note"] += " Its home sales are negative."
    return rows, table.assign(note=table["note"].str.strip()).reset_index()
