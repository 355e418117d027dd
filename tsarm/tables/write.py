"""Write a table as CSV, with copies for Excel, Stata and LaTeX."""

from __future__ import annotations

import csv
import io
import math
import os
import re
import unicodedata
from collections.abc import Iterable, Sequence
from importlib.util import find_spec
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tsarm.errors import InputError, OutputError
from tsarm.tables.labels import neutralise

if TYPE_CHECKING:
    import pandas as pd

FORMATS = ("xlsx", "stata", "latex")
_SUFFIXES = {"xlsx": "xlsx", "stata": "dta", "latex": "tex"}

_XLSX_MAX_ROWS = 1_048_575  # Below the header.
_XLSX_MAX_COLUMNS = 16_384
_XLSX_MAX_CHARACTERS = 32_767

_STATA_MAX_NAME = 32
_STATA_MAX_LABEL = 80
_STATA_MAX_FIXED_BYTES = 2045
_STATA_MAX_LONG = 2_147_483_620
_STATA_MAX_DOUBLE = 8.988e307  # Larger bit patterns are Stata's missing values.
# The words that Stata reserves, and those of Mata, which pandas renames with a warning.
_STATA_RESERVED = re.compile(
    r"_all|_b|_coef|_cons|_n|_N|_pi|_pred|_rc|_se|_skip|_r_(b|ci|cri|crlb|crub|df|lb|p|se|ub|z)"
    r"|aggregate|array|boolean|break|byte|case|catch|class|colvector|complex|const|continue"
    r"|default|delegate|delete|do|double|else|eltypedef|end|enum|explicit|export|external|float"
    r"|for|friend|function|global|goto|if|in|inline|int|local|long|NULL|pragma|protected|quad"
    r"|rowvector|short|str(\d+|#|L)|typedef|typename|using|virtual|with"
)

_LATEX_WRAP_ABOVE = 40
_LATEX_ESCAPES = str.maketrans(
    {
        **{character: "\\" + character for character in "#$%&_{}"},
        # After the \\ that ends a row, a bare [ or * would be read as its option.
        **{character: "{" + character + "}" for character in "[]*"},
        **{chr(code): rf"\textbackslash{{}}x{code:02x}" for code in (*range(32), *range(127, 160))},
        **dict.fromkeys("\t\n\r", " "),
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "'": r"\textquotesingle{}",
        "`": r"\textasciigrave{}",
        '"': r"\texttt{\char34}",  # The default text font has no straight double quote.
    }
)
_LATEX_LIGATURE = re.compile(r"([-,])(?=\1)")


def check_formats(formats: Iterable[str]) -> None:
    """Find out, before a long run, whether these copies can be written.

    Parameters
    ----------
    formats : iterable of str
        Names from `FORMATS`.

    Raises
    ------
    InputError
        If a name is unknown, or xlsx is asked for without the ``xlsx`` extra.
    """
    for name in _listed(formats):
        if name not in FORMATS:
            raise InputError(
                f"Unknown format {name!r}. Choose from {', '.join(FORMATS)}; CSV is always written."
            )
        if name == "xlsx" and find_spec("xlsxwriter") is None:
            raise InputError(
                "Writing xlsx needs the xlsx extra. "
                'In the folder of tsarm\'s source, run: pip install ".[xlsx]"'
            )


def file_names(name: str, *, formats: Iterable[str] = ()) -> list[str]:
    """Name the files that `write_table` writes.

    Parameters
    ----------
    name : str
        The name of the table, without a suffix.
    formats : iterable of str
        Names from `FORMATS`.

    Returns
    -------
    list of str
        The CSV file, then its copies.

    Examples
    --------
    >>> file_names("estimates", formats=["stata"])
    ['estimates.csv', 'estimates.dta']
    """
    formats = _listed(formats)
    check_formats(formats)
    return [f"{name}.csv", *(f"{name}.{_SUFFIXES[copy]}" for copy in formats)]


def write_table(
    frame: pd.DataFrame,
    folder: str | os.PathLike[str],
    name: str,
    *,
    formats: Iterable[str] = (),
    latex_columns: Sequence[str] | None = None,
) -> None:
    r"""Write ``name.csv``, and a copy in each of `formats`.

    Parameters
    ----------
    frame : DataFrame
        The table. Its index is not written.
    folder : path
        An existing folder.
    name : str
        The name of the table, without a suffix.
    formats : iterable of str
        Names from `FORMATS`.
    latex_columns : sequence of str, optional
        The columns of the LaTeX copy, in order, where not all of them fit a page.

    Raises
    ------
    InputError
        If a format cannot be written, or `latex_columns` names no column of the table.
    OutputError
        If the table is too large for a spreadsheet.

    Notes
    -----
    CSV has full precision. Text that a spreadsheet would run gets an apostrophe in front.

    In xlsx, numbers keep 16 digits and infinities are the text ``inf`` and ``-inf``.

    The Stata file needs Stata 14 or later. Each header is the label of its variable. Stata has no
    infinity: the cell is missing, and a further variable ``NAME_inf`` holds 1 for plus infinity,
    -1 for minus infinity and 0 elsewhere.

    The LaTeX file is for ``\input`` and needs the packages booktabs and longtable. Numbers have
    three decimals. Scripts other than Latin need XeLaTeX or LuaLaTeX, and a font that has them.
    """
    formats = _listed(formats)
    check_formats(formats)
    table = _plain_table(frame)
    if latex_columns is not None and (absent := [c for c in latex_columns if c not in table]):
        raise InputError(f"The table {name} has no column {absent[0]!r} to show in LaTeX.")

    _write_csv(table, Path(folder, f"{name}.csv"))
    for copy in formats:
        path = Path(folder, f"{name}.{_SUFFIXES[copy]}")
        if copy == "xlsx":
            _write_xlsx(table, path)
        elif copy == "stata":
            _write_stata(table, path)
        else:
            _write_latex(table if latex_columns is None else table[list(latex_columns)], path)


