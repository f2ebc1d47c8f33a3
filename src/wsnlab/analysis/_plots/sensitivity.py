"""The score against the value of an algorithm's parameter."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from wsnlab.analysis import _wording as say
from wsnlab.analysis._comparison import evenly
from wsnlab.analysis._plots.style import Looks, letters_across, looks_of, sheet, short
from wsnlab.analysis._plots.sweep import MOST_PANELS, mark_values
from wsnlab.analysis._results import Results
from wsnlab.analysis._selection import Sensitivity
from wsnlab.analysis._summary import estimates_of


def sensitivity(results: Results, swept: Sensitivity, scenarios: Sequence[str]) -> Figure:
    """Plot the score against a parameter, in a panel for each of a sample of scenarios."""
    shown = evenly(scenarios, MOST_PANELS)
    looks = looks_of(list(swept.drawn_lines))
    panel = (5, 3) if len(shown) == 1 else (2.6, 2.5)
    key = looks if len(looks) > 1 else None
    figure, panels = sheet(len(shown), panel=panel, key=key)
    for axes, scenario in zip(panels, shown, strict=True):
        draw_sensitivity(axes, results, swept, scenario, looks)
        axes.set_title(short(scenario) if len(results.plan.scenarios) > 1 else "")
    return figure


def draw_sensitivity(
    axes: Axes, results: Results, swept: Sensitivity, scenario: str, looks: Looks
) -> None:
    """Draw the mean score and its interval at each value of a swept parameter.

    Values that are not numbers have no order, and so no line joins them.
    """
    numeric = all(type(value) in (int, float) for value in swept.values)
    x = np.array(swept.values if numeric else range(len(swept.values)), float)
    order = np.argsort(x)
    table = estimates_of(results)(scenario)
    spread = 0.0 if numeric else 0.3
    shifts = np.linspace(-spread, spread, len(looks) + 2)[1:-1]
    for (name, labels), shift in zip(swept.drawn_lines.items(), shifts, strict=True):
        mean, low, high = table.reindex(list(labels)).to_numpy()[order].T
        style = looks[name].line if numeric else looks[name].point
        axes.vlines(x[order] + shift, low, high, color=looks[name].colour, linewidth=0.8)
        axes.plot(x[order] + shift, mean, **style)
    axes.set_xlabel(f"{swept.parameter} of {short(swept.base, 28)}")
    axes.set_ylabel(say.score_name(results.plan.within(scenario)))
    if numeric:
        mark_values(axes, x[order].tolist())
    else:
        names = [short(str(value), 14) for value in swept.values]
        crowded = len(names) * (max(map(len, names)) + 1) > letters_across(axes)
        slant: dict[str, Any] = {"rotation": 30, "ha": "right"} if crowded else {}
        axes.set_xticks(x, names, **slant)
        axes.set_xlim(-0.5, len(x) - 0.5)
