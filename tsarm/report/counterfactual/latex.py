"""The columns of each table that fit a printed page."""

_REGION = ("region", "real_income_pct", "real_value_added_pct", "imports_pct", "exports_pct")
_SECTOR = ("region", "sector", "real_output_pct", "price_pct", "imports_pct", "exports_pct")

COLUMNS = {
    "regions": (*_REGION[:2], "real_income_pct_ci_low", "real_income_pct_ci_high", *_REGION[2:]),
    "sectors": _SECTOR,
    "flows": ("exporter", "importer", "sector", "value_before", "value_pct"),
    "balance": ("region", "sector", "output", "costs", "expenditure", "uses"),
    "elasticities": ("region", "sector", "sigma", "macro_sigma", "zeta", "specialization"),
    "pass_through": ("exporter", "importer", "sector", "partial", "full", "single"),
    "sets": ("elasticities", *_REGION),
    "set_sectors": ("elasticities", *_SECTOR[:4]),
    "sweep": ("mobility", "ratio", *_REGION[:3], "status"),
}
