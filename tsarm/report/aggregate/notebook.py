"""The notebook view of an aggregation."""

from tsarm.aggregation.results import TITLE, AggregateResult
from tsarm.report import markup
from tsarm.report.aggregate.page import aggregate_table

_MOST_ROWS = 30


def render(result: AggregateResult) -> str:
    """Write the first aggregates."""
    shown = result._brief()[:_MOST_ROWS]
    cut = ["Some rows are left out here; .table has them all."] * (len(shown) < len(result._table))
    return markup.fragment(
        "notebook.html",
        title=TITLE,
        simulated=result.run.simulated,
        table=aggregate_table(result, shown),
        lines=[*cut, *result.run.warnings],
    )
