"""The figures of a nested run: micro against macro by sector, and the density of sigma."""

import numpy as np
from matplotlib.figure import Figure

from tsarm.nested.results import TITLE, NestedResult
from tsarm.report.canvas import ACCENT, INK, MUTED, blank, new_figure, set_heading, tidy
from tsarm.report.pairs import Side, draw_pairs

_SIDES = (
    Side("macro_sigma", "ci_low", "ci_high", "macro_sigma", "home against imports"),
    Side("sigma", "sigma_ci_low", "sigma_ci_high", "median sigma", "between origins"),
)
_CURVES = {
    "sigma": (INK, "-", "estimates"),
    "ci_low": (MUTED, "--", "lower ends of the 95% intervals"),
    "ci_high": (ACCENT, ":", "upper ends"),
}
_FEWEST_FOR_A_DENSITY = 5


def draw(result: NestedResult) -> Figure:
    """Draw both elasticities by sector."""
    return draw_pairs(result.table, _SIDES, TITLE, simulated=result.run.simulated)


def density(result: NestedResult) -> Figure:
    """Draw kernel densities of log sigma and of its intervals' ends, reflected at sigma = 1."""
    products = result.products.query("screen == ''").dropna(subset="sigma")
    figure = new_figure(8, 3.8)
    set_heading(figure, [f"sigma in {len(products):,} products"], simulated=result.run.simulated)
    axes = figure.subplots()
    if len(products) < _FEWEST_FOR_A_DENSITY:
        blank(axes, "Too few products for a density")
        return figure
    grid = np.linspace(0, np.log(max(20, 3 * products["sigma"].quantile(0.9))), 300)
    for name, (colour, style, words) in _CURVES.items():
        logs = np.log(products[name][np.isfinite(products[name])].to_numpy())
        if len(logs):
            # Silverman's rule, written out since scipy.stats takes half a second to import.
            width = max(
                0.67 * np.subtract(*np.quantile(logs, [0.75, 0.25])) * len(logs) ** -0.2, 0.02
            )
            kernels = sum(np.exp(-0.5 * ((grid[:, None] - x) / width) ** 2) for x in (logs, -logs))
            heights = np.sum(kernels, axis=1) / (len(products) * width * np.sqrt(2 * np.pi))
            infinite = f" ({len(products) - len(logs):,} are infinite)" * (
                len(logs) < len(products)
            )
            axes.plot(np.exp(grid), heights, style, color=colour, label=words + infinite)
    ticks = [
        k * 10**p for p in range(6) for k in (1, 2, 3, 5) if k * 10**p <= np.exp(grid[-1]) + 0.1
    ]
    axes.set(xscale="log", xlim=(1, np.exp(grid[-1])), ylim=0, xlabel="sigma", ylabel="density")
    axes.set_xticks(ticks, map(str, ticks))
    axes.minorticks_off()
    axes.legend(frameon=False, fontsize=9, loc="upper right")
    tidy(axes)
    return figure
