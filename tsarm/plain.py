"""Numbers, labels and tables as plain text."""

import math
import re
from collections.abc import Sequence

# Control characters, and those that reverse the direction of the text after them.
_STEERING = re.compile(r"[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def printable(text: str) -> str:
    """Spell out control characters, so that a label cannot steer a terminal."""
    if text.isprintable():
        return text
    return "".join(repr(c)[1:-1] if _STEERING.match(c) else c for c in text)


def number(value: float) -> str:
    """Write an estimate with two decimals; nothing if it is missing."""
    if math.isnan(value):
        return ""
    return f"{value:z.2f}" if abs(value) < 1e5 else f"{value:.2g}"


def aligned(headers: Sequence[str], rows: Sequence[Sequence[str]], sides: str) -> str:
    """Lay out a table, with "<" or ">" in `sides` for each column. No label is cut."""
    lines = [[printable(cell) for cell in row] for row in (headers, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    specs = [f"{side}{width}" for side, width in zip(sides, widths, strict=True)]
    return "\n".join("  ".join(map(format, line, specs)).rstrip() for line in lines)
