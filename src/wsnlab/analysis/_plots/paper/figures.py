"""Which figures a study has for a paper, with their captions."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure

from wsnlab.analysis import _wording as say
from wsnlab.analysis._comparison import Comparison, by_scenario, overall
from wsnlab.analysis._plots.fronts import pairs_of
from wsnlab.analysis._plots.paper import charts
from wsnlab.analysis._plots.paper.column import column, print_looks
from wsnlab.analysis._plots.paper.ground import trial_map
from wsnlab.analysis._plots.solutions import draw_own_plot, has_own_plot
from wsnlab.analysis._plots.style import Looks
from wsnlab.analysis._plots.sweep import SweepLayout
from wsnlab.analysis._results import Results
from wsnlab.analysis._selection import (
    curves_of,
    drawn_scenarios,
    fronts_of,
    mapped,
    mean_bound,
    median_of,
    outcome_of,
    scored_in,
    sensitivities,
)
from wsnlab.analysis._statistics import ALPHA
from wsnlab.problems import Mapped

_PLOT_HEIGHT = 3.0  # inches


@dataclass(frozen=True, eq=False)
class PaperFigure:
    """A figure with its caption. The parts of `name` are joined into its file's name."""

    name: Sequence[str]
    figure: Figure
    caption: str


def paper_figures(results: Results) -> Iterator[PaperFigure]:
    """Draw a study's figures: those across its scenarios, and then each scenario's own."""
    plan = results.plan
    looks = print_looks(results.labels)
    several = len(plan.scenarios) > 1
    if several and not plan.mixes_scores:
        sweep = SweepLayout.of(plan)
        for title, points in sweep.panels.items():
            name, caption = ["sweep"], "Mean scores, with 95% intervals."
            if title:
                name.append(title)
                caption = f"{title}. {caption}"
            yield PaperFigure(name, charts.sweep(results, sweep.key, points, looks), caption)
    if several:
        yield from _ranks(overall(results), " Each run's are averaged over the scenarios first.")
    for scenario in drawn_scenarios(results):
        for paper_figure in _of_scenario(results, scenario, looks):
            named = PaperFigure(
                [scenario, *paper_figure.name],
                paper_figure.figure,
                f"{scenario}. {paper_figure.caption}",
            )
            yield named if several else paper_figure


def _of_scenario(results: Results, scenario: str, looks: Looks) -> Iterator[PaperFigure]:
    """Draw the figures of one of the `drawn_scenarios`."""
    plan = results.plan.within(scenario)
    comparison = by_scenario(results)[scenario]
    if not (scored := scored_in(results, scenario)):
        return
    curves = curves_of(scored)
    runs = say.counted(plan.study.runs, "run")
    if any(len(curve.best) > 1 for some in curves.values() for curve in some):
        bands = ", with a band between the quartiles" if len(curves) <= charts.MOST_BANDS else ""
        caption = f"The best score so far: its median over {runs}{bands}."
        yield PaperFigure(["convergence"], charts.convergence(curves, looks, plan), caption)
    setting = next(iter(scored)).scenario
    if setting.kind.tradeoff and curves:
        caption = f"Median attainment: at least half of the {runs} have a point as good."
        if results.has_infeasible(scenario):
            caption += " Infeasible trials have no front, and are left out."
        for pair in pairs_of(setting.kind.tradeoff):
            figure = charts.front(fronts_of(scored), setting, pair, looks)
            yield PaperFigure(["front"], figure, caption)
    finals = results.paired(scenario)[comparison.order]
    bound = mean_bound(results, scenario)
    caption = f"Final scores over {runs}: range, quartiles, median (bar) and mean (diamond)."
    if np.isnan(finals.to_numpy()).any():
        caption += " Trials with no score, or no feasible one, are left out."
    yield PaperFigure(["scores"], charts.scores(finals, plan, bound), caption)
    yield from _ranks(comparison)
    for swept in sensitivities(plan):
        caption = f"The mean score of {swept.base} against {swept.parameter}, with 95% intervals."
        yield PaperFigure(
            ["sensitivity", swept.key], charts.sensitivity(results, swept, scenario), caption
        )
    if not (isinstance(setting.kind, Mapped) or has_own_plot(setting.kind)):
        return
    for group, trials in mapped(plan, scored, comparison.order[0]).items():
        trial, label = median_of(trials), group.entrant.label
        outcome = outcome_of(group.scenario, trial)
        if trial.front:
            outcome += ". Its knee is shown"
        if has_own_plot(setting.kind):
            figure, axes = column(_PLOT_HEIGHT)
            draw_own_plot(axes, group, trial)
        else:
            figure = trial_map(group, trial)
        yield PaperFigure(["map", label], figure, f"The median run of {label}: {outcome}.")


def _ranks(comparison: Comparison, basis: str = "") -> Iterator[PaperFigure]:
    """Draw the mean ranks, if Friedman's test applies. `basis` goes into the caption."""
    if test := comparison.friedman:
        reading = "Bars that do not overlap differ by Nemenyi's test."
        if test.p_value >= ALPHA:
            reading = "So no difference is shown. A bar is one critical difference long."
        caption = f"Mean ranks over {test.runs} runs.{basis} Friedman's test gives"
        figure = charts.ranks(comparison.order, test)
        yield PaperFigure(["ranks"], figure, f"{caption} {say.p_clause(test.p_value)}. {reading}")
