"""The notebook view of a counterfactual."""

from tsarm.equilibrium.results import TITLE, CounterfactualResult
from tsarm.report import markup
from tsarm.report.counterfactual.tables import regions

_MOST_ROWS = 30


def render(result: CounterfactualResult) -> str:
    """Write the regions that are most affected."""
    shown = result._most_affected(_MOST_ROWS)
    cut = [f"The {_MOST_ROWS} most affected are shown; .table has them all."] * (
        len(shown) < len(result.table)
    )
    return markup.fragment(
        "notebook.html",
        title=f"{TITLE}, in percent",
        simulated=result.run.simulated,
        table=regions(shown),
        lines=[*cut, result._how(), *result._findings(), *result.run.warnings],
    )
