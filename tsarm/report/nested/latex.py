"""The columns of each table that fit a printed page."""

_SECTOR = ("sector", "macro_sigma", "ci_low", "ci_high", "sigma")

COLUMNS = {
    "estimates": ("importer", *_SECTOR, "products", "status"),
    "pooled": ("importer", *_SECTOR, "products", "status"),
    "variants": ("importer", *_SECTOR, "method", "stacked"),
    "products": (
        "importer",
        "product",
        "sigma",
        "ci_low",
        "ci_high",
        "pvalue_rule_of_two",
        "status",
    ),
    "home_sales": ("importer", "product", "period", "value", "quantity", "problem"),
}
