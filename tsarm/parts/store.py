"""A checked trade table as Parquet files, and the slices of it that fit in memory."""

import hashlib
import json
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, Literal, NamedTuple

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from tsarm.errors import InputError
from tsarm.tables.sources import PARTS_LIST
from tsarm.tables.trade.account import Account
from tsarm.tables.trade.amounts import FRACTION_HEADER
from tsarm.tables.trade.batches import checksum
from tsarm.tables.trade.codes import Coded, period_labels
from tsarm.tables.trade.earlier import Earlier
from tsarm.tables.trade.read import finished
from tsarm.tables.trade.sums import sum_rows

FORMAT_VERSION = 1
_GROUP_ROWS = 32_768  # the least that reading one importer out of a file can cost


def write_part(frame: pd.DataFrame, path: Path) -> dict[str, Any]:
    """Write a table from `read_trade`, and return its entry in the list of parts."""
    saved = frame.assign(period=period_labels(frame["period"]).categorical())
    table = pa.Table.from_pandas(
        saved.rename(columns={"tariff": FRACTION_HEADER}), preserve_index=False
    )
    labels = [field.name for field in table.schema if pa.types.is_dictionary(field.type)]
    # As plain text, since a reader skips no row groups by the statistics of a dictionary.
    schema = pa.schema(
        [(name, pa.string() if name in labels else pa.float64()) for name in table.column_names]
    )
    pq.write_table(
        table.cast(schema),
        path,
        row_group_size=_GROUP_ROWS,
        use_dictionary=labels,
        compression="zstd",
    )
    return {"name": path.name, "sha256": checksum(path), **census(frame)}


def census(frame: pd.DataFrame) -> dict[str, Any]:
    """Count what a table from `read_trade` holds."""
    lacks_quantity = frame["quantity"].isna()
    rates = frame["tariff"].abs().fillna(0.0) if "tariff" in frame else None
    return {
        "largest_tariff": 0.0 if rates is None else float(rates.max()),
        "lacks_tariffs": rates is not None and bool(frame["tariff"].hasnans),
        "rows": len(frame),
        "value": float(frame["value"].sum()),
        "frequency": frame["period"].dtype.name,
        "periods": [str(period) for period in frame["period"].unique()],
        "without_quantity": [
            int(lacks_quantity.sum()),
            float(frame["value"][lacks_quantity].sum()),
        ],
        "has_home_sales": has_home_sales(frame),
        "is_by_sector": is_by_sector(frame),
        **{
            name: {str(k): n for k, n in frame[name].value_counts(sort=False).items() if n}
            for name in ("importer", "exporter", "product")
            if name in frame
        },
    }


def sealed(listing: Mapping[str, Any]) -> dict[str, Any]:
    """Give a list of parts the digest of its other entries, by which damage to it shows."""
    text = json.dumps({k: v for k, v in listing.items() if k != "sha256"}, sort_keys=True)
    return {**listing, "sha256": hashlib.sha256(text.encode()).hexdigest()}


def has_home_sales(frame: pd.DataFrame) -> bool:
    """Say whether any row's exporter is its importer."""
    return "importer" in frame and bool((frame["importer"] == frame["exporter"]).any())


def is_by_sector(frame: pd.DataFrame) -> bool:
    """Say whether a trade table's products are its sectors."""
    if "sector" not in frame:
        return False
    pairs = frame[["product", "sector"]].drop_duplicates().astype(str)
    return bool((pairs["product"] == pairs["sector"]).all())


class Slice(NamedTuple):
    """Some importers and products of some files; None stands for all."""

    files: tuple[Path, ...]
    digests: tuple[str, ...]
    frequency: str
    countries: tuple[str, ...]
    importers: tuple[str, ...] | None = None
    products: tuple[str, ...] | None = None

    @property
    def causes(self) -> list[Any]:
        """What tells this slice's rows from any others."""
        return [self.digests, self.importers, self.products]

    def read(self) -> pd.DataFrame:
        """Return the rows as `read_trade` would, with an account that starts from them."""
        wanted = {"importer": self.importers, "product": self.products}
        filters = [
            (name, "in", list(labels)) for name, labels in wanted.items() if labels is not None
        ]
        try:
            tables = [_read_file(path, filters) for path in self.files]
        except (OSError, pa.ArrowException) as error:
            raise InputError(
                f"A part cannot be read ({error}). Workers must see the same files."
            ) from None
        rows = (
            pa.concat_tables(tables)
            .to_pandas(use_threads=False)
            .rename(columns={FRACTION_HEADER: "tariff"})
        )
        del tables
        for name in rows.select_dtypes("category"):
            rows[name] = Coded.of(rows[name]).categorical()
        periods = Coded.of(rows["period"])
        texts = [text.replace("M", "-") for text in periods.texts]
        rows["period"] = pd.Series(texts, dtype=self.frequency).array.take(periods.index)
        account = Account(len(rows), float(rows["value"].sum()))
        frame = finished(sum_rows(rows, account), None, Earlier(), account, {})
        # An option may name a country that is in other slices only.
        for side in {"importer", "exporter"} & set(frame):
            frame[side] = Coded.of(frame[side]).categorical(self.countries)
        return frame


