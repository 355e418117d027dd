"""The columns of each table that fit a printed page. Keys are shown where the table has them."""

_KEYS = ("importer", "exporter")
_NUMBERS = ("measure", "gamma", "value", "ci_low", "ci_high")

COLUMNS = {
    "aggregate": (*_KEYS, *_NUMBERS, "as_printed", "covered"),
    "contributions": (*_KEYS, "sector", "sigma", "source", "share", "weighted_mean"),
    "swap": ("elasticities_of", "weights_of", *_NUMBERS),
}
