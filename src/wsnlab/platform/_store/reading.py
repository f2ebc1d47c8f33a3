"""From the store to what analysis works on."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from wsnlab.analysis import Results
from wsnlab.platform._store.database import Store
from wsnlab.platform._store.records import Remarks, placement_from, remarks_from
from wsnlab.referee import Bound
from wsnlab.studies import Group, Plan, seeds_of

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
_FLOATS = dict.fromkeys(("initial", "score", "seconds", "fine_score"), float)


def read_results(store: Store, plan: Plan | None = None) -> Results:
    """The trials of a plan, by default the stored one. They can be read while the store is open."""
    plan = plan or store.plan()
    stop = plan.study.runs
    rows: list[tuple[Any, ...]] = []
    remarks: list[Remarks] = []
    for group in plan.groups:
        names = group.scenario.name, group.entrant.label
        for *row, text, placement in store.columns(
            group.key, (*_STORED, "notes", "placement"), stop
        ):
            rows.append((*names, *row))
            notes, found, measures = remarks_from(text)
            measures = measures or _measured(group, dict(zip(_STORED, row, strict=True)), placement)
            remarks.append(Remarks(notes, found, measures))
    runs = pd.DataFrame(rows, columns=["scenario", "algorithm", *_STORED]).astype(_FLOATS)
    runs.insert(3, "status", np.where(runs["error"].isna(), "ok", "failed"))
    if plan.bound:
        _insert_bounds(runs, store, plan)
    machines, used = store.machines(), runs.pop("machine").dropna().unique()
    findings: dict[str, frozenset[str]] = {}
    for label, remark in zip(runs["algorithm"], remarks, strict=True):
        findings[label] = remark.findings.union(findings.get(label, ()))
    runs, measured = _joined(runs, remarks, plan)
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


def _measured(group: Group, row: Mapping[str, Any], placement: bytes | None) -> dict[str, float]:
    """Without an objective no measure is stored, since the placement and the score tell them."""
    if placement is None:
        return {}
    seeds = seeds_of(group.seed, row["run"])
    return group.scenario.kind.measured(seeds, placement_from(placement), row["score"])


def _joined(
    runs: pd.DataFrame, remarks: list[Remarks], plan: Plan
) -> tuple[pd.DataFrame, list[str]]:
    """With a column for each note and measure, and the names of the measures' columns.

    A note with a measure's name keeps its column, unless the study has an objective.
    """
    notes = pd.DataFrame([remark.notes for remark in remarks], index=runs.index)
    named = plan.weighed
    builtin = [measure.name for measure in plan.study.problem.declaration.measures]
    names = [name for name in dict.fromkeys([*builtin, *named]) if named or name not in notes]
    measures = pd.DataFrame([remark.measures for remark in remarks], runs.index, names, float)
    notes = notes.rename(columns={name: f"{name}_note" for name in (*runs, *names)})
    return runs.join(notes).join(measures), names


def _insert_bounds(runs: pd.DataFrame, store: Store, plan: Plan) -> None:
    stored = {s.name: store.bounds(s.key, plan.study.seed) for s in plan.scenarios}
    pairs = zip(runs["scenario"], runs["run"], strict=True)
    bounds = [stored[name].get(run, Bound(np.nan)) for name, run in pairs]
    runs.insert(8, "bound", np.array([bound.value for bound in bounds], float))
    runs.insert(9, "bound_attained", np.array([bound.attained for bound in bounds], bool))