def _listed(formats: Iterable[str]) -> list[str]:
    return [formats] if isinstance(formats, str) else list(dict.fromkeys(formats))


def _plain_table(frame: pd.DataFrame) -> pd.DataFrame:
    """Reduce a table to text headers over columns of numbers, booleans or objects."""
    frame = frame.reset_index(drop=True)
    return _assemble([_plain_column(column) for _, column in frame.items()], map(str, frame))


def _plain_column(column: pd.Series) -> pd.Series:
    import numpy as np
    import pandas as pd

    if column.dtype.kind in "biuf":
        return column
    if column.dtype.kind in "mM" or isinstance(column.dtype, pd.PeriodDtype):
        column = column.astype(str).where(column.notna())
    cells = column.to_numpy(dtype=object, copy=True)
    cells[pd.isna(cells)] = None
    match pd.api.types.infer_dtype(cells):
        case "boolean":
            return pd.Series(cells, dtype="boolean")
        case "integer":
            return pd.Series(cells, dtype="Int64")
        case "floating" | "mixed-integer-float":
            return pd.Series(cells, dtype=float)
        case "string":
            return pd.Series(cells, dtype=object)
    scalars = (cell.item() if isinstance(cell, np.generic) else cell for cell in cells)
    return pd.Series(
        [cell if cell is None or isinstance(cell, Real) else str(cell) for cell in scalars],
        dtype=object,
    )


def _assemble(columns: list[pd.Series], headers: Iterable[str]) -> pd.DataFrame:
    import pandas as pd

    # By position, because two headers may be equal.
    return pd.DataFrame(dict(enumerate(columns))).set_axis(list(headers), axis="columns")


def _is_text(column: pd.Series) -> bool:
    return column.dtype.kind == "O"


def _cells(column: pd.Series) -> list[Any]:
    """Return a column as Python values, with None where one is missing."""
    pairs = zip(column.tolist(), column.isna(), strict=True)
    return [None if missing else cell for cell, missing in pairs]


def _write_csv(table: pd.DataFrame, path: Path) -> None:
    import pandas as pd

    labels = set(table.columns)
    columns = []
    for _, column in table.items():
        if _is_text(column):
            cells = column.tolist()
            safe = {cell: neutralise(cell) for cell in set(cells) if isinstance(cell, str)}
            labels.update(safe)
            column = pd.Series([safe.get(cell, cell) for cell in cells], dtype=object)
        columns.append(column)
    # Minimal quoting can leave a carriage return bare, and it would start a new row.
    has_return = any("\r" in label for label in labels)
    _assemble(columns, map(neutralise, table.columns)).to_csv(
        path,
        index=False,
        encoding="utf-8",
        lineterminator="\n",
        quoting=csv.QUOTE_NONNUMERIC if has_return else csv.QUOTE_MINIMAL,
    )


def _write_xlsx(table: pd.DataFrame, path: Path) -> None:
    import xlsxwriter

    if len(table) > _XLSX_MAX_ROWS or table.shape[1] > _XLSX_MAX_COLUMNS:
        raise OutputError(
            f"{path.name} would have {len(table):,} rows and {table.shape[1]:,} columns; a sheet "
            f"holds {_XLSX_MAX_ROWS:,} and {_XLSX_MAX_COLUMNS:,}. Leave out the xlsx format."
        )
    # Built in memory, because xlsxwriter hides a full disk behind an error of its own.
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as workbook:
        sheet = workbook.add_worksheet()
        sheet.set_row(0, None, workbook.add_format({"bold": True}))
        sheet.freeze_panes(1, 0)
        for position, (header, column) in enumerate(table.items()):
            for row, cell in enumerate([header, *_cells(column)]):
                if isinstance(cell, str) and len(cell) > _XLSX_MAX_CHARACTERS:
                    raise OutputError(
                        f"{path.name} would have {len(cell):,} characters in row {row + 1}, column "
                        f"{position + 1}; a cell holds {_XLSX_MAX_CHARACTERS:,}. "
                        "Leave out the xlsx format."
                    )
                if cell is not None:
                    _write_xlsx_cell(sheet, row, position, cell)
        sheet.autofit()
    path.write_bytes(content.getvalue())


