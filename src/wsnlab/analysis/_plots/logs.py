"""The plot of the series that algorithms recorded with `problem.log`."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

from wsnlab.analysis._plots.style import Looks, sheet, short
from wsnlab.search import Series

# For each name that was logged, and each label that logged it: its series in each run.
Logs = Mapping[str, Mapping[str, Sequence[Series]]]
_MOST_POINTS = 200


def logged(logs: Logs, looks: Looks) -> Figure:
    """A panel for each name, with each label's median over the runs and its quartiles."""
    labels = {label for by_label in logs.values() for label in by_label}
    key = {label: look for label, look in looks.items() if label in labels}
    figure, panels = sheet(len(logs), key=key)
    for axes, (name, by_label) in zip(panels, logs.items(), strict=True):
        for label, runs in by_label.items():
            marks, (low, median, high) = quartiles_of(runs)
            axes.fill_between(marks, low, high, color=looks[label].colour, alpha=0.14, linewidth=0)
            axes.plot(marks, median, markevery=[-1], **looks[label].line)
        axes.set(xlabel="Evaluations", ylabel=short(name))
    return figure


def quartiles_of(runs: Sequence[Series]) -> tuple[np.ndarray, np.ndarray]:
    """Numbers of evaluations, and at each the quartiles of the runs' latest finite values."""
    marks = np.unique(np.concatenate([series.evaluations for series in runs]))
    marks = marks[np.unique(np.linspace(0, marks.size - 1, _MOST_POINTS).round().astype(int))]
    rows = np.array([series.latest_at(marks) for series in runs])
    rows[~np.isfinite(rows)] = np.nan
    known = ~np.isnan(rows).all(axis=0)
    quartiles = np.full((3, marks.size), np.nan)
    if known.any():
        quartiles[:, known] = np.nanquantile(rows[:, known], [0.25, 0.5, 0.75], axis=0)
    return marks, quartiles
