"""Solve a model for a shock, or say why it has no answer."""

from typing import NamedTuple

import numpy as np

from tsarm.equilibrium import solver
from tsarm.equilibrium.economy import Array, Economy
from tsarm.equilibrium.shock import Shock
from tsarm.equilibrium.stability import explosive_sectors
from tsarm.equilibrium.state import Model, State
from tsarm.errors import EstimationError

# In logs: a tariff of 300%, and output that falls to a fiftieth.
_PROHIBITIVE, _RUNAWAY = np.log(4), np.log(50)
_DEFICITS = "A fixed deficit or surplus cannot be met without trade: try --deficits zero."


class Solution(NamedTuple):
    """An equilibrium, the unknowns that give it, and the largest error left in an equation."""

    state: State
    point: Array
    residual: float


def _require_stable(model: Model, economy: Economy, shock: Shock, point: Array | None) -> None:
    if model.instability:
        system = model.system(economy, shock)
        at = np.zeros(system.size) if point is None else point
        if names := explosive_sectors(system.residuals, at, economy):
            raise EstimationError(f"{model.instability}, most of all for {names}. {model.remedy}")


def _diagnosis(failure: solver.NotSolvedError, model: Model, economy: Economy, shock: Shock) -> str:
    output = failure.point[-economy.output.size :].reshape(economy.output.shape)
    # A cell of a few dollars may move by any factor without harm.
    moves = np.nan_to_num(output) * (economy.output > 1e-9 * economy.output.sum())
    worst = moves.flat[np.abs(moves).argmax()]
    words = f"No equilibrium was found beyond {failure.reached:.0%} of the way."
    if worst:
        change = "vanishing" if worst < -_RUNAWAY else "moving most"
        words += f" Output is {change} for {economy.largest(moves)}."
    wedges = (shock.tariff + shock.iceberg) * (economy.flows > 0)
    if wedges.max() < _PROHIBITIVE:
        return f"{words} {model.remedy}"
    has_deficits = np.abs(shock.deficits).max() > 1e-9 * economy.output.sum()
    market = economy.largest(np.maximum(wedges.max(axis=0), 0))
    advice = _DEFICITS if has_deficits else f"Try a smaller shock. {model.remedy}"
    return f"{words} The shock is prohibitive, as for {market}. {advice}"


def solve(model: Model, economy: Economy, shock: Shock, guess: Array | None = None) -> Solution:
    """Find the equilibrium after a shock.

    Raises
    ------
    EstimationError
        If none is found, or the one found is unstable or has a negative income or flow.
    """
    system = model.system(economy, shock)

    def staged(share: float) -> solver.Equations:
        return (
            system if share == 1 else model.system(economy, shock.part(share, economy))
        ).residuals

    try:
        point = solver.solve(staged, system.size, guess)
    except solver.NotSolvedError as failure:
        raise EstimationError(_diagnosis(failure, model, economy, shock)) from None
    state = system.state(point)
    new = state.economy
    if (income := new.final.sum(axis=1)).min() <= 0:
        raise EstimationError(
            f"{new.regions[income.argmin()]!r} would have no income left. {_DEFICITS}"
        )
    if new.expenditure.min() < 0:
        market = new.largest(np.minimum(new.expenditure, 0))
        raise EstimationError(
            f"Negative uses would outweigh the others for {market}. Set them to zero."
        )
    _require_stable(model, economy, shock, point)
    return Solution(state, point, float(np.abs(system.residuals(point)).max()))


def solve_baseline(model: Model, economy: Economy, deficits: str) -> Solution:
    """Find the equilibrium without a shock, after checking that the model is stable at the data."""
    _require_stable(model, economy, Shock.none(economy), None)
    try:
        return solve(model, economy, Shock.none(economy, economy.deficits * (deficits == "fixed")))
    except EstimationError as error:
        raise EstimationError(
            f"The economy does not solve even without the shock. {error}"
        ) from None
