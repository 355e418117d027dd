"""Options that several commands share, each declared once with its help."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from tsarm.errors import InputError

SAMPLE = "Sample"
_READING = "Reading the table (needed only when a message asks)"
_OUTPUT = "Output"
_RUNNING = "Running"


def option(flag: str, metavar: str, panel: str, text: str) -> Any:
    """Declare an option that the help lists under the heading `panel`."""
    return typer.Option(flag, metavar=metavar, rich_help_panel=panel, help=text)


def switch(flag: str, panel: str, text: str) -> Any:
    """Declare an option that takes no value."""
    # Without a metavar the help shows <bool>, as if a value were wanted.
    return option(flag, "", panel, text)


Frequency = Literal["annual", "quarterly", "monthly"]

Start = Annotated[
    str | None, option("--from", "PERIOD", SAMPLE, "The first period to use, such as 1980Q1.")
]
End = Annotated[
    str | None, option("--to", "PERIOD", SAMPLE, "The last period to use; a year means its end.")
]

MinOrigins = Annotated[
    int, option("--min-origins", "N", SAMPLE, "The fewest origins for an estimate.")
]
MinPeriods = Annotated[
    int, option("--min-periods", "N", SAMPLE, "The fewest periods for an estimate.")
]
MergeRegions = Annotated[
    str | None,
    option("--merge-regions", "FILE", SAMPLE, "A table of region (* for the rest) and group."),
]

Columns = Annotated[
    list[str] | None,
    option(
        "--column",
        "NAME=HEADER",
        _READING,
        "The header that holds a column, such as sector=Branch. Repeat for more.",
    ),
]
Sheet = Annotated[
    str | None, option("--sheet", "NAME", _READING, "The sheet that holds the table.")
]
Encoding = Annotated[
    str | None,
    option("--encoding", "NAME", _READING, "The code page of a text file, such as cp1251."),
]
Decimal = Annotated[
    Literal[".", ","] | None, option("--decimal", "MARK", _READING, "The decimal mark: '.' or ','.")
]
DateOrder = Annotated[
    Literal["dmy", "mdy"] | None,
    option("--date-order", "ORDER", _READING, "dmy for the day first, mdy for the month first."),
]
PeriodFrequency = Annotated[
    Frequency | None,
    option(
        "--frequency",
        "NAME",
        _READING,
        "What dates and periods such as 1974:01 stand for: annual, quarterly or monthly.",
    ),
]
TariffUnit = Annotated[
    Literal["fraction", "percent"] | None,
    option("--tariff-unit", "UNIT", _READING, "fraction or percent, for tariffs without a % sign."),
]
Duplicates = Annotated[
    Literal["error", "sum"],
    option("--duplicates", "RULE", _READING, "For rows with the same keys: error or sum."),
]

Out = Annotated[
    str, option("--out", "FOLDER", _OUTPUT, "Where the files go. An input is never replaced.")
]
Formats = Annotated[
    list[str] | None,
    option(
        "--format",
        "NAME",
        _OUTPUT,
        "A copy of each CSV table: xlsx, stata or latex. Repeat, or separate with commas.",
    ),
]
NoReport = Annotated[bool, switch("--no-report", _OUTPUT, "Do not write report.html.")]
Quiet = Annotated[bool, switch("--quiet", _OUTPUT, "Print nothing but errors.")]

Jobs = Annotated[
    int,
    option(
        "--jobs", "N", _RUNNING, "Worker processes; -1 for one per core. Results stay the same."
    ),
]
Scheduler = Annotated[
    str | None,
    option(
        "--scheduler",
        "ADDRESS",
        _RUNNING,
        "A Dask cluster to use instead of --jobs, such as tcp://host:8786.",
    ),
]
Work = Annotated[
    str | None,
    option(
        "--work",
        "FOLDER",
        _RUNNING,
        "Where finished parts wait until the run ends; by default in --out. A stopped run goes on "
        "from them.",
    ),
]
PartRows = Annotated[
    int | None,
    option(
        "--part-rows",
        "N",
        _RUNNING,
        "Work on about N rows at a time. By default a million, and only for large files.",
    ),
]
Seed = Annotated[int, option("--seed", "N", _RUNNING, "The seed of everything simulated.")]
Draws = Annotated[
    int, option("--draws", "N", _RUNNING, "Draws that carry the estimates' uncertainty through.")
]

SECTORS = "From products to sectors"
ProductConcordance = Annotated[
    str | None,
    option("--concordance", "FILE", SECTORS, "A table of product, sector and optionally weight."),
]
ProductRule = Annotated[
    Literal["median", "weighted"],
    option(
        "--products",
        "RULE",
        SECTORS,
        "A sector gets its products' median, or their mean weighted by imports.",
    ),
]


def column_headers(pairs: Sequence[str] | None) -> dict[str, str]:
    """Turn the values of ``--column`` into the reader's mapping from names to headers."""
    headers: dict[str, str] = {}
    for pair in pairs or ():
        name, _, header = (part.strip() for part in pair.partition("="))
        if not name or not header:
            raise InputError(f"--column takes NAME=HEADER, such as sector=Branch; got {pair!r}.")
        if headers.setdefault(name, header) != header:
            raise InputError(
                f"--column gives two headers for {name!r}: {headers[name]!r} and {header!r}."
            )
    return headers


def format_names(values: Sequence[str] | None) -> tuple[str, ...]:
    """Turn the values of ``--format`` into names, each once."""
    names = (name.strip().lower() for value in values or () for name in value.split(","))
    return tuple(dict.fromkeys(filter(None, names)))


def named_files(values: Sequence[str], flag: str) -> dict[str, str]:
    """Name each file as in NAME=FILE, or else after itself."""
    pairs = [
        value.split("=", 1)
        if "=" in value and not Path(value).exists()
        else (Path(value).stem or value, value)
        for value in values
    ]
    named = {name.strip(): path for name, path in pairs}
    if len(named) < len(values) or "" in named:
        raise InputError(f"Each {flag} needs a name of its own, as in GTAP=gtap.csv.")
    return named
