"""Reading a study's database of trials, the *store*, into the `Results` that analysis works on.

Each trial becomes a row of the table that is written as runs.csv. Some columns are stored as such.
The rest come from the trial's `Remarks`, a text with its notes, measures and findings, or are
worked out again from its placement.
"""

import functools
from collections.abc import Callable, Mapping, Sequence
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
_ROWS_IN_A_FRAME = 20_000
_FLOATS = dict.fromkeys(("initial", "score", "seconds", "fine_score"), float)


class _Gathered:
    """The rows of three tables: the stored columns, the notes, and the measures.

    Rows are turned into a frame every so often, since as Python's objects they take ten times the
    memory. `findings` has all those of each label's trials.
    """

    def __init__(self) -> None:
        self.findings: dict[str, frozenset[str]] = {}
        self._rows: list[tuple[Any, ...]] = []
        self._remarks: list[Remarks] = []
        self._frames: list[tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]] = []

    def add(self, group: Group, stored: Sequence[Any], remarks: Remarks) -> None:
        """Add one trial, with its `_STORED` columns."""
        if len(self._rows) == _ROWS_IN_A_FRAME:
            self._frame_rows()
        label = group.entrant.label
        self._rows.append((group.scenario.name, label, *stored, remarks.violation or 0.0))
        self._remarks.append(replace(remarks, logs={}) if remarks.logs else remarks)
        self.findings[label] = remarks.findings.union(self.findings.get(label, ()))

    def tables(self) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
        """The three whole tables. The first ends with `violation`, and the last with TRUE_SCORE."""
        self._frame_rows()
        stored, notes, measures = (
            pd.concat(frames, ignore_index=True) for frames in zip(*self._frames, strict=True)
        )
        self._frames.clear()
        return stored.infer_objects(), notes, measures

    def _frame_rows(self) -> None:
        columns = ["scenario", "algorithm", *_STORED, "violation"]
        stored = pd.DataFrame(self._rows, columns=columns).astype(_FLOATS)
        notes = pd.DataFrame([one.notes for one in self._remarks], stored.index)
        measures = pd.DataFrame([one.measures for one in self._remarks], stored.index, dtype=float)
        measures[TRUE_SCORE] = np.array([one.true_score for one in self._remarks], float)
        self._frames.append((stored, notes, measures))
        self._rows, self._remarks = [], []


def read_results(store: Store, plan: Plan | None = None) -> Results:
    """The trials of a plan, by default the stored one. They can be read while the store is open."""
    plan = plan or store.plan()
    stop = plan.study.runs
    gathered = _Gathered()
    scorer = functools.lru_cache(maxsize=_KEPT_SCORERS)(_true_scorer)
    for group in plan.groups:
        store.check(group.key)
        for page in store.pages(group.key, (*_STORED, "notes", "placement"), stop):
            for *row, text, blob in page:
                stored = dict(zip(_STORED, row, strict=True))
                placement = None if blob is None else placement_from(blob, text)
                remarks = _with_derived_measures(
                    remarks_from(text), group, stored, placement, scorer
                )
                gathered.add(group, row, remarks)
    runs, notes, measures = gathered.tables()
    violations = runs.pop("violation")
    runs.insert(3, "status", np.where(runs["error"].isna(), "ok", "failed"))
    if plan.bound:
        _insert_bounds(runs, store, plan)
    if plan.constrained:
        _insert_violations(runs, violations)
    machines = store.machines()
    used = runs.pop("machine").dropna().unique()
    runs, measured = _with_notes_and_measures(runs, notes, measures, plan)
    keys = {group.key for group in plan.groups}
    return Results(
        plan=plan,
        runs=runs,
        trials=lambda group: store.each_trial(group.key, stop),
        machines=[machines[key] for key in used],
        tunings=[
            tuning
            for tuning in store.tunings()
            if keys.issuperset(tuning.groups) and tuning.label in {e.label for e in plan.entrants}
        ],
        findings=gathered.findings,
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
    runs: pd.DataFrame, notes: pd.DataFrame, measures: pd.DataFrame, plan: Plan
) -> tuple[pd.DataFrame, list[str]]:
    """`runs` with a column for each note and measure, and the measures' names.

    A note with a measure's name keeps its column, unless the study has an objective.
    """
    builtin = [measure.name for scenario in plan.scenarios for measure in scenario.kind.recorded]
    names = list(dict.fromkeys([*builtin, *plan.weighed]))
    if not plan.weighed:
        names = [name for name in names if name not in notes]
    if any(_has_true_score(scenario.kind) for scenario in plan.scenarios):
        names.append(TRUE_SCORE)
    notes = notes.rename(columns={name: f"{name}_note" for name in (*runs, *names)})
    return runs.join(notes).join(measures.reindex(columns=names).astype(float)), names


def _insert_violations(runs: pd.DataFrame, stored: pd.Series) -> None:
    """Add the columns feasible and violation after score.

    A trial that failed is not feasible, and has no violation.
    """
    violations = stored.to_numpy(float, copy=True)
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
