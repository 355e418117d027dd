"""The figure of a comparison: a forest plot of both families, and their scatter."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tsarm.comparison.results import TITLE, ComparisonResult
from tsarm.report.canvas import (
    ACCENT,
    GRID,
    INK,
    MUTED,
    as_typed,
    blank,
    new_figure,
    set_heading,
    tidy,
    wrapped,
)
from tsarm.report.scales import Axis, Entry, forest_axis

MOST_IN_FOREST = 60
_STYLES = {
    "series": (INK, -0.16, "time series: home against imports"),
    "panel": (ACCENT, 0.16, "panel: between origins"),
}


def _scale(table: pd.DataFrame, *families: str) -> Axis:
    entries = [
        Entry("", *row)
        for family in families
        for row in table[[f"{k}_{family}" for k in ("sigma", "ci_low", "ci_high")]]
        .to_numpy()
        .tolist()
        if not np.isnan(row[0])
    ]
    return forest_axis(entries or [Entry("", 1, 0, 2)])


def _forest(axes: Axes, table: pd.DataFrame, labels: list[str], truth: pd.Series | None) -> None:
    scale, rows = _scale(table, *_STYLES), np.arange(len(table))
    for family, (colour, shift, words) in _STYLES.items():
        sigma, low, high = (
            table[f"{k}_{family}"].to_numpy() for k in ("sigma", "ci_low", "ci_high")
        )
        starts, ends = np.clip([low, high], scale.low, scale.high)
        axes.hlines(rows + shift, starts, ends, colors=colour, linewidth=1.4)
        shown = np.where((sigma >= scale.low) & (sigma <= scale.high), sigma, np.nan)
        axes.plot(shown, rows + shift, "o", color=colour, markersize=5, label=words)
        for marker, edge, runs_off in (
            ("<", scale.low, np.fmin(low, sigma) < scale.low),
            (">", scale.high, np.fmax(high, sigma) > scale.high),
        ):
            heights = rows[runs_off] + shift
            axes.plot(
                np.full(len(heights), edge),
                heights,
                marker,
                color=colour,
                markersize=5,
                clip_on=False,
                in_layout=False,
            )
        if truth is not None:
            label = "truth" if family == "panel" else None
            axes.plot(
                truth[family][table["sector"]],
                rows + shift,
                "k|",
                markersize=11,
                mew=1.6,
                label=label,
            )
    for name, marker in zip(table.filter(regex="^benchmark_"), "xD^s+*", strict=False):
        label = f" {wrapped(str(name).removeprefix('benchmark_'), 30, 1)}"
        axes.plot(table[name], rows, marker, color=MUTED, markersize=5, label=label)
    axes.axvline(0, color=MUTED, linewidth=0.8)
    axes.set_yticks(rows, labels, **as_typed(labels))
    axes.set(xlim=(scale.low, scale.high), ylim=(len(table) - 0.5, -0.5))
    axes.set_xlabel("elasticity and its 95% interval")
    axes.grid(axis="x", color=GRID)
    tidy(axes)


def _scatter(axes: Axes, table: pd.DataFrame) -> None:
    both = table.dropna(subset=["sigma_series", "sigma_panel"])
    if both.empty:
        blank(axes, "No sector has both estimates")
        return
    points = both.assign(
        **{f"ci_{end}_{k}": both[f"sigma_{k}"] for k in _STYLES for end in ("low", "high")}
    )
    across, up = _scale(points, "series"), _scale(points, "panel")
    x, y = (
        both["sigma_series"].clip(across.low, across.high),
        both["sigma_panel"].clip(up.low, up.high),
    )
    is_off = (x != both["sigma_series"]) | (y != both["sigma_panel"])
    axes.plot(x[~is_off], y[~is_off], "o", color="#1c2127", markersize=4.5, alpha=0.8)
    if is_off.any():
        axes.plot(
            x[is_off],
            y[is_off],
            "o",
            color=MUTED,
            mfc="none",
            clip_on=False,
            label="beyond the axes",
        )
    axes.axline((0, 0), slope=1, color=MUTED, linewidth=1, label="equal")
    axes.axline((0, 0), slope=2, color=MUTED, linewidth=1, linestyle="--", label="rule of two")
    axes.set(
        xlim=(across.low, across.high), ylim=(up.low, up.high), xlabel="time series", ylabel="panel"
    )
    axes.set_box_aspect(1)
    axes.set_anchor("N")
    tidy(axes)


def draw(result: ComparisonResult, truth: pd.Series | None = None) -> Figure:
    """Draw both families. `truth` is indexed by family and sector."""
    table = result.table
    estimated = table.dropna(subset=["sigma_series", "sigma_panel"], how="all")
    shown = estimated.sort_values("value", ascending=False, kind="stable")[
        :MOST_IN_FOREST
    ].sort_index()
    keys = [key for key in result._key_names if key == "sector" or table[key].nunique() > 1]
    labels = [wrapped(", ".join(row), 42, 2) for row in shown[keys].to_numpy().tolist()]
    figure = new_figure(11, max(4.8, 1.8 + 0.34 * len(shown)))
    cut = f"On the left, the {len(shown)} largest of {len(estimated):,} sectors"
    set_heading(
        figure, [TITLE, *[cut] * (len(shown) < len(estimated))], simulated=result.run.simulated
    )
    left, right = figure.subplots(1, 2, width_ratios=[3, 2])
    if shown.empty:
        blank(left, "No sector has an estimate")
    else:
        _forest(left, shown, labels, truth)
        _scatter(right, table)
        legend = figure.legend(loc="outside lower center", ncols=5, frameon=False, fontsize=9)
        for text in legend.get_texts():
            text.set(**as_typed([text.get_text()]))
    right.set_visible(not shown.empty)
    return figure
