"""Plots of results from one scenario to the next."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from wsnlab.analysis._comparison import evenly
from wsnlab.analysis._plots.style import (
    GREY,
    Looks,
    letters_across,
    logarithmic,
    room_for,
    sheet,
    short,
)
from wsnlab.studies import Plan

MOST_PANELS, _MOST_ROWS, _MOST_TICKS = 9, 20, 9

# For a scenario's name: a row for each label, with the columns value, low and high.
Estimates = Callable[[str], pd.DataFrame]


@dataclass(frozen=True)
class SweepLayout:
    """How the scenarios are laid out in a plot across them.

    `key` is the numeric setting on the x axis. `panels` has, for each panel's title, its scenarios'
    names and their values of `key`. Where no number orders the scenarios, `key` is None and the
    values just count them off.
    """

    key: str | None
    panels: Mapping[str, Mapping[str, float]]

    @classmethod
    def of(cls, plan: Plan) -> Self:
        """Lay the scenarios along the numeric key that has most values.

        If that key is swept, each setting of the other keys gets a panel. A key that is not swept
        serves only if it tells all the scenarios apart.
        """
        settings = {scenario.name: scenario.settings for scenario in plan.scenarios}
        values = {
            key: {name: float(given[key]) for name, given in settings.items()}
            for key in plan.scenarios[0].settings
            if all(type(given.get(key)) in (int, float) for given in settings.values())
        }
        swept = {key.strip().lower() for key in plan.study.sweep}
        for key in sorted(values, key=lambda key: -len(set(values[key].values()))):
            if key in swept and len(set(values[key].values())) > 1:
                panels: dict[str, dict[str, float]] = {}
                for name, value in values[key].items():
                    rest = [p for p in name.split(", ") if p != f"{key}={settings[name][key]}"]
                    panels.setdefault(", ".join(rest), {})[name] = value
                return cls(key, {t: panels[t] for t in evenly(list(panels), MOST_PANELS)})
            alike = len({frozenset(given) for given in settings.values()}) == 1
            if alike and len(set(values[key].values())) == len(settings):
                return cls(key, {"": values[key]})
        return cls(None, {"": {n: i for i, n in enumerate(evenly(list(settings), _MOST_ROWS))}})


def along(
    sweep: SweepLayout,
    estimates: Estimates,
    looks: Looks,
    name: str,
    *,
    log: bool = False,
    level: float | None = None,
) -> Figure:
    """Plot a line for each algorithm with its intervals, and a rule across at `level`."""
    if sweep.key is None:
        return _by_name(list(sweep.panels[""]), estimates, looks, name, log, level)
    count = len(sweep.panels)
    figure, panels = sheet(count, panel=(6, 3.2) if count == 1 else (2.6, 2.5), key=looks)
    for axes, (title, points) in zip(panels, sweep.panels.items(), strict=True):
        draw_along(axes, points, estimates, looks)
        axes.set(title=short(title), xlabel=sweep.key, ylabel=name)
        if level is not None:
            axes.axhline(level, color=GREY, linewidth=1, zorder=1)
        if log:
            logarithmic(axes, "y")
    return figure


def draw_along(
    axes: Axes, points: Mapping[str, float], estimates: Estimates, looks: Looks, bars: bool = False
) -> None:
    """One panel of `along`. The intervals are bands, or `bars`."""
    scenarios = sorted(points, key=points.__getitem__)
    x = sorted(points.values())
    found = np.array([estimates(scenario).reindex(list(looks)) for scenario in scenarios])
    for look, (value, low, high) in zip(looks.values(), found.transpose(1, 2, 0), strict=True):
        if bars:
            axes.vlines(x, low, high, color=look.colour, linewidth=0.8)
        else:
            axes.fill_between(x, low, high, color=look.colour, alpha=0.14, linewidth=0)
        axes.plot(x, value, markevery=1 + len(x) // 25, **look.line)
    mark_values(axes, x)


def mark_values(axes: Axes, x: list[float]) -> None:
    """Suit the x axis to these rising values, with a tick at each if there is room."""
    spread = np.array(x)
    if x[0] > 0 and x[-1] >= 15 * x[0] and np.median(x) < (x[0] + x[-1]) / 3:
        logarithmic(axes)
        spread = np.log(spread)
    names = [f"{value:g}" for value in x]
    widths = np.array([len(name) + 1 for name in names]) / letters_across(axes)
    needed = np.ptp(spread) * 1.1 * (widths[:-1] + widths[1:]) / 2  # with the axis's margins
    if len(x) <= _MOST_TICKS and (np.diff(spread) >= needed).all():
        axes.set_xticks(x, names)
    elif axes.get_xscale() == "linear":
        axes.locator_params("x", nbins=int(np.clip(0.7 / widths.max(), 2, 5)))


def _by_name(
    scenarios: list[str],
    estimates: Estimates,
    looks: Looks,
    name: str,
    log: bool,
    level: float | None,
) -> Figure:
    """The plot of `along` for scenarios that no number orders: a row for each."""
    height = len(scenarios) * min(0.9, 0.25 + 0.08 * len(looks))
    figure, (axes,) = sheet(panel=(5.5, height), left=0.3 + room_for(scenarios), key=looks)
    draw_by_name(axes, scenarios, estimates, looks)
    axes.set(xlabel=name)
    if level is not None:
        axes.axvline(level, color=GREY, linewidth=1, zorder=1)
    if log:
        logarithmic(axes)
    return figure


def draw_by_name(axes: Axes, scenarios: list[str], estimates: Estimates, looks: Looks) -> None:
    """Draw a row for each scenario, with a point and its interval for each algorithm."""
    found = np.array([estimates(scenario).reindex(list(looks)) for scenario in scenarios])
    rows = np.arange(len(scenarios))
    offsets = np.linspace(-0.45, 0.45, len(looks) + 2)[1:-1]
    for look, offset, points in zip(looks.values(), offsets, found.transpose(1, 2, 0), strict=True):
        value, low, high = points
        axes.hlines(rows + offset, low, high, color=look.colour)
        axes.plot(value, rows + offset, look.marker, color=look.colour)
    for row in rows[1::2]:
        axes.axhspan(row - 0.5, row + 0.5, color="#f4f4f4", zorder=0)
    axes.set_yticks(rows, [short(scenario) for scenario in scenarios])
    axes.set(ylim=(len(scenarios) - 0.5, -0.5))
    axes.grid(False, axis="y")
