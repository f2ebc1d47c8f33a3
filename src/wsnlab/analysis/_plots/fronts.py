"""Plots of Pareto fronts, and of their median attainment: what half of the runs dominate."""

import itertools
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from wsnlab.analysis._plots.style import INK, Looks, sheet, short
from wsnlab.search import Front, Tradeoff
from wsnlab.studies import Scenario

# So many runs of each algorithm are drawn beneath its median.
MOST_RUNS = 10
Fronts = Mapping[str, Sequence[Front]]


def pairs_of(tradeoff: Tradeoff) -> list[list[int]]:
    """For each panel, the indices of the measures on its x and y axes. The earlier is y."""
    return [[b, a] for a, b in itertools.combinations(range(len(tradeoff.names)), 2)]


def fronts(found: Fronts, scenario: Scenario, looks: Looks) -> Figure:
    """Plot each label's fronts as dots under their median attainment, two measures a panel."""
    assert scenario.kind.tradeoff
    pairs = pairs_of(scenario.kind.tradeoff)
    key = {label: looks[label] for label in found}
    figure, panels = sheet(len(pairs), panel=(6, 3.8) if len(pairs) == 1 else (2.7, 2.7), key=key)
    for axes, pair in zip(panels, pairs, strict=True):
        for label, runs in found.items():
            for front in runs[:MOST_RUNS]:
                axes.plot(
                    *front.values[:, pair].T, ".", color=looks[label].colour, ms=1.6, alpha=0.3
                )
        draw_medians(axes, found, scenario, pair, looks)
    return figure


def draw_medians(
    axes: Axes, found: Fronts, scenario: Scenario, pair: list[int], looks: Looks
) -> None:
    """Draw each label's median attainment in one `pair` of measures, as a staircase."""
    tradeoff = scenario.kind.tradeoff
    assert tradeoff
    signs = np.sign(tradeoff.best - tradeoff.worst)[pair]
    for number, (label, runs) in enumerate(found.items()):
        corners = median_attainment([front.values[:, pair] * signs for front in runs]) * signs
        # Four markers a line, staggered by label so that lines which coincide still show theirs.
        shares = (np.arange(4) + (number + 0.5) / len(found)) / 4
        marked = np.unique((shares * len(corners)).astype(int))
        style = {"drawstyle": "steps-pre", "markevery": marked.tolist(), "zorder": 3}
        axes.plot(*corners.T, **style, **looks[label].line)
    _name_axes(axes, scenario, pair)


def one_front(front: Front, scenario: Scenario, chosen: int) -> Figure:
    """The front that `place` found, with the chosen point and the numbers of some others."""
    assert scenario.kind.tradeoff
    pairs = pairs_of(scenario.kind.tradeoff)
    count = len(front.values)
    figure, panels = sheet(len(pairs), panel=(6.5, 4.2) if len(pairs) == 1 else (3.2, 3.2))
    for axes, pair in zip(panels, pairs, strict=True):
        xy = front.values[:, pair]
        axes.plot(*xy.T, "o", color="#0072b2", ms=3)
        axes.plot(*xy[chosen], "o", color="#d55e00", ms=8, label=f"point {chosen + 1}, written")
        for at in np.unique(np.linspace(0, count - 1, 8).round().astype(int)):
            axes.annotate(str(at + 1), xy[at], (4, -10), textcoords="offset points", color=INK)
        _name_axes(axes, scenario, pair)
    panels[0].legend()
    return figure


def median_attainment(merits: Sequence[np.ndarray]) -> np.ndarray:
    """The corners of what at least half of the runs dominate, in two measures, maximised."""
    import moocore

    sets = np.repeat(np.arange(len(merits)), [len(run) for run in merits])
    corners = -moocore.eaf(-np.vstack(merits), sets=sets, percentiles=[50])[:, :2]
    return corners[np.argsort(corners[:, 0])]


def _name_axes(axes: Axes, scenario: Scenario, pair: list[int]) -> None:
    """Label the axes with the titles of that pair of measures."""
    assert scenario.kind.tradeoff
    titles = {
        measure.name: measure.title for measure in scenario.kind.measures + scenario.kind.further
    }
    across, up = (scenario.kind.tradeoff.names[at] for at in pair)
    axes.set(xlabel=titles.get(across, short(across)), ylabel=titles.get(up, short(up)))
