"""Every table of the demo fits a printed page whole."""

COLUMNS: dict[str, tuple[str, ...]] = {}
