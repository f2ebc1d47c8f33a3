"""Plots of how the searches of one scenario went, from their trials' curves."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from wsnlab.analysis import _wording as say
from wsnlab.analysis._plots.style import Look, Looks, logarithmic, sheet, short
from wsnlab.search import Curve, Series
from wsnlab.studies import Plan

Curves = Mapping[str, Sequence[Curve]]
# How many times are sampled along the axis of search time.
_POINTS = 60


def convergence(curves: Curves, looks: Looks, plan: Plan) -> Figure:
    """The median and quartiles of the best so far, against evaluations and against time."""
    figure, (by_count, by_time) = sheet(2, key={label: looks[label] for label in curves})
    for label, runs in curves.items():
        _draw_band(by_count, *quartiles_by_count(runs, plan), looks[label])
        first = max(curve.seconds[0] for curve in runs)
        last = max(curve.seconds[-1] for curve in runs)
        first = min(first, float(np.quantile([curve.seconds[0] for curve in runs], 0.9)))
        times = np.unique(np.geomspace(max(first, 1e-7), max(last, 1e-7), _POINTS))
        quartiles = _quartiles(samples_at(runs, "best", "seconds", times), plan)
        _draw_band(by_time, 1000 * times, quartiles, looks[label])
    for axes, name in ((by_count, "Evaluations"), (by_time, "Search time (ms)")):
        axes.set(xlabel=name, ylabel=say.score_name(plan))
        logarithmic(axes)
    return figure


def population(curves: Curves, looks: Looks, plan: Plan) -> Figure:
    """A panel for each algorithm: the medians of its best so far and of its population's mean."""
    columns = 4
    figure, panels = sheet(len(curves), columns=columns, panel=(2.5, 1.8), gap=(0.3, 0.7))
    for axes, (label, runs) in zip(panels, curves.items(), strict=True):
        marks = _evaluation_counts(runs)
        for sample, dashes, name in (("best", "-", "best"), ("mean", ":", "population mean")):
            median = _quartiles(samples_at(runs, sample, "evaluations", marks), plan)[1]
            axes.plot(marks, median, dashes, color=looks[label].colour, label=name)
        axes.set_title(short(label, 28))
        logarithmic(axes)
    limits = [axes.get_ylim() for axes in panels]
    for number, axes in enumerate(panels):
        axes.set_ylim(np.min(limits), np.max(limits))
        if number % columns:
            axes.tick_params(left=False, labelleft=False)
        else:
            axes.set_ylabel(say.score_name(plan))
    for axes in panels[-columns:]:
        axes.set_xlabel("Evaluations")
    panels[0].legend(loc="upper left" if plan.maximise else "lower left", fontsize=8)
    return figure


def attainment(
    curves: Curves, target: float, tried: Mapping[str, int], looks: Looks, plan: Plan
) -> Figure:
    """Plot the share of all runs that reach each score by the end.

    `tried` has each label's number of runs, those with no curve included, which reach nothing.
    If there was a search to follow, a second panel has the share that has reached `target`, against
    evaluations.
    """
    searched = any(len(curve.best) > 1 for runs in curves.values() for curve in runs)
    figure, panels = sheet(2 if searched else 1, key={label: looks[label] for label in curves})
    sign = plan.sign
    earliest = []
    for label, runs in curves.items():
        percent = 100 / tried[label]
        finals = np.array([curve.best[-1] for curve in runs])
        levels = np.quantile(
            sign * finals, np.linspace(0, 1, min(len(runs), 200)), method="nearest"
        )
        shares = (sign * finals >= levels[:, None]).sum(axis=1) * percent
        steps = sign * np.append(levels, levels[-1]), np.append(shares, 0)
        panels[0].step(*steps, where="pre", markevery=0.25, **looks[label].line)
        if searched:
            marks = _evaluation_counts(runs)
            reached = sign * samples_at(runs, "best", "evaluations", marks) >= sign * target
            shares = reached.sum(axis=0) * percent
            earliest.append(marks[shares > 0].min(initial=marks[-1]))
            panels[1].step(marks, shares, where="post", markevery=[-1], **looks[label].line)
    panels[0].set(xlabel=f"Target: {say.score_name(plan).lower()}", ylabel="Runs that reach it (%)")
    if searched:
        panels[0].axvline(target, color="#999999", linewidth=0.8, zorder=1)
        panels[1].set(xlabel="Evaluations", ylabel=f"Runs at {say.score(target, plan)} (%)")
        logarithmic(panels[1])
        panels[1].set_xlim(left=max(0.8, min(earliest) / 5))
    for axes in panels:
        axes.set_ylim(-3, 103)
    return figure


def has_population(curves: Sequence[Curve]) -> bool:
    """Whether most of these runs end with a mean, which takes a population that is all feasible."""
    return 2 * sum(np.isfinite(curve.mean[-1]) for curve in curves) > len(curves)


def quartiles_by_count(curves: Sequence[Curve], plan: Plan) -> tuple[np.ndarray, np.ndarray]:
    """Numbers of evaluations, and the three quartiles of the best so far at each."""
    marks = _evaluation_counts(curves)
    return marks, _quartiles(samples_at(curves, "best", "evaluations", marks), plan)


def samples_at(
    curves: Sequence[Curve], sample: str, against: str, points: np.ndarray
) -> np.ndarray:
    """Each curve's latest `sample` at each of the `points`, with a row for each curve.

    `sample` and `against` name fields of `Curve`, and the points are values of the second. A row is
    NaN before its curve's first sample, and holds the last once the curve ends.
    """
    rows = np.empty((len(curves), len(points)))
    for row, curve in zip(rows, curves, strict=True):
        row[:] = Series(getattr(curve, against), getattr(curve, sample)).latest_at(points)
    return rows


def _evaluation_counts(curves: Sequence[Curve]) -> np.ndarray:
    """The numbers of evaluations at which the longest of the curves was sampled."""
    return max((curve.evaluations for curve in curves), key=lambda marks: marks[-1])


def _quartiles(rows: np.ndarray, plan: Plan) -> np.ndarray:
    """The three quartiles of each column, or NaN where too few runs have a score.

    A run that has no score yet counts as the worst, so the quartiles never flatter.
    """
    rows = np.nan_to_num(rows, nan=-np.inf if plan.maximise else np.inf)
    ordered = np.sort(rows, axis=0)
    at = np.array([0.25, 0.5, 0.75]) * (len(rows) - 1)
    below, above = ordered[np.floor(at).astype(int)], ordered[np.ceil(at).astype(int)]
    with np.errstate(invalid="ignore"):  # NumPy's own interpolation spreads an infinity further
        quartiles = below + (at % 1)[:, None] * (above - below)
    return np.where(np.isfinite(quartiles), quartiles, np.nan)


def _draw_band(axes: Axes, x: np.ndarray, quartiles: np.ndarray, look: Look) -> None:
    """Draw the median as a line, in a band between the other two quartiles."""
    low, median, high = quartiles
    axes.fill_between(x, low, high, color=look.colour, alpha=0.14, linewidth=0)
    axes.plot(x, median, markevery=[-1], **look.line)
