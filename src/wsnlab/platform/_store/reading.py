"""From the store to what analysis works on."""

from typing import Any

import numpy as np
import pandas as pd

from wsnlab.analysis import Results
from wsnlab.coverage import Bound
from wsnlab.platform._store.database import Store
from wsnlab.platform._store.records import notes_from
from wsnlab.studies import Plan

_STORED = (
    "run",
    "initial",
    "score",
    "evaluations",
    "seconds",
    "fine_score",
    "error",
    "notes",
    "machine",
)
_FLOATS = dict.fromkeys(("initial", "score", "seconds", "fine_score"), float)


def read_results(store: Store, plan: Plan | None = None) -> Results:
    """The trials of a plan, by default the stored one. They can be read while the store is open."""
    plan = plan or store.plan()
    stop = plan.study.runs
    rows: list[tuple[Any, ...]] = []
    for group in plan.groups:
        names = group.scenario.name, group.entrant.label
        rows += [(*names, *row) for row in store.columns(group.key, _STORED, stop)]
    runs = pd.DataFrame(rows, columns=["scenario", "algorithm", *_STORED]).astype(_FLOATS)
    runs.insert(3, "status", np.where(runs["error"].isna(), "ok", "failed"))
    if plan.bound:
        _insert_bounds(runs, store, plan)
    machines, used = store.machines(), runs.pop("machine").dropna().unique()
    entries = [notes_from(text) for text in runs.pop("notes")]
    notes = pd.DataFrame([own for own, _ in entries], index=runs.index)
    findings: dict[str, frozenset[str]] = {}
    for label, (_, found) in zip(runs["algorithm"], entries, strict=True):
        findings[label] = found.union(findings.get(label, ()))
    keys = {group.key for group in plan.groups}
    return Results(
        plan=plan,
        runs=runs.join(notes.rename(columns={name: f"{name}_note" for name in runs})),
        trials=lambda group: store.trials(group.key, stop=stop),
        machines=[machines[key] for key in used],
        tunings=[
            tuning
            for tuning in store.tunings()
            if keys.issuperset(tuning.groups) and tuning.label in {e.label for e in plan.entrants}
        ],
        findings=findings,
    )


def _insert_bounds(runs: pd.DataFrame, store: Store, plan: Plan) -> None:
    stored = {s.name: store.bounds(s.key, plan.study.seed) for s in plan.scenarios}
    pairs = zip(runs["scenario"], runs["run"], strict=True)
    bounds = [stored[name].get(run, Bound(np.nan)) for name, run in pairs]
    runs.insert(8, "bound", np.array([bound.value for bound in bounds], float))
    runs.insert(9, "bound_attained", np.array([bound.attained for bound in bounds], bool))
