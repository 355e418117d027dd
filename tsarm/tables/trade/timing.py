"""The periods of the gathered rows: reading them, the window, and coarser frequencies."""

import numpy as np
import pandas as pd

from tsarm.errors import InputError
from tsarm.tables.cells import Column
from tsarm.tables.options import option
from tsarm.tables.periods import read_periods
from tsarm.tables.stamps import read_stamp
from tsarm.tables.trade.account import Account
from tsarm.tables.trade.codes import KEYS, Coded, as_periods, integer_codes, row_keys
from tsarm.tables.trade.filters import OUTSIDE_WINDOW
from tsarm.tables.trade.flows import TIMES
from tsarm.tables.trade.gather import Gathered
from tsarm.tables.trade.request import Request
from tsarm.tables.window import PER_YEAR, frequency_code, keep_window

_CODES = {"annual": "Y", "quarterly": "Q", "monthly": "M"}
_NAMES = {code: name for name, code in _CODES.items()}
_UNITS = {"Y": "years", "Q": "quarters", "M": "months"}


def plain_periods(gathered: Gathered, request: Request, account: Account) -> pd.DataFrame:
    """Replace the time columns of a plain table by periods, and keep those in the window."""
    rows = gathered.rows
    names = [name for name in TIMES if name in rows]
    is_shared = _share_calendar([t for name in names for t in rows[name].cat.categories])
    # Trade is too sparse for one flow to show the frequency, so all are taken as one series.
    if is_shared and len(names) == 1:
        index = Coded.of(rows[names[0]]).index
    else:
        index = pd.factorize(row_keys(rows, names if is_shared else [*KEYS[:3], *names]))[0]
    firsts = np.empty(int(index.max()) + 1, dtype=np.int64)
    firsts[index[::-1]] = np.arange(len(index) - 1, -1, -1)
    sample = rows.take(firsts)
    places = gathered.places(sample)
    columns = {n: Column(gathered.headers[n], sample[n].astype(object), places) for n in names}
    series = pd.factorize(row_keys(sample, () if is_shared else KEYS[:3]))[0]
    periods, _ = read_periods(columns, series, request.options, account.notes)
    rows = rows.drop(columns=names).assign(period=periods.array.take(index))
    if request.start is None and request.end is None:
        return rows
    return account.without(rows, _outside(rows["period"], request), OUTSIDE_WINDOW)


def _share_calendar(texts: list[str]) -> bool:
    """Tell whether all dates fall on the same day of the month, or all on its last."""
    stamps = [stamp for stamp in map(read_stamp, texts) if stamp and stamp.day]
    swapped = {min(s.part if s.form == "day_or_month" else s.day, 28) for s in stamps}
    return len({min(stamp.day, 28) for stamp in stamps}) <= 1 or len(swapped) <= 1


def _outside(periods: pd.Series, request: Request) -> np.ndarray:
    distinct = pd.DataFrame({"period": periods.unique()})
    inside = integer_codes(keep_window(distinct, request.start, request.end)["period"])
    ordinals = integer_codes(periods)
    return (ordinals < inside.min()) | (ordinals > inside.max())


def portal_periods(rows: pd.DataFrame, request: Request, account: Account) -> pd.DataFrame:
    """Give a portal's rows their periods. Its files may hold both a year and that year's months."""
    periods = Coded.of(rows["period"])
    years = np.array([int(text[:4]) - 1970 for text in periods.texts])[periods.index]
    months = np.array([int(text[5:] or 0) for text in periods.texts])[periods.index]
    is_year = months == 0
    if is_year.all():
        return rows.assign(period=as_periods(years, "Y"))
    rows = rows.assign(period=as_periods(12 * years + np.maximum(months, 1) - 1, "M"))
    if is_year.any():
        rows = rows.assign(year=years, is_year=is_year)
        ends = [read_stamp(str(end)) for end in (request.start, request.end) if end is not None]
        cuts_years = any(stamp is None or stamp.form != "year" for stamp in ends)
        if cuts_years or request.convert_to in ("monthly", "quarterly"):
            rows = account.without(rows, is_year, "yearly totals beside months")
        else:
            keys = row_keys(rows, [*KEYS[:3], "year"])
            is_covered = ~is_year & np.isin(keys, keys[is_year])
            rows = account.without(rows, is_covered, "months beside their yearly totals")
    return account.without(rows, _outside(rows["period"], request), OUTSIDE_WINDOW)


def convert(rows: pd.DataFrame, frequency: str, notes: list[str]) -> pd.DataFrame:
    """Put each row in the year or quarter of its period. The rows are not yet summed."""
    old, new = frequency_code(rows["period"]), _CODES[frequency]
    if PER_YEAR[new] > PER_YEAR[old]:
        raise InputError(
            f"The data are {_NAMES[old]}, which {option('convert_to', frequency)} cannot divide."
        )
    if new == old:
        return rows
    parts, ordinals = PER_YEAR[old] // PER_YEAR[new], integer_codes(rows["period"])
    is_whole = rows["is_year"].to_numpy() if "is_year" in rows else np.zeros(len(rows), dtype=bool)
    wholes, counts = np.unique(pd.unique(ordinals[~is_whole]) // parts, return_counts=True)
    if len(wholes):
        notes.append(f"{_UNITS[old].capitalize()} were summed to {_UNITS[new]}.")
    short = [
        f"{period} ({count} of {parts} {_UNITS[old]})"
        for period, count in zip(as_periods(wholes, new), counts, strict=True)
        if count < parts
    ]
    if short:
        more = f" and {len(short) - 10} more" if len(short) > 10 else ""
        notes.append(
            f"Incomplete {_UNITS[new]}, whose sums are too small to compare with the others: "
            f"{', '.join(short[:10])}{more}."
        )
    return rows.assign(period=as_periods(ordinals // parts, new))
