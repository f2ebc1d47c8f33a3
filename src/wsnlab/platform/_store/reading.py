"""Reading a study's database of trials, the *store*, into the `Results` that analysis works on.

Each trial becomes a row of the table that is written as runs.csv. Some columns are stored as such.
The rest come from the trial's `Remarks`, a text with its notes, measures and findings, or are
worked out again from its placement.
"""

import functools
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from wsnlab._errors import InputError
from wsnlab.analysis import TRUE_SCORE, Results
from wsnlab.platform._store.database import Store
from wsnlab.platform._store.records import Remarks, placement_from, remarks_from
from wsnlab.problems import Kind, OnSite, TrueScored, TrueScorer
from wsnlab.search import Bound
from wsnlab.sites import has_polygons
from wsnlab.studies import Group, Plan, Scenario, seeds_of

# The columns of the store that go into runs.csv as they are, but for `machine`.
_STORED = (
    "run",
    "initial",
    "score",
    "evaluations",
    "seconds",
    "fine_score",
    "error",
    "machine",
)
# How many instances' scorers of the true area are kept, for other algorithms to reuse.
_KEPT_SCORERS = 256
_FLOATS = dict.fromkeys(("initial", "score", "seconds", "fine_score"), float)


def read_results(store: Store, plan: Plan | None = None) -> Results:
    """The trials of a plan, by default the stored one. They can be read while the store is open."""
    plan = plan or store.plan()
    stop = plan.study.runs
    rows: list[tuple[Any, ...]] = []
    remarks: list[Remarks] = []
    scorer = functools.lru_cache(maxsize=_KEPT_SCORERS)(_true_scorer)
    for group in plan.groups:
        store.check(group.key)
        names = group.scenario.name, group.entrant.label
        for *row, text, blob in store.columns(group.key, (*_STORED, "notes", "placement"), stop):
            rows.append((*names, *row))
            stored = dict(zip(_STORED, row, strict=True))
            placement = None if blob is None else placement_from(blob, text)
            remarks.append(
                _with_derived_measures(remarks_from(text), group, stored, placement, scorer)
            )
    runs = pd.DataFrame(rows, columns=["scenario", "algorithm", *_STORED]).astype(_FLOATS)
    runs.insert(3, "status", np.where(runs["error"].isna(), "ok", "failed"))
    if plan.bound:
        _insert_bounds(runs, store, plan)
    if plan.constrained:
        _insert_violations(runs, remarks)
    machines = store.machines()
    used = runs.pop("machine").dropna().unique()
    findings: dict[str, frozenset[str]] = {}
    for label, remark in zip(runs["algorithm"], remarks, strict=True):
        findings[label] = remark.findings.union(findings.get(label, ()))
    runs, measured = _with_notes_and_measures(runs, remarks, plan)
    keys = {group.key for group in plan.groups}
    return Results(
        plan=plan,
        runs=runs,
        trials=lambda group: store.trials(group.key, stop=stop),
        machines=[machines[key] for key in used],
        tunings=[
            tuning
            for tuning in store.tunings()
            if keys.issuperset(tuning.groups) and tuning.label in {e.label for e in plan.entrants}
        ],
        findings=findings,
        measures=measured,
    )


def _with_derived_measures(
    remarks: Remarks,
    group: Group,
    row: Mapping[str, Any],
    placement: np.ndarray | None,
    scorer: Callable[[Scenario, int, int], TrueScorer | None],
) -> Remarks:
    """A trial's remarks, with the measures and true score that its placement gives.

    Only a trial under an objective stores its measures, and older stores have no true score. On a
    site with polygons that is always worked out again, since an edge may have moved without
    changing a cell, and so without changing the trial's key.
    """
    if placement is None:
        return remarks
    scenario = group.scenario
    kind = scenario.kind
    seeds = seeds_of(group.seed, row["run"])
    measures = kind.measured(seeds, placement, row["score"]) | dict(remarks.measures)
    true = remarks.true_score
    if _has_true_score(kind):
        unhashed_edges = has_polygons(scenario.site) and not scenario.kind_as(OnSite).reads_outlines
        if np.isnan(true) or unhashed_edges:
            score = scorer(scenario, group.seed, row["run"])
            true = score(placement, measures) if score else true
    return replace(remarks, measures=measures, true_score=true)


def _has_true_score(kind: Kind[Any]) -> bool:
    return isinstance(kind, TrueScored) and kind.has_true_score


def _true_scorer(scenario: Scenario, seed: int, run: int) -> TrueScorer | None:
    """What scores a run's placements by the true area.

    It is None if the site has polygons and the `gis` extra is not installed.
    """
    try:
        return scenario.kind_as(TrueScored).true_scorer(seeds_of(seed, run))
    except InputError:
        return None


def _with_notes_and_measures(
    runs: pd.DataFrame, remarks: list[Remarks], plan: Plan
) -> tuple[pd.DataFrame, list[str]]:
    """`runs` with a column for each note and measure, and the measures' names.

    A note with a measure's name keeps its column, unless the study has an objective.
    """
    notes = pd.DataFrame([remark.notes for remark in remarks], index=runs.index)
    builtin = [measure.name for scenario in plan.scenarios for measure in scenario.kind.recorded]
    names = list(dict.fromkeys([*builtin, *plan.weighed]))
    if not plan.weighed:
        names = [name for name in names if name not in notes]
    measures = pd.DataFrame([remark.measures for remark in remarks], runs.index, names, float)
    if any(_has_true_score(scenario.kind) for scenario in plan.scenarios):
        names.append(TRUE_SCORE)
        measures[TRUE_SCORE] = np.array([remark.true_score for remark in remarks], float)
    notes = notes.rename(columns={name: f"{name}_note" for name in (*runs, *names)})
    return runs.join(notes).join(measures), names


def _insert_violations(runs: pd.DataFrame, remarks: list[Remarks]) -> None:
    """Add the columns feasible and violation after score.

    A trial that failed is not feasible, and has no violation.
    """
    violations = np.array([remark.violation or 0.0 for remark in remarks], float)
    violations[runs["status"] != "ok"] = np.nan
    after = list(runs).index("score") + 1
    runs.insert(after, "feasible", violations == 0)
    runs.insert(after + 1, "violation", violations)


def _insert_bounds(runs: pd.DataFrame, store: Store, plan: Plan) -> None:
    """Add the columns bound and bound_attained after seconds. A missing bound is NaN."""
    stored = {s.name: store.bounds(s.key, plan.study.seed) for s in plan.scenarios}
    pairs = zip(runs["scenario"], runs["run"], strict=True)
    bounds = [stored[name].get(run, Bound(np.nan)) for name, run in pairs]
    runs.insert(8, "bound", np.array([bound.value for bound in bounds], float))
    runs.insert(9, "bound_attained", np.array([bound.attained for bound in bounds], bool))
