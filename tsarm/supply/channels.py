"""Labour mobility and returns to scale from the estimates (Farrokhi and Soderbery 2020, 4.4).

Their (35) is kappa = (1 - 1 / epsilon) / (eta - 1), with one epsilon for each country and eta a
common multiple of sigma. It is fitted in levels, since an estimate of kappa may be negative.
"""

import numpy as np
import pandas as pd
from scipy import optimize

from tsarm.supply.formulas import Array

# The least eta - 1 over all rows runs over this grid, which fixes the multiple.
_GRID = np.geomspace(0.01, 200, 60)
_DRAWS = 200


def _fitted(
    multiple: Array | float, sigma: Array, kappa: Array, weights: Array
) -> tuple[Array, Array]:
    """Return each country's 1 - 1 / epsilon and the weighted squared error, by any first axes."""
    variety = 1 / (np.asarray(multiple)[..., None, None] * sigma - 1)
    mobile = np.clip(
        np.vecdot(weights * variety, kappa) / np.vecdot(weights * variety, variety), 0, 1
    )
    return mobile, np.nansum(weights * (kappa - mobile[..., None] * variety) ** 2, axis=(-2, -1))


def _channels(elasticities: Array, weights: Array, *, exact: bool) -> Array:
    """Return epsilon, eta and phi by country and product."""
    sigma, kappa, slope = elasticities
    sigma = np.maximum(sigma, 1)
    multiples = (1 + _GRID) / sigma[weights > 0].min()
    sigma = np.where(weights > 0, sigma, sigma.max())
    best = _fitted(multiples, sigma, kappa, weights)[1].argmin()
    multiple = multiples[best]
    if exact:
        ends = multiples[np.clip([best - 1, best + 1], 0, len(_GRID) - 1)]
        multiple = optimize.minimize_scalar(
            lambda each: _fitted(each, sigma, kappa, weights)[1],
            bounds=ends,
            options={"xatol": 1e-10},
        ).x
    mobile = np.broadcast_to(_fitted(multiple, sigma, kappa, weights)[0][:, None], sigma.shape)
    return np.array([1 / (1 - mobile), multiple * sigma, (1 - mobile - slope) / mobile])


def channels(elasticities: Array, draws: Array) -> pd.DataFrame:
    """Return a row for each position of country and product that has all three elasticities.

    `elasticities` are sigma, kappa and slope by country and product; `draws` has one more axis.
    """
    is_usable = np.isfinite(elasticities).all(axis=0) & (elasticities[0] > 1)
    country, product = cells = np.nonzero(is_usable)
    names = ("epsilon", "eta", "phi")
    columns = {"country": country, "product": product}
    # With one product in each country, any multiple fits exactly.
    if not is_usable.sum(axis=1).max() > 1:
        return pd.DataFrame(
            columns=[
                *columns,
                *(x + end for x in names for end in ("", "_ci_low", "_ci_high")),
                "note",
            ]
        )
    with np.errstate(all="ignore"):
        weights = np.where(is_usable, 1 / draws[1].var(axis=-1), 0.0)
        found = _channels(np.where(is_usable, elasticities, 1.0), weights, exact=True)
        drawn = [
            _channels(np.where(is_usable, draws[..., k], 1.0), weights, exact=False)
            for k in range(_DRAWS)
        ]
    ends = np.quantile(drawn, [0.025, 0.975], axis=0, method="inverted_cdf")
    for name, value, low, high in zip(names, found, *ends, strict=True):
        reach = {"": value, "_ci_low": np.fmin(low, value), "_ci_high": np.fmax(high, value)}
        columns |= {name + end: each[cells] for end, each in reach.items()}
    table = pd.DataFrame(columns)
    bounds = [table["epsilon"] == 1, np.isinf(table["epsilon"])]
    words = [
        "Labour is held at immobile, which leaves phi unknown.",
        "Labour is held at perfectly mobile.",
    ]
    table.loc[bounds[0], ["phi", "phi_ci_low", "phi_ci_high"]] = np.nan
    return table.assign(note=np.select(bounds, words, ""))
