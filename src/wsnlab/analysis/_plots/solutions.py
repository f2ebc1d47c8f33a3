"""Pictures of a solution that a flat map would not show.

If its *kind* of problem has a method `plot`, as a class that a user has written may, that draws the
picture. Otherwise the values of the solution's variables are plotted.
"""

import textwrap
from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from wsnlab._errors import PluginError
from wsnlab.analysis._plots.style import INK, sheet, short
from wsnlab.problems import Kind, Plotted
from wsnlab.search import Instance
from wsnlab.studies import Group, Scenario, Trial

_MOST_VARIABLES, _MOST_VALUES = 4, 2000


def has_own_plot(kind: Kind) -> bool:
    """Whether the kind can draw its solutions itself."""
    return isinstance(kind, Plotted) and kind.why_no_plot is None


def solutions_legend(kind: Kind) -> str:
    """What the pictures of a kind's solutions show, for a caption."""
    if has_own_plot(kind):
        return "as the kind plots them."
    reason = kind.why_no_plot if isinstance(kind, Plotted) else ""
    return f"the values of the variables. {reason}".strip()


def trial_solution(group: Group, trial: Trial, outcome: str) -> Figure:
    """The solution that a trial ended with, under a title that ends in its `outcome`."""
    title = f"{short(group.entrant.label, 24)}, run {trial.run}: {outcome}"
    if not has_own_plot(group.scenario.kind):
        return _values_figure(trial.values(group.scenario.kind), title)
    figure, (axes,) = sheet(panel=(3.4, 3.0), top=0.65)
    draw_own_plot(axes, group, trial)
    return _titled(figure, title)


def solution_figure(scenario: Scenario, instance: Instance, placement: np.ndarray) -> Figure:
    """Any solution of an instance, with its exact score."""
    title = scenario.measure.phrase.format(instance.score(placement))
    if instance.violation(placement):
        title += ", infeasible"
    if not has_own_plot(scenario.kind):
        return _values_figure(instance.scene.encoding.split(placement), title)
    figure, (axes,) = sheet(panel=(5.5, 4.5), top=0.65)
    scenario.kind_as(Plotted).plot(instance, placement, axes)
    return _titled(figure, title)


def draw_own_plot(axes: Axes, group: Group, trial: Trial) -> None:
    """Have a kind draw a trial's solution on these axes.

    A plot that fails leaves its error in the panel, so that the rest of a report is not lost.
    """
    try:
        instance = group.scenario.instance(group.seed, trial.run)
        group.scenario.kind_as(Plotted).plot(instance, np.asarray(trial.placement), axes)
    except PluginError as error:
        axes.clear()
        axes.set_axis_off()
        axes.text(0, 1, textwrap.fill(str(error), 50), va="top", fontsize=8)


def _values_figure(values: Mapping[str, np.ndarray], title: str) -> Figure:
    """Plot each variable's values against their index, a panel for each of the first few."""
    shown = dict(list(values.items())[:_MOST_VARIABLES])
    figure, panels = sheet(len(shown), columns=1, panel=(3.4, 1.1), gap=(0, 0.35), top=0.5)
    for axes, (name, array) in zip(panels, shown.items(), strict=True):
        flat = array.ravel()[:_MOST_VALUES].astype(float)
        axes.plot(flat, ".", color=INK, markersize=4)
        axes.set_ylabel(short(name, 16))
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
        if not (flat % 1).any():
            axes.yaxis.set_major_locator(MaxNLocator(4, integer=True, min_n_ticks=1))
    cut = len(shown) < len(values) or any(a.size > _MOST_VALUES for a in shown.values())
    panels[-1].set_xlabel("Index (the first values only)" if cut else "Index")
    return _titled(figure, title)


def _titled(figure: Figure, title: str) -> Figure:
    figure.suptitle(title, y=1 - 0.1 / figure.get_figheight(), fontsize=9.5, weight="bold")
    return figure
