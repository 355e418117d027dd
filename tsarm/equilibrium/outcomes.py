"""What a shock changed, by region, sector and flow."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from tsarm.equilibrium.economy import Array, Economy, ratio
from tsarm.equilibrium.state import State

# The percentage changes of each table, flat and in the order of its rows.
Changes = dict[str, dict[str, Array]]


def _percent(new: Array, old: Array) -> Array:
    """Return the change; 0 from nothing to nothing, and NaN from nothing to something."""
    return np.where((old == 0) & (new == 0), 0.0, 100 * (ratio(new, old, np.nan) - 1))


def changes(baseline: Economy, state: State) -> Changes:
    """Measure an equilibrium against the baseline, in percent."""
    new, income = state.economy, baseline.final.sum(axis=1)
    prices = np.exp(np.vecdot(baseline.final, state.prices) / income)
    after, before = new.accounts, baseline.accounts
    regions = {
        "real_income": _percent(new.final.sum(axis=1) / prices, income),
        "real_value_added": _percent(
            new.factors.sum(axis=(1, 2)) / prices, baseline.factors.sum(axis=(1, 2))
        ),
        **{name: _percent(after[name].sum(axis=1), before[name].sum(axis=1)) for name in after},
        "price": 100 * (prices - 1),
        **state.by_region,
    }
    sectors = {
        "real_output": np.where(baseline.output > 0, 100 * np.expm1(state.real_output), np.nan),
        "output": _percent(new.output, baseline.output),
        "price": np.where(baseline.expenditure > 0, 100 * np.expm1(state.prices), np.nan),
        **{name: _percent(after[name], before[name]) for name in ("imports", "exports")},
    }
    is_traded = baseline.flows > 0
    flows = {"value": 100 * (new.flows[is_traded] / baseline.flows[is_traded] - 1)}
    tables = {"regions": regions, "sectors": sectors, "flows": flows}
    return {name: {f"{k}_pct": v.ravel() for k, v in own.items()} for name, own in tables.items()}


def _home_share(economy: Economy) -> Array:
    return ratio(np.einsum("iik->ik", economy.purchases), economy.expenditure, np.nan).ravel()


def _mean_tariff(tariffs: Array, weights: Economy) -> Array:
    imports = weights.flows * weights.is_foreign
    return ratio((imports * tariffs).sum(axis=0), imports.sum(axis=0), np.nan).ravel()


def _new_tariffs(baseline: Economy, new: Economy) -> Array:
    """Round off what the shock's logarithms left, so that a removed tariff is exactly 0."""
    return np.where(new.tariffs == baseline.tariffs, new.tariffs, new.tariffs.round(13) + 0.0)


def tables(
    baseline: Economy, state: State, intervals: Mapping[str, Mapping[str, Array]]
) -> dict[str, pd.DataFrame]:
    """Return ``regions``, ``sectors`` and ``flows``, with any `intervals` as their last columns."""
    regions, sectors, new = baseline.regions, baseline.sectors, state.economy
    exporter, importer, sector = traded = np.nonzero(baseline.flows > 0)
    keys: dict[str, dict[str, Any]] = {
        "regions": {"region": regions},
        "sectors": {
            "region": regions.repeat(len(sectors)),
            "sector": np.tile(sectors, len(regions)),
        },
        "flows": {
            "exporter": regions[exporter],
            "importer": regions[importer],
            "sector": sectors[sector],
        },
    }
    tariffs = _new_tariffs(baseline, new)
    levels = {
        "regions": {"income_before": baseline.final.sum(axis=1)},
        "sectors": {
            "output_before": baseline.output.ravel(),
            "home_share_before": _home_share(baseline),
            "home_share_after": _home_share(new),
            "tariff_before": _mean_tariff(baseline.tariffs, baseline),
            "tariff_after": _mean_tariff(tariffs, baseline),
        },
        "flows": {
            "value_before": baseline.flows[traded],
            "value_after": new.flows[traded],
            "tariff_before": baseline.tariffs[traded],
            "tariff_after": tariffs[traded],
        },
    }
    return {
        name: pd.DataFrame({**keys[name], **own, **levels[name], **intervals.get(name, {})})
        for name, own in changes(baseline, state).items()
    }