def _write_xlsx_cell(sheet: Any, row: int, position: int, cell: Any) -> None:
    if isinstance(cell, bool):
        sheet.write_boolean(row, position, cell)
    elif not isinstance(cell, str) and math.isfinite(cell):
        sheet.write_number(row, position, cell)
    elif (text := str(cell)).startswith("<r>") and text.endswith("</r>"):
        # xlsxwriter takes such a string for ready-made XML, but escapes it when given in pieces.
        sheet.write_rich_string(row, position, text[0], text[1], text[2:])
    else:
        sheet.write_string(row, position, text)


def _write_stata(table: pd.DataFrame, path: Path) -> None:
    import numpy as np
    import pandas as pd

    variables: dict[str, pd.Series] = {}
    labels: dict[str, str] = {}
    long_text = []
    names = _stata_names(list(table.columns))
    taken = set(names)
    for name, (header, column) in zip(names, table.items(), strict=True):
        labels[name] = _stata_text(header)[:_STATA_MAX_LABEL]
        if _is_text(column):
            texts = [_stata_text(cell) for cell in _cells(column)]
            variables[name] = pd.Series(texts, dtype=object)
            # pandas counts characters here, where Stata counts bytes.
            if any(len(text.encode()) > _STATA_MAX_FIXED_BYTES for text in texts):
                long_text.append(name)
            continue
        numbers = column.to_numpy(dtype=float, na_value=np.nan)
        if column.dtype.kind != "f" and (np.abs(numbers) < _STATA_MAX_LONG).all():
            variables[name] = pd.Series(numbers, dtype="int32")
            continue
        infinite = np.abs(numbers) > _STATA_MAX_DOUBLE
        variables[name] = pd.Series(np.where(infinite, np.nan, numbers))
        if infinite.any():
            marker = _unused_name(name, taken, suffix="_inf")
            taken.add(marker)
            variables[marker] = pd.Series(np.where(infinite, np.sign(numbers), 0), dtype="int8")
            labels[marker] = f"Sign of {name} where it is infinite"
    pd.DataFrame(variables).to_stata(
        path,
        write_index=False,
        version=118,
        variable_labels=dict(labels.items()),
        convert_strl=list(long_text),
    )


def _stata_text(cell: object) -> str:
    # A null character would end the string.
    return "" if cell is None else str(cell).replace("\0", r"\x00")


def _stata_names(headers: list[str]) -> list[str]:
    """Make valid and distinct names. A header that is valid as it stands keeps its name."""
    valid = {header for header in headers if _valid_name(header) == header}
    names: list[str] = []
    for header in headers:
        keeps_name = header in valid and header not in names
        names.append(header if keeps_name else _unused_name(_valid_name(header), {*valid, *names}))
    return names


def _valid_name(header: str) -> str:
    letters = (c for c in unicodedata.normalize("NFKD", header) if not unicodedata.combining(c))
    name = re.sub(r"[^A-Za-z0-9_]+", "_", "".join(letters))
    if not name.strip("_") or name[0].isdigit():
        name = f"v{name}"
    return f"{name}_" if _STATA_RESERVED.fullmatch(name) else name[:_STATA_MAX_NAME]


def _unused_name(stem: str, taken: set[str], *, suffix: str = "") -> str:
    ending, number = suffix, 1
    while (name := stem[: _STATA_MAX_NAME - len(ending)] + ending) in taken:
        number += 1
        ending = f"{suffix}_{number}"
    return name


def _write_latex(table: pd.DataFrame, path: Path) -> None:
    columns = [column for _, column in table.items()]
    rows = zip(*map(_cells, columns), strict=True)
    lines = [
        r"% Needs \usepackage{booktabs,longtable}",
        rf"\begin{{longtable}}{{{''.join(map(_latex_alignment, columns))}}}",
        r"\toprule",
        _latex_row(table.columns),
        r"\midrule",
        r"\endhead",
        r"\bottomrule",
        r"\endfoot",
        *map(_latex_row, rows),
        r"\end{longtable}",
    ]
    path.write_text("\n".join(lines) + "\n", encoding="utf-8", newline="\n")


def _latex_alignment(column: pd.Series) -> str:
    if column.dtype.kind in "iuf":
        return "r"
    is_long = any(len(str(cell)) > _LATEX_WRAP_ABOVE for cell in column)
    return r"p{0.3\linewidth}" if is_long else "l"


def _latex_row(cells: Iterable[Any]) -> str:
    return " & ".join(map(_latex_cell, cells)) + r" \\"


def _latex_cell(cell: Any) -> str:
    if cell is None:
        return ""
    if isinstance(cell, str):
        return _LATEX_LIGATURE.sub(r"\1\\kern0pt", cell.translate(_LATEX_ESCAPES))
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    if isinstance(cell, int):
        return f"${cell}$"
    if math.isinf(cell):
        return r"$\infty$" if cell > 0 else r"$-\infty$"
    if cell == 0 or 5e-4 <= abs(cell) < 1e9:
        return f"${cell:z.3f}$"
    mantissa, exponent = f"{cell:.1e}".split("e")
    return rf"${mantissa}\times10^{{{int(exponent)}}}$"
