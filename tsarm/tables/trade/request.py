"""What the user asked `read_trade` for, checked before any file is opened."""

from dataclasses import dataclass

from tsarm.errors import InputError
from tsarm.tables.options import Options, option
from tsarm.tables.trade.outliers import check_outliers

_CHOICES = {
    "flow": ("imports", "exports"),
    "convert_to": ("annual", "quarterly", "monthly"),
    "countries": ("iso3", "name"),
}


@dataclass(frozen=True)
class Request:
    """The options of one read; `read_trade` describes each field."""

    options: Options
    importer: list[str] | None = None
    product: list[str] | None = None
    start: object = None
    end: object = None
    flow: str | None = None
    convert_to: str | None = None
    countries: str | None = None
    outliers: float | None = None

    def __post_init__(self) -> None:
        """Refuse a value that no file could satisfy."""
        for keyword, choices in _CHOICES.items():
            if (value := getattr(self, keyword)) not in (None, *choices):
                raise InputError(
                    f"Cannot use {value!r}: give {option(keyword, *map(repr, choices))}."
                )
        if self.outliers is not None:
            check_outliers(self.outliers)
