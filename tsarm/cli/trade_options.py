"""The arguments of every command that reads trade files, each declared once with its help."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal

import typer

from tsarm.cli.options import SAMPLE, Frequency, column_headers, option

_LABELS = "Countries and sectors"
_PASSED_ON = (
    *(
        "start",
        "end",
        "flow",
        "convert_to",
        "countries",
        "country_table",
        "concordance",
        "outliers",
    ),
    *("sheet", "encoding", "decimal", "date_order", "frequency", "tariff_unit", "duplicates"),
)

Files = Annotated[
    list[str],
    typer.Argument(
        metavar="FILE",
        help="A plain table, a folder of tsarm prepare, or files of BACI, Comtrade, COMEXT, Comex "
        "Stat or FAOSTAT. Several files or a glob are read as one table.",
    ),
]
Importers = Annotated[
    list[str] | None,
    option(
        "--importer",
        "NAME",
        SAMPLE,
        "An importer to keep, by name or ISO code. Repeat, or separate codes with commas.",
    ),
]
Products = Annotated[
    list[str] | None,
    option(
        "--product",
        "CODE",
        SAMPLE,
        "A product to keep, or the start of its code. Repeat, or separate codes with commas.",
    ),
]
Flow = Annotated[
    Literal["imports", "exports"] | None,
    option("--flow", "NAME", SAMPLE, "imports (the default) or exports, where files hold both."),
]
ConvertTo = Annotated[
    Frequency | None,
    option(
        "--convert-to",
        "NAME",
        SAMPLE,
        "Sum to annual, quarterly or monthly periods. Portal files become annual by default.",
    ),
]
Outliers = Annotated[
    float | None,
    option(
        "--outliers",
        "K",
        SAMPLE,
        "Set aside log unit values over K median absolute deviations from their product's median "
        "in that period.",
    ),
]
Countries = Annotated[
    Literal["iso3", "name"] | None,
    option("--countries", "STYLE", _LABELS, "iso3 (the default for portal files) or name."),
]
CountryTable = Annotated[
    str | None,
    option(
        "--country-table",
        "FILE",
        _LABELS,
        "BACI's or Comex Stat's table of countries, if it does not lie beside the files.",
    ),
]
Concordance = Annotated[
    str | None,
    option(
        "--concordance",
        "FILE",
        _LABELS,
        "Sum products to sectors, by a table of product, sector and optionally weight.",
    ),
]


def reader_keywords(given: Mapping[str, Any]) -> dict[str, Any]:
    """Pick the keywords of `read_trade` out of a command's arguments."""
    from tsarm.results import FrozenMapping

    return {
        "importer": codes(given.get("importers")),
        "product": codes(given.get("products")),
        "columns": FrozenMapping(column_headers(given["columns"])),
    } | {name: given[name] for name in _PASSED_ON if name in given}


def codes(values: Sequence[str] | None) -> list[str] | None:
    """Turn the values of ``--importer`` or ``--product`` into a list.

    Commas separate codes, as in ``BEL,FRA``. A value with a space is one name, which may have a
    comma of its own.
    """
    names = [name for value in values or () for name in _split(value)]
    return names or None


def _split(value: str) -> list[str]:
    return [value] if " " in value.strip() else value.split(",")
