"""The part of the page that shows each scenario by itself."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from wsnlab.analysis import _wording as say
from wsnlab.analysis._comparison import Comparison, by_scenario
from wsnlab.analysis._plots import fronts, logs, maps, progress, scores
from wsnlab.analysis._plots.solutions import solutions_legend
from wsnlab.analysis._plots.style import Looks
from wsnlab.analysis._report.gallery import Gallery, PageImage
from wsnlab.analysis._report.section import Block, Maps, Section
from wsnlab.analysis._results import Results
from wsnlab.analysis._selection import (
    Scored,
    curves_of,
    drawn_scenarios,
    fronts_of,
    logs_of,
    mapped,
    mean_bound,
    median_of,
    scored_in,
)
from wsnlab.analysis._summary import summarise
from wsnlab.analysis._tables import pairs_table, scores_table
from wsnlab.analysis._verdicts import verdict
from wsnlab.problems import Mapped
from wsnlab.studies import Plan, Trial

_MOST_LOGS = 18
# Of each algorithm, the curves and placements of so many trials are read, to bound the memory.
_MOST_TRIALS = 1000


def scenario_sections(results: Results, looks: Looks, gallery: Gallery) -> Iterator[Section]:
    """A section for each scenario, or for a sample of many, with tables and plots."""
    plan = results.plan
    comparisons = by_scenario(results)
    summary = summarise(results)
    drawn = drawn_scenarios(results)
    several = len(plan.scenarios) > 1
    if len(drawn) < len(plan.scenarios):
        note = (
            f"Of the {len(plan.scenarios):,} scenarios, {len(comparisons)} have tables below and "
            f"{len(drawn)} have pictures too, evenly spaced. summary.csv has them all."
        )
        yield Section("Each scenario", [note])
    for name, comparison in comparisons.items():
        own = plan.within(name)
        blocks: list[Block] = [say.quoting(verdict(comparison, own), plan)] if several else []
        blocks.append(scores_table(results, summary[summary["scenario"] == name]))
        if comparison.pairs:
            blocks.append(pairs_table(comparison, own))
        if name in drawn and comparison.order:
            blocks += _pictures(results, name, comparison, looks, gallery)
        yield Section(name if several else "Results", blocks, folded=several)


def ranking(
    comparison: Comparison, name: list[str], looks: Looks, gallery: Gallery, basis: str = ""
) -> Iterator[PageImage]:
    """The critical-difference diagram, where there are algorithms and runs enough for one."""
    if test := comparison.friedman:
        caption = (
            f"Mean ranks over {test.runs} runs; 1 is best.{basis} Friedman's test gives "
            f"{say.p_clause(test.p_value)}. A bar joins those that Nemenyi's test cannot tell "
            "apart. The verdict comes from the paired tests."
        )
        yield gallery.add(
            partial(scores.critical_difference, comparison.order, test, looks), name, caption
        )


def _pictures(
    results: Results, scenario: str, comparison: Comparison, looks: Looks, gallery: Gallery
) -> Iterator[Block]:
    """One scenario's plots: fronts, final scores, ranks, progress and maps."""
    plan = results.plan.within(scenario)
    prefix = [scenario] if len(results.plan.scenarios) > 1 else []
    scored = scored_in(results, scenario, _MOST_TRIALS)
    bound = mean_bound(results, scenario)
    if found := fronts_of(scored):
        caption = (
            f"The fronts of the first {fronts.MOST_RUNS} runs, as dots. A line is the median "
            "attainment: at least half of all the runs have a point as good."
        )
        if results.has_infeasible(scenario):
            caption += " Infeasible trials have no front, and are left out."
        groups = [(scenario, label) for label in found]
        figure = partial(fronts.fronts, found, next(iter(scored)).scenario, looks)
        yield gallery.add(figure, [*prefix, "front"], caption, groups)
    finals = results.paired(scenario)[comparison.order]
    figure = partial(scores.distributions, finals, looks, say.score_name(plan), bound)
    caption = "Final scores: range, quartiles, median (bar), mean (diamond) and up to 100 runs."
    if results.has_infeasible(scenario):
        caption += " Infeasible trials are left out."
    yield gallery.add(figure, [*prefix, "scores"], caption)
    yield from ranking(comparison, [*prefix, "ranks"], looks, gallery)
    if plan.study.runs > _MOST_TRIALS:
        yield f"The pictures below, and any fronts, are of the first {_MOST_TRIALS:,} scored runs."
    yield from _progress(scored, prefix, plan, looks, gallery)
    if series := logs_of(scored):
        shown = dict(list(series.items())[:_MOST_LOGS])
        caption = "What was logged: its median over the runs, and a band between the quartiles."
        if len(shown) < len(series):
            caption += f" These are the first {len(shown)} of {len(series)} names."
        yield gallery.add(partial(logs.logged, shown, looks), [*prefix, "logs"], caption)
    yield _maps(mapped(plan, scored, comparison.order[0]), prefix, gallery)


def _progress(
    scored: Scored, prefix: list[str], plan: Plan, looks: Looks, gallery: Gallery
) -> Iterator[PageImage]:
    """The plots of how one scenario's searches went. `prefix` starts their files' names."""
    if not (curves := curves_of(scored)):
        return
    if any(len(curve.best) > 1 for runs in curves.values() for curve in runs):
        caption = (
            "The best score so far: its median over the runs, and a band between the quartiles."
        )
        if any(trial.violation for trials in scored.values() for trial in trials):
            caption += " Infeasible trials are left out."
        groups = [(group.scenario.name, group.entrant.label) for group in scored]
        figure = partial(progress.convergence, curves, looks, plan)
        yield gallery.add(figure, [*prefix, "convergence"], caption, groups)
    target = float(np.median([curve.best[-1] for runs in curves.values() for curve in runs]))
    caption = (
        "The share of runs that reach a target. Where there is a search to follow, the right panel "
        "takes the median of all final scores as the target."
    )
    tried = {g.entrant.label: _runs_behind(trials, plan) for g, trials in scored.items()}
    figure = partial(progress.attainment, curves, target, tried, looks, plan)
    yield gallery.add(figure, [*prefix, "attainment"], caption)
    with_population = {label: c for label, c in curves.items() if progress.has_population(c)}
    if with_population:
        caption = "The population's mean beside the best so far, as medians over the runs."
        figure = partial(progress.population, with_population, looks, plan)
        yield gallery.add(figure, [*prefix, "population"], caption)


def _runs_behind(scored: Sequence[Trial], plan: Plan) -> int:
    """How many runs it took to get these trials with a score: all, unless they are a first part."""
    return scored[-1].run + 1 if len(scored) == _MOST_TRIALS else plan.study.runs


def _maps(scored: Scored, prefix: list[str], gallery: Gallery) -> Maps:
    """A picture of the median run of each group, under one caption."""
    pictures = []
    for group, trials in scored.items():
        label = group.entrant.label
        figure = partial(maps.trial_map, group, median_of(trials))
        name = [*prefix, "map", label]
        caption = f"The median run of {label}"
        pictures.append(gallery.add(figure, name, caption, [(group.scenario.name, label)]))
    kind = next(iter(scored)).scenario.kind
    legend = f"{kind.legend}." if isinstance(kind, Mapped) else solutions_legend(kind)
    caption = f"Median runs: {legend}"
    if fronts_of(scored):
        caption += " Of a front, the knee is shown."
    if any(group.entrant.name == "virtual-force" for group in scored):
        caption += " For virtual-force, arrows show each sensor's next step, enlarged."
    return Maps(caption, pictures)
