"""The notebook view of a supply run."""

from tsarm.report import markup
from tsarm.report.supply.page import estimates
from tsarm.supply.results import LEGEND, TITLE, SupplyResult

_MOST_ROWS = 20


def render(result: SupplyResult) -> str:
    """Write the first rows and the findings."""
    rows = result._estimated()
    cut = [f"The first {_MOST_ROWS} are shown; .table has them all."] * (len(rows) > _MOST_ROWS)
    return markup.fragment(
        "notebook.html",
        title=TITLE,
        simulated=result.run.simulated,
        table=estimates(rows[:_MOST_ROWS]),
        lines=[*cut, LEGEND, *result._findings(), *result._explanations(), *result.run.warnings],
    )
