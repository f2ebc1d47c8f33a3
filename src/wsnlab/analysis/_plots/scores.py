"""Plots of final scores and of mean ranks."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from wsnlab.analysis._plots.style import GREY, INK, Looks, room_for, sheet, short
from wsnlab.analysis._statistics import ALPHA, Friedman

_MOST_DOTS = 100
_REMARK: dict[str, Any] = {"ha": "center", "va": "center", "color": GREY, "fontsize": 8}


def distributions(scores: pd.DataFrame, looks: Looks, name: str, bound: float = np.nan) -> Figure:
    """Plot a row for each label: its range, quartiles, median, mean and first runs."""
    count = scores.shape[1]
    left = 0.3 + room_for(list(scores))
    figure, (axes,) = sheet(panel=(6.5, 0.25 + 0.34 * count), left=left)
    draw_distributions(axes, scores, looks, name, bound)
    return figure


def draw_distributions(
    axes: Axes, scores: pd.DataFrame, looks: Looks, name: str, bound: float
) -> None:
    """Draw `distributions` on these axes. `name` is the score's, and `bound` may be NaN."""
    count = scores.shape[1]
    jitter = np.random.default_rng(0).uniform(-0.22, 0.22, _MOST_DOTS)
    for row, label in enumerate(scores):
        values, colour = scores[label].dropna().to_numpy(), looks[label].colour
        if not values.size:
            axes.text(0.5, row, "none feasible", transform=axes.get_yaxis_transform(), **_REMARK)
            continue
        least, low, median, high, most = np.quantile(values, (0, 0.25, 0.5, 0.75, 1))
        dots = values[:_MOST_DOTS]
        axes.plot([least, most], [row, row], color=colour, linewidth=0.7)
        axes.fill_between([low, high], row - 0.32, row + 0.32, color=colour, alpha=0.2)
        axes.plot(dots, row + jitter[: dots.size], ".", color=colour, markersize=3.5, alpha=0.7)
        axes.plot([median, median], [row - 0.32, row + 0.32], color=colour, linewidth=2)
        axes.plot(values.mean(), row, "D", color="white", markeredgecolor=INK)
    if np.isfinite(bound):
        axes.axvline(bound, color=GREY, linestyle="--", linewidth=1)
        above = axes.get_xaxis_transform()
        axes.text(bound, 1.02, "mean bound", transform=above, ha="center", color=GREY, fontsize=8)
    axes.set_yticks(range(count), [short(label) for label in scores])
    axes.set(xlabel=name, ylim=(count - 0.45, -0.55))
    axes.grid(False, axis="y")


def critical_difference(labels: list[str], test: Friedman, looks: Looks) -> Figure:
    """Demšar's diagram. A bar joins algorithms whose mean ranks cannot be told apart."""
    count = len(labels)
    order = np.argsort(test.ranks, kind="stable")
    ranks = test.ranks[order]
    half = (count + 1) // 2  # the better half is named on the left, and the rest on the right
    bars = list(cliques(ranks, test.critical_difference if test.p_value < ALPHA else np.inf))
    first_row = 0.9 + 0.45 * len(bars)
    depth = first_row + half - 0.5
    margin = 0.8 + room_for(labels)
    figure, (axes,) = sheet(
        panel=(4.6, 0.22 * depth), left=margin, right=margin, top=0.8, bottom=0.1
    )
    for place, index in enumerate(order):
        label, rank = labels[index], test.ranks[index]
        leftward = place < half
        x = 1 if leftward else count
        y = first_row + (place if leftward else count - 1 - place)
        colour = looks[label].colour
        axes.plot([rank, rank, x], [0, y, y], color=colour, linewidth=1.2, clip_on=False)
        axes.plot(rank, 0, looks[label].marker, color=colour, clip_on=False, zorder=4)
        text = f"{short(label)} ({rank:.2f})"
        beside = x + (count - 1) * (-0.015 if leftward else 0.015)
        axes.text(beside, y, text, ha="right" if leftward else "left", va="center")
    for row, (first, last) in enumerate(bars):
        ends = ranks[[first, last]]
        y = 0.55 + 0.45 * row
        axes.plot(ends, [y, y], color=INK, linewidth=3, solid_capstyle="round", clip_on=False)
    ruler = [1, min(count, 1 + test.critical_difference)]
    axes.plot(ruler, [-1.9, -1.9], "|-", color=INK, linewidth=1, clip_on=False)
    axes.text(1, -2.4, f"Critical difference: {test.critical_difference:.2f}", fontsize=8)
    axes.set(xlim=(1, count), ylim=(depth, 0), yticks=[])
    axes.set_xticks(range(1, count + 1, 1 + count // 20))
    axes.xaxis.tick_top()
    axes.spines[["left", "bottom"]].set_visible(False)
    axes.spines["top"].set_visible(True)
    axes.grid(False)
    return figure


def cliques(ranks: np.ndarray, critical: float) -> Iterator[tuple[int, int]]:
    """The first and last index of each longest stretch of sorted ranks within `critical`."""
    reached = 0
    for first, rank in enumerate(ranks):
        last = int(np.searchsorted(ranks, rank + critical, side="right")) - 1
        if last > max(first, reached):
            yield first, last
            reached = last