def _read_file(path: Path, filters: list[tuple[str, str, list[str]]]) -> pa.Table:
    with pq.ParquetFile(path) as file:
        names, groups = file.schema_arrow.names, range(file.num_row_groups)
        labels = [field.name for field in file.schema_arrow if pa.types.is_string(field.type)]
        for name, _, wanted in filters:
            ranges = (
                file.metadata.row_group(k).column(names.index(name)).statistics for k in groups
            )
            groups = [
                k
                for k, s in zip(groups, ranges, strict=True)
                if not s or not s.has_min_max or (s.min <= wanted[-1] and wanted[0] <= s.max)
            ]  # type: ignore[assignment]
    with pq.ParquetFile(path, read_dictionary=labels) as file:
        table = file.read_row_groups(groups, use_threads=False)
    return table.filter(pq.filters_to_expression(filters)) if filters else table


def runs(sizes: Mapping[Any, int], most: int) -> list[list[Any]]:
    """Cut keys, in order, into runs of about `most` rows. A larger key has a run of its own."""
    found: list[list[Any]] = []
    held = most
    for key, size in sizes.items():
        if size and held + size / 2 > most:
            found.append([])
            held = 0
        if size:
            found[-1].append(key)
            held += size
    return found


@dataclass(frozen=True, eq=False, repr=False)
class PartitionedTrade:
    """A checked trade table on disk. `estimate_panel` and `estimate_nested` take it as it is.

    Iterating gives data frames as from `read_trade`, each with all the rows of some products.
    """

    _files: Sequence[Path]
    _listing: Mapping[str, Any]

    @classmethod
    def open(cls, folder: str | PathLike[str]) -> "PartitionedTrade":
        """Open a folder that `partition_trade` or ``tsarm prepare --partitioned`` wrote.

        Raises
        ------
        InputError
            If it is not such a folder, or a part is missing or has changed.
        """
        path = Path(folder).expanduser().absolute() / PARTS_LIST
        try:
            listing = json.loads(path.read_bytes())
            if (version := listing["format_version"]) != FORMAT_VERSION:
                raise InputError(f"{path} has the format {version!r}, which needs a newer tsarm.")
            if listing != sealed(listing):
                raise ValueError
            files = [path.with_name(part["name"]) for part in listing["parts"]]
            for file, part in zip(files, listing["parts"], strict=True):
                if checksum(file) != part["sha256"]:
                    raise InputError(f"{file} has changed since it was written. Prepare it again.")
        except InputError:
            raise
        except OSError as error:
            raise InputError(f"{error.filename}: cannot be read ({error.strerror}).") from None
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
            raise InputError(f"{path} is damaged. Prepare the folder again.") from None
        return cls(files, listing)

    @property
    def attrs(self) -> dict[str, Any]:
        """The account of the reading, as in the ``attrs`` of `read_trade`'s result."""
        return deepcopy(self._listing["attrs"])

    @property
    def rows(self) -> int:
        """The number of rows."""
        return sum(self._each("rows"))

    @property
    def columns(self) -> list[str]:
        """The names of the columns."""
        names = pq.read_schema(self._files[0]).names
        return ["tariff" if name == FRACTION_HEADER else name for name in names]

    def _each(self, name: str) -> list[Any]:
        return [part[name] for part in self._listing["parts"] if name in part]

    def _periods(self) -> pd.Series:
        texts = {text for own in self._each("periods") for text in own}
        return pd.Series(sorted(texts), dtype=self._each("frequency")[0])

    def _sizes(self, name: str) -> dict[str, int]:
        return dict(sorted(sum(map(Counter, self._each(name)), Counter()).items()))

    def _slice(self, countries: tuple[str, ...], **wanted: Iterable[str] | None) -> Slice:
        chosen = {name: tuple(labels) for name, labels in wanted.items() if labels is not None}
        kept = [
            (file, part["sha256"])
            for file, part in zip(self._files, self._listing["parts"], strict=True)
            if all(any(label in part[name] for label in labels) for name, labels in chosen.items())
        ]
        files, digests = zip(*kept, strict=True) if kept else ((), ())
        return Slice(
            files,
            digests,
            self._each("frequency")[0],
            countries,
            chosen.get("importer"),
            chosen.get("product"),
        )

    def _slices(
        self,
        whole: Literal["product", "importer", "market"],
        importers: Iterable[str] | None = None,
    ) -> list[Slice]:
        """Divide the table so that each `whole` product, importer or market is in one slice.

        Slices of importers or markets follow the table's order, and may be limited to `importers`.
        """
        most, by_importer, by_product = (
            self._listing["part_rows"],
            self._sizes("importer"),
            self._sizes("product"),
        )
        countries = tuple(sorted({*by_importer, *self._sizes("exporter")}))
        if whole == "product" and sum(map(len, self._each("product"))) == len(by_product):
            each = zip(self._files, self._each("sha256"), self._each("frequency"), strict=True)
            return [
                Slice((file,), (digest,), frequency, countries) for file, digest, frequency in each
            ]
        if whole == "product":
            return [self._slice(countries, product=own) for own in runs(by_product, most)]
        if importers is not None:
            by_importer = {name: by_importer[name] for name in sorted(importers)}
        found = []
        for own in runs(by_importer, most) or [None]:  # type: ignore[list-item]
            size = self.rows if own is None else sum(by_importer[name] for name in own)
            is_split = whole == "market" and size > 2 * most and (own is None or len(own) == 1)
            shares: list[Any] = runs(by_product, most * self.rows // size) if is_split else [None]
            found += [self._slice(countries, importer=own, product=products) for products in shares]
        return [each for each in found if each.files]

    def __iter__(self) -> Any:
        return (each.read() for each in self._slices("product"))

    def __repr__(self) -> str:
        return f"<PartitionedTrade: {self.rows:,} rows in {len(self._files):,} files>"


Trade = pd.DataFrame | PartitionedTrade
