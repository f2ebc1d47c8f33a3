"""What tuning tried for one algorithm, and what came of it."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from wsnlab.algorithms import Value
from wsnlab.analysis import _wording as say
from wsnlab.analysis._plots.style import GREY, INK, Look, logarithmic, room_for, sheet, short
from wsnlab.analysis._tuning.gains import feasible_scores, parameter_gain
from wsnlab.analysis._tuning.records import Candidate, Tuning
from wsnlab.studies import Plan

_GAIN = "Difference from the defaults"


def history(tuning: Tuning, look: Look, plan: Plan) -> Figure:
    """Each candidate in turn with the best so far, and the held-out runs of the winner."""
    figure, (search, test) = sheet(2, panel=(3.9, 2.7), bottom=0.9)
    scored = _scored(tuning)
    _draw_candidates(search, tuning, scored, [c.number for c in scored], look)
    if finished := [c for c in scored if not c.pruned]:
        better = np.maximum if plan.maximise else np.minimum
        best = better.accumulate(_gains(finished))
        numbers = [*(c.number for c in finished), tuning.candidates[-1].number]
        search.step(numbers, [*best, best[-1]], where="post", color=look.colour, linewidth=1)
    search.set(title="Training instances", xlabel="Candidate", ylabel=_GAIN)
    search.locator_params(axis="x", integer=True)
    _add_legend(figure, search)
    test.plot(*feasible_scores(tuning), "o", color=look.colour, markersize=3.5, alpha=0.8)
    limits = (*test.get_xlim(), *test.get_ylim())
    ends = min(limits), max(limits)
    name = "Anytime score" if tuning.target == "anytime" else say.score_name(plan)
    test.plot(ends, ends, color=GREY, linewidth=1, zorder=1)
    test.set(xlim=ends, ylim=ends, xlabel=f"{name}, defaults", ylabel=f"{name}, tuned")
    test.set_title(f"Held-out instances ({say.p_clause(tuning.p_value)})")
    return figure


def importances(tuning: Tuning, look: Look, plan: Plan) -> Figure:
    """Plot each searched parameter's gain as a bar with its interval, the largest on top."""
    gains = {one.parameter: parameter_gain(tuning, one, plan.sign) for one in tuning.importance}
    names = sorted(gains, key=lambda name: np.nan_to_num(gains[name].gain, nan=np.inf))
    figure, (axes,) = sheet(panel=(5, 0.2 + 0.28 * len(names)), left=0.3 + room_for(names), top=0.1)
    for row, name in enumerate(names):
        gain, low, high = gains[name]
        if np.isnan(gain):
            axes.text(0, row, " no run in which both had a feasible score", va="center", fontsize=8)
        else:
            axes.barh(row, gain, color=look.colour)
            axes.plot([low, high], [row, row], color=INK, linewidth=1.2)
    axes.axvline(0, color=GREY, linewidth=1)
    axes.set_yticks(range(len(names)), [short(name) for name in names])
    axes.set(xlabel="Held-out score lost when it goes back to its default")
    axes.set_ylim(-0.6, len(names) - 0.4)
    axes.grid(False, axis="y")
    return figure


def effects(tuning: Tuning, look: Look) -> Figure:
    """A panel for each parameter that varied, with every candidate's result against its value."""
    names = varied(tuning)
    figure, panels = sheet(len(names), columns=4, panel=(2.1, 1.9), gap=(0.65, 0.7), bottom=0.9)
    for axes, name in zip(panels, names, strict=True):
        shown = [c for c in _scored(tuning) if name not in c.idle]
        values = [c.parameters[name] for c in shown]
        if any(isinstance(value, str | bool) for value in values):
            choices = sorted(set(map(str, values)))
            _draw_candidates(
                axes, tuning, shown, [choices.index(str(value)) for value in values], look
            )
            axes.set_xticks(range(len(choices)), [short(c, 12) for c in choices], fontsize=7)
            axes.set_xlim(-0.5, len(choices) - 0.5)
        else:
            _draw_candidates(axes, tuning, shown, values, look)
            if name in tuning.logarithmic:
                logarithmic(axes)
        axes.set_xlabel(short(name))
    for axes in panels[::4]:
        axes.set_ylabel(_GAIN)
    _add_legend(figure, panels[0])
    return figure


def varied(tuning: Tuning) -> list[str]:
    """The parameters that differ between the candidates that have a score."""
    scored = _scored(tuning)
    names = scored[0].parameters if scored else ()
    return [
        name
        for name in names
        if len({c.parameters[name] for c in scored if name not in c.idle}) > 1
    ]


def _scored(tuning: Tuning) -> list[Candidate]:
    """The candidates that have a gain over the defaults: not the failed or infeasible."""
    return [candidate for candidate in tuning.candidates if candidate.gain is not None]


def _gains(candidates: Sequence[Candidate]) -> np.ndarray:
    return np.array([candidate.gain for candidate in candidates], float)


def _draw_candidates(
    axes: Axes, tuning: Tuning, scored: Sequence[Candidate], values: Sequence[Value], look: Look
) -> None:
    """Draw each candidate's gain against its entry in `values`, marked by its outcome."""
    x, y = np.array(values, float), _gains(scored)
    pruned = np.array([c.pruned for c in scored], bool)
    numbers = np.array([c.number for c in scored])
    axes.axhline(0, color=GREY, linewidth=1, zorder=1)
    for chosen, label, style in (
        (pruned, "pruned", {"marker": "x", "color": "#aaaaaa", "ms": 3.5}),
        (~pruned, "finished", {"marker": "o", "color": look.colour, "ms": 3.5}),
        (numbers == 0, "defaults", {"marker": "s", "color": "white", "mec": INK, "ms": 6}),
        (numbers == tuning.winner, "winner", {"marker": "*", "color": INK, "ms": 10}),
    ):
        axes.plot(x[chosen], y[chosen], linestyle="", label=label)[0].set(**style)


def _add_legend(figure: Figure, axes: Axes) -> None:
    handles, names = axes.get_legend_handles_labels()
    figure.legend(handles, names, loc="lower left", ncols=4, handletextpad=0.1, columnspacing=0.6)
