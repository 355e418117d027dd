"""What every model offers the solver and the tables."""

from collections.abc import Mapping
from typing import NamedTuple, Protocol

from tsarm.equilibrium.economy import Array, Economy
from tsarm.equilibrium.shock import Shock


class State(NamedTuple):
    """The new economy, and log changes by region and sector."""

    economy: Economy
    prices: Array  # of the composite that the region buys
    real_output: Array
    by_region: Mapping[str, Array]  # the model's own columns, in percent
    seller_prices: Array | None = None  # where one index serves all markets


class System(Protocol):
    """A model's equations for one shock. The last unknowns are output by region and sector."""

    size: int

    def residuals(self, point: Array) -> Array:
        """Return the errors of the equations, in logs."""

    def state(self, point: Array) -> State:
        """Return the new economy and its prices."""


class Model(Protocol):
    """A model with its elasticities."""

    @property
    def instability(self) -> str | None:
        """What could make an equilibrium unstable; None if there is no need to check."""

    @property
    def remedy(self) -> str:
        """What to try without a stable equilibrium."""

    def system(self, economy: Economy, shock: Shock) -> System:
        """Set up the equations of one shock."""
