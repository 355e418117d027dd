"""One sector's series as arrays, and the settings that the engine runs with."""

from dataclasses import dataclass, field

from tsarm.series.regression import Array, Block, Columns
from tsarm.series.stats.null import Simulation
from tsarm.series.terms import Terms


@dataclass(frozen=True)
class Sample:
    """An unbroken run of q, p and the controls."""

    q: Array
    p: Array
    controls: Columns
    terms: Terms
    periods_per_year: int

    def __len__(self) -> int:
        return len(self.q)

    def optional_blocks(self, *, shifters: bool) -> list[list[Block]]:
        """Return the blocks of a static equation that elimination may drop."""
        blocks = [Block(name, (name,)) for name in self.controls]
        if shifters:
            blocks += [Block(name, (name,)) for name in self.terms.shifters()]
        if self.terms.seasons > 1:
            blocks.append(Block("seasonals", tuple(self.terms.seasonals())))
        return [[block] for block in blocks]

    def lag_cap(self, most: int | None, *, years: int = 1) -> int:
        """Return how many lagged changes a dynamic equation can afford."""
        spare = len(self) - len(self.terms.columns()) - 2 * len(self.controls)
        wanted = max(years * self.periods_per_year, 2) if most is None else most
        return max(min(wanted, (spare - 4) // (12 + 4 * len(self.controls))), 0)


@dataclass(frozen=True)
class Settings:
    """The options of `estimate_series` that reach the engine."""

    procedure: str = "checked"
    model: str | None = None
    search: bool = False  # for a break
    break_ordinal: int | None = None  # of the given break's period
    trend: bool = True
    seasonals: bool = True
    lag_rule: str = "paper"
    max_lags: int | None = None
    perron_model: str = "B4"
    simulation: Simulation = field(default_factory=Simulation)
