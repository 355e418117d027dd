"""The notebook view of a nested run."""

from tsarm.nested.results import LEGEND, TITLE, NestedResult
from tsarm.report import markup
from tsarm.report.nested.tables import sectors

_MOST_ROWS = 30


def render(result: NestedResult) -> str:
    """Write the first sectors and the findings."""
    table = sectors(result)
    cut = [f"The first {_MOST_ROWS} are shown; .table has them all."] * (
        len(table.rows) > _MOST_ROWS
    )
    return markup.fragment(
        "notebook.html",
        title=f"{TITLE} ({result._how()})",
        simulated=result.run.simulated,
        table=table._replace(rows=table.rows[:_MOST_ROWS]),
        lines=[*cut, LEGEND, *result._findings(), *result.run.warnings],
    )
