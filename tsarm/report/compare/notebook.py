"""The notebook view of a comparison."""

from tsarm.comparison.results import ComparisonResult
from tsarm.report import markup
from tsarm.report.compare.page import comparison_table

_MOST_ROWS = 30


def render(result: ComparisonResult) -> str:
    """Write the first sectors and the findings."""
    cut = [f"The first {_MOST_ROWS} are shown; .table has them all."] * (
        len(result._table) > _MOST_ROWS
    )
    return markup.fragment(
        "notebook.html",
        title=result._title(),
        simulated=result.run.simulated,
        table=comparison_table(result, _MOST_ROWS),
        lines=[*cut, result._difference(), *result._findings(), *result.run.warnings],
    )
