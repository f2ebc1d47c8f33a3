"""Choosing the scenarios, trials and curves that a study's plots show. This needs no matplotlib.

A *group* is the trials of one algorithm, known by its *label*, on one scenario. A *map* is the
picture of one trial's final placement. A *suite* is a versioned benchmark study, in which only the
leading algorithm and the user's own, the plug-ins, get maps.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from wsnlab.analysis._comparison import by_scenario, evenly
from wsnlab.analysis._results import Results
from wsnlab.search import Curve, Front, Series
from wsnlab.studies import Group, Plan, Scenario, Trial, variants_of

# Drawing takes most of a report's time, so a large study has pictures for some scenarios only.
MOST_DRAWN_SCENARIOS, MOST_DRAWN_GROUPS = 18, 120
# The most lines in a plot of the score against a swept parameter.
_MOST_LINES = 12

# The trials that have a score, for each group of one scenario.
Scored = Mapping[Group, Sequence[Trial]]


def drawn_scenarios(results: Results) -> list[str]:
    """The names of the scenarios that get pictures: all, or an even sample of many."""
    maps = len(results.labels)
    if results.plan.study.suite:
        maps = 1 + sum(not entrant.builtin for entrant in results.plan.entrants)
    return evenly(list(by_scenario(results)), min(MOST_DRAWN_SCENARIOS, MOST_DRAWN_GROUPS // maps))


def mapped(plan: Plan, scored: Scored, leader: str) -> Scored:
    """The groups of a scenario that get a map: all, or in a suite its leader and the plug-ins."""
    if not plan.study.suite:
        return scored
    return {
        group: trials
        for group, trials in scored.items()
        if not group.entrant.builtin or group.entrant.label == leader
    }


def scored_in(results: Results, scenario: str, most: int | None = None) -> Scored:
    """The trials that have a score, or the first `most` of them, of each group that has any."""
    scored = {}
    for group in results.plan.groups:
        if group.scenario.name == scenario:
            trials = list(islice((trial for trial in results.trials(group) if trial.curve), most))
            if trials:
                scored[group] = trials
    return scored


def curves_of(scored: Scored) -> dict[str, list[Curve]]:
    """The convergence curves of the trials that ended feasible, for each label that has any."""
    curves = {
        group.entrant.label: [t.curve for t in trials if t.curve and not t.violation]
        for group, trials in scored.items()
    }
    return {label: runs for label, runs in curves.items() if runs}


def logs_of(scored: Scored) -> dict[str, dict[str, list[Series]]]:
    """For each name that was logged, and each label that logged it: its series in each run."""
    logs: dict[str, dict[str, list[Series]]] = {}
    for group, trials in scored.items():
        for trial in trials:
            for name, series in trial.logs.items():
                logs.setdefault(name, {}).setdefault(group.entrant.label, []).append(series)
    return logs


def fronts_of(scored: Scored) -> dict[str, list[Front]]:
    """Each label's Pareto fronts. There are none unless the scenario is a trade-off."""
    found = {g.entrant.label: [t.front for t in trials if t.front] for g, trials in scored.items()}
    return {label: fronts for label, fronts in found.items() if fronts}


def outcome_of(scenario: Scenario, trial: Trial) -> str:
    """A trial's score as a phrase, from its record, since a stored study lacks its plug-ins."""
    if trial.violation:
        return f"infeasible by {trial.violation:.4g}"
    return scenario.measure.phrase.format(trial.score)


def median_of(trials: Sequence[Trial]) -> Trial:
    """The feasible trial with the median score, or if none is feasible the median violation."""
    ordered = sorted((trial for trial in trials if not trial.violation), key=lambda t: t.score)
    if not ordered:
        ordered = sorted(trials, key=lambda trial: trial.violation or 0.0)
    return ordered[(len(ordered) - 1) // 2]


def mean_bound(results: Results, scenario: str) -> float:
    """The mean over the runs of a scenario's bound, or NaN if it has none."""
    if not results.plan.bound:
        return np.nan
    return float(results.paired(scenario, "bound").max(axis="columns").mean())


@dataclass(frozen=True)
class Sensitivity:
    """One swept parameter of one algorithm, with its `values` as the study gives them.

    `base` is the algorithm's label without the swept values. `lines` has, for each setting of its
    other swept parameters, the label at each value.
    """

    base: str
    parameter: str
    values: Sequence[Any]
    lines: Mapping[str, Sequence[str]]

    @property
    def key(self) -> str:
        """The parameter as `[sweep]` names it: "LABEL.parameter"."""
        return f"{self.base}.{self.parameter}"

    @property
    def drawn_lines(self) -> dict[str, Sequence[str]]:
        """All the `lines`, or an even sample of many."""
        return {rest: self.lines[rest] for rest in evenly(list(self.lines), _MOST_LINES)}


def sensitivities(plan: Plan) -> Iterator[Sensitivity]:
    """Each swept parameter of each algorithm of the study."""
    if not any("." in key for key in plan.study.sweep):
        return
    variants = list(zip(variants_of(plan.study), plan.entrants, strict=True))
    for index in range(len(plan.study.algorithm)):
        own = [(variant, entrant) for variant, entrant in variants if variant.index == index]
        first_variant, _ = own[0]
        for name, key in first_variant.origins.items():
            lines: dict[str, list[str]] = {}
            for variant, entrant in own:
                rest = ", ".join(f"{k}={v}" for k, v in variant.swept.items() if k != name)
                lines.setdefault(rest, []).append(entrant.label)
            yield Sensitivity(first_variant.base, name, plan.study.sweep[key], lines)
