"""The columns of each table that fit a printed page."""

COLUMNS = {
    "estimates": (
        "country",
        "product",
        "sigma",
        "se",
        "total_supply",
        "excess_supply",
        "specialization",
    ),
    "pairs": ("exporter", "importer", "product", "inverse_export_supply", "pass_through"),
    "channels": ("country", "product", "epsilon", "eta", "phi"),
}
