"""A table of elasticities, matched to an economy's regions and sectors, and draws from it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from tsarm.aggregation.spread import Spread
from tsarm.equilibrium.economy import Array, Grouping, Indices, Merger
from tsarm.errors import InputError
from tsarm.tables.cells import listed
from tsarm.tables.economy import EVERY
from tsarm.tables.matching import match_labels

Values = Mapping[str, Array]


@dataclass(frozen=True)
class Parameters:
    """`index` gives the row of `table` for each sector, in one row or one for each region."""

    table: pd.DataFrame
    index: Indices
    names: Sequence[str]

    @property
    def values(self) -> Values:
        """Each elasticity, shaped as `index`."""
        return {name: self.table[name].to_numpy()[self.index] for name in self.names}

    def draws(self, count: int, seed: int) -> dict[str, Array]:
        """Draw each row's numbers independently from their intervals. Draws come first in shape."""
        drawn = {}
        for stream, name in enumerate(self.names):
            value, low, high = self.table[[name, f"{name}_ci_low", f"{name}_ci_high"]].to_numpy().T
            is_finite = np.isfinite(value)
            spread = Spread(
                np.where(is_finite, value, 0.0), *np.where(is_finite, [low, high], np.nan)
            )
            sample = spread.draws(count, np.random.default_rng([seed, stream])).sample
            drawn[name] = np.where(is_finite, sample, value)[:, self.index]
        return drawn

    def without(self, *names: str) -> "Parameters":
        """Forget some elasticities."""
        columns = [name + end for name in names for end in ("", "_ci_low", "_ci_high")]
        return replace(self, table=self.table.assign(**dict.fromkeys(columns, np.nan)))

    def as_table(self, regions: pd.Index, sectors: pd.Index) -> pd.DataFrame:
        """Return a row for each sector, or for each region and sector."""
        keys = {"region": regions.repeat(len(sectors))} if len(self.index) > 1 else {}
        rows = self.table.drop(columns=["region", "sector"], errors="ignore").iloc[
            self.index.ravel()
        ]
        labels = pd.DataFrame(keys | {"sector": np.tile(sectors, len(self.index))})
        return pd.concat([labels, rows.reset_index(drop=True)], axis=1)


def respelled(table: pd.DataFrame, key: str, grouping: Grouping, notes: list[str]) -> pd.DataFrame:
    """Spell a key as the economy does. A merged label without a row gets its members' mean."""
    known = [*grouping.labels, *grouping.members]
    table = table.assign(**{key: table[key].map(match_labels(table[key], known, notes))})
    group = table[key].map(
        dict(zip(grouping.members, grouping.labels[grouping.of_member], strict=True))
    )
    sizes = pd.Series(np.bincount(grouping.of_member), grouping.labels)
    # A group may bear the name of one member, and is then still a mean if others have rows too.
    is_own = table[key].isin(grouping.labels) & group.isna()
    is_member = group.notna() & ~group.isin(table[key][is_own])
    if not (is_member & ((group != table[key]) | (group.map(sizes) > 1))).any():
        return table
    keys = [name for name in ("region", "sector") if name in table]
    means = table[is_member].assign(**{key: group}).groupby(keys, as_index=False).mean()
    if len(means) < is_member.sum():
        notes.append(f"A merged {key} has the plain mean of its members' elasticities.")
    return pd.concat([table[~is_member], means], ignore_index=True)


def match(
    table: pd.DataFrame, names: Sequence[str], merger: Merger, notes: list[str]
) -> Parameters:
    """Find each region's and sector's row. ``*`` stands for all those without one."""
    origin = table.attrs["origin"]
    if "region" in table and table["region"].nunique() == 1:
        if table["region"].iloc[0] != EVERY:
            notes.append(f"Every region gets the elasticities of {table['region'].iloc[0]!r}.")
        table = table.drop(columns="region")
    table = respelled(table, "sector", merger.sectors, notes)
    if "region" in table:
        table = respelled(table, "region", merger.regions, notes)
    table = table[table[names[0]].notna()]
    table = table.sort_values(
        [key for key in ("region", "sector") if key in table], ignore_index=True
    )
    regions = merger.regions.labels if "region" in table else pd.Index([EVERY])
    owners = table["region"] if "region" in table else [EVERY] * len(table)
    rows = {pair: row for row, pair in enumerate(zip(owners, table["sector"], strict=True))}

    def find(region: str, sector: str) -> int:
        tried = (region, sector), (EVERY, sector), (region, EVERY), (EVERY, EVERY)
        return next((rows[pair] for pair in tried if pair in rows), -1)

    sectors = merger.sectors.labels
    index = np.array([[find(region, sector) for sector in sectors] for region in regions])
    if (is_missing := index < 0).any():
        places, goods = map(np.unique, np.nonzero(is_missing))
        where = f" in {listed(regions[places], 5)}" * ("region" in table)
        raise InputError(
            f"{origin} has no {names[0]} for {listed(sectors[goods], 10)}{where}. Add "
            "rows for them, or one with * as its sector for all that lack one."
        )
    if spare := sorted(set(table["sector"]) - {*sectors, EVERY}):
        notes.append(f"There are elasticities for {listed(spare, 10)}, which the economy lacks.")
    used, index = np.unique(index, return_inverse=True)
    return Parameters(
        table.iloc[used].reset_index(drop=True), index.reshape(len(regions), -1), names
    )


def with_zeta(
    parameters: Parameters, zeta: pd.DataFrame, merger: Merger, notes: list[str]
) -> Parameters:
    """Give these sectors Melitz firms, and the others perfect competition."""
    sectors = merger.sectors.labels
    zeta = respelled(zeta, "sector", merger.sectors, notes).set_index("sector")
    if spare := sorted(set(zeta.index) - {*sectors, EVERY}):
        if len(spare) == len(zeta):
            raise InputError(
                f"zeta is given for {listed(spare, 5)}, but the sectors are {listed(sectors, 5)}."
            )
        notes.append(f"zeta is given for {listed(spare, 10)}, which the economy lacks.")
    table = parameters.as_table(merger.regions.labels, sectors)
    labels = table["sector"].where(table["sector"].isin(zeta.index), EVERY)
    table[zeta.columns.tolist()] = zeta.reindex(labels).to_numpy()
    return Parameters(
        table, np.arange(len(table)).reshape(parameters.index.shape), parameters.names
    )
