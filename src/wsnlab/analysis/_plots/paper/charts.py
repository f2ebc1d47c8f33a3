"""The charts of a paper."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from wsnlab.analysis import _wording as say
from wsnlab.analysis._plots.fronts import Fronts, draw_medians
from wsnlab.analysis._plots.paper.column import add_key, column, lines_of, print_looks, wrapped
from wsnlab.analysis._plots.progress import Curves, quartiles_by_count
from wsnlab.analysis._plots.scores import draw_distributions
from wsnlab.analysis._plots.sensitivity import draw_sensitivity
from wsnlab.analysis._plots.style import Look, Looks, logarithmic, short
from wsnlab.analysis._plots.sweep import draw_along, draw_by_name
from wsnlab.analysis._results import Results
from wsnlab.analysis._selection import Sensitivity
from wsnlab.analysis._statistics import Friedman
from wsnlab.analysis._summary import estimates_of
from wsnlab.studies import Plan, Scenario

# In grey, more bands than this cannot be told apart.
MOST_BANDS = 3
# In inches: a chart, the tallest, what its x axis takes, and a line of text.
_HEIGHT, _TALLEST, _MARGIN, _LINE = 2.2, 7.0, 0.6, 0.16


def convergence(curves: Curves, looks: Looks, plan: Plan) -> Figure:
    """Plot the median of the best so far against evaluations, for each label.

    Markers are staggered, so that lines which meet still show theirs.
    """
    figure, axes = column(_HEIGHT)
    for number, (label, runs) in enumerate(curves.items()):
        marks, (low, median, high) = quartiles_by_count(runs, plan)
        if len(curves) <= MOST_BANDS:
            axes.fill_between(marks, low, high, color=looks[label].colour, alpha=0.12, linewidth=0)
        spots = marks[-1] ** ((np.arange(1, 5) + (number + 1) / len(curves)) / 5)
        marked = np.unique(np.searchsorted(marks, spots).clip(0, len(marks) - 1)).tolist()
        axes.plot(marks, median, markevery=marked, **looks[label].line)
    axes.set(xlabel="Evaluations", ylabel=say.score_name(plan))
    logarithmic(axes)
    add_key(figure, lines_of({label: looks[label] for label in curves}))
    return figure


def front(found: Fronts, scenario: Scenario, pair: list[int], looks: Looks) -> Figure:
    """Plot each label's median attainment in one pair of measures."""
    figure, axes = column(_HEIGHT)
    draw_medians(axes, found, scenario, pair, looks)
    add_key(figure, lines_of({label: looks[label] for label in found}))
    return figure


def scores(finals: pd.DataFrame, plan: Plan, bound: float) -> Figure:
    """Plot the distribution of each label's final scores, in black."""
    figure, axes = _rows(list(finals))
    black = dict.fromkeys(finals, Look("black", "o", "-"))
    draw_distributions(axes, finals, black, say.score_name(plan), bound)
    _name_rows(axes, list(finals))
    return figure


def ranks(labels: Sequence[str], test: Friedman) -> Figure:
    """Plot each mean rank with a bar of one critical difference.

    That tells the same as Demšar's diagram, which needs a page's width.
    """
    order = np.argsort(test.ranks, kind="stable")
    figure, axes = _rows(labels)
    half = test.critical_difference / 2
    axes.errorbar(
        test.ranks[order], range(len(order)), xerr=half, fmt="o", color="black", capsize=2
    )
    axes.set(xlabel="Mean rank (1 is best)")
    _name_rows(axes, [labels[at] for at in order])
    return figure


def sweep(results: Results, key: str | None, points: Mapping[str, float], looks: Looks) -> Figure:
    """Plot one panel of a `SweepLayout`: mean scores against `key`, or by scenario's name."""
    name = say.score_name(results.plan)
    estimates = estimates_of(results)
    if key:
        figure, axes = column(_HEIGHT)
        draw_along(axes, points, estimates, looks, bars=True)
        axes.set(xlabel=key, ylabel=name)
        add_key(figure, lines_of(looks))
        return figure
    figure, axes = _rows(list(points), 0.08 * len(looks))
    draw_by_name(axes, list(points), estimates, looks)
    axes.set(xlabel=name)
    _name_rows(axes, list(points))
    marks = {n: Line2D([], [], **look.point) for n, look in looks.items()}
    add_key(figure, marks, handle=1.0)
    return figure


def sensitivity(results: Results, swept: Sensitivity, scenario: str) -> Figure:
    """Plot the mean score in one scenario against a swept parameter."""
    figure, axes = column(_HEIGHT)
    looks = print_looks(list(swept.drawn_lines))
    draw_sensitivity(axes, results, swept, scenario, looks)
    if len(looks) > 1:
        add_key(figure, lines_of(looks))
    return figure


def _rows(labels: Sequence[str], least: float = 0.0) -> tuple[Figure, Axes]:
    """A figure with a row for each label, of at least so many inches."""
    lines = max(name.count("\n") + 1 for name in _row_names(labels))
    return column(min(_MARGIN + max(least, 0.1 + _LINE * lines) * len(labels), _TALLEST))


def _row_names(labels: Sequence[str]) -> list[str]:
    """The labels wrapped, or cut to one line each if the figure has no room for more."""
    names = [wrapped(label) for label in labels]
    lines = max(name.count("\n") + 1 for name in names)
    if _MARGIN + _LINE * (lines + 0.2) * len(names) <= _TALLEST:
        return names
    return [short(label, 30) for label in labels]


def _name_rows(axes: Axes, labels: Sequence[str]) -> None:
    """Label the y axis with a name for each row, from the top down."""
    axes.set_yticks(range(len(labels)), _row_names(labels))
    row_points = 72 * (_TALLEST - _MARGIN) / len(labels)
    if row_points < 72 * _LINE:
        axes.tick_params("y", labelsize=0.8 * row_points)
    axes.set_ylim(len(labels) - 0.45, -0.55)
    axes.grid(False, axis="y")
    axes.locator_params("x", nbins=4)
