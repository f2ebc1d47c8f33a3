"""Bringing an MLflow experiment up to date with a store.

MLflow alone knows what it already has: each run is tagged with its identity, and is marked
finished last. So a copy can break off anywhere, and the next one neither repeats nor skips a trial.
"""

import hashlib
import math
import time
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from mlflow import MlflowClient
from mlflow.entities import Metric, Param, RunTag

from wsnlab._names import file_name
from wsnlab.platform._store import Member, Parent, Store
from wsnlab.studies import Trial, key_of, search_seed

CURVE_POINTS = 24
_PARENT, _TRIAL, _STATE = "wsnlab.parent", "wsnlab.trial", "wsnlab.state"
_READ_AT_ONCE = 200


class Mirror:
    """After any error it is out of step with MLflow, and a new one must take its place."""

    def __init__(
        self, client: MlflowClient, store: Store, name: str, artifacts: Path | None
    ) -> None:
        self._client, self._store = client, store
        self._experiment = self._experiment_named(name, artifacts)
        found = self._search(f"tags.`{_PARENT}` LIKE '%'")
        self._parents = {run.data.tags[_PARENT]: run for run in found}
        self._children: dict[str, dict[str, tuple[str, str]]] = {}

    def copy_trials(self, report: Callable[[int], None]) -> int:
        """Send the trials that MLflow lacks, reporting how many are left. Returns how many."""
        backlog = [
            (parent, member, runs)
            for parent in self._store.parents()
            if not self._up_to_date(parent)
            for member in parent.members
            if (runs := self._unsent(parent, member))
        ]
        total = left = sum(len(runs) for *_, runs in backlog)
        machines = self._store.machines()
        for parent, member, runs in backlog:
            for first in range(min(runs), max(runs) + 1, _READ_AT_ONCE):
                for trial in self._store.trials(member.group, first, first + _READ_AT_ONCE):
                    if trial.run in runs:
                        report(left)
                        self._send(parent, member, trial, machines.get(runs[trial.run], {}))
                        left -= 1
        return total

    def close_parents(self) -> None:
        """Give each parent its summary and pictures, once all its trials have been sent."""
        for parent in self._store.parents():
            if self._up_to_date(parent):
                continue
            run_id = self._parent_run(parent).info.run_id
            trials = [
                t for m in parent.members for t in self._store.trials(m.group, 0, parent.runs)
            ]
            self._log(run_id, _summary(parent, trials), _shared(parent), parent.tags)
            for path in self._artifacts(parent):
                folder = path.parent.relative_to(self._store.path.parent)
                self._client.log_artifact(
                    run_id, str(path), folder.as_posix() if folder.name else None
                )
            self._client.set_terminated(run_id)
            self._client.set_tag(run_id, _STATE, self._state(parent))

    def _experiment_named(self, name: str, artifacts: Path | None) -> str:
        experiment = self._client.get_experiment_by_name(name)
        if experiment is None:
            location = artifacts and (artifacts / file_name(name)).as_uri()
            return self._client.create_experiment(
                name, location, {"mlflow.experimentKind": "custom_model_development"}
            )
        if experiment.lifecycle_stage == "deleted":
            self._client.restore_experiment(experiment.experiment_id)
        return experiment.experiment_id

    def _search(self, condition: str) -> Iterator[Any]:
        token = None
        while True:
            page = self._client.search_runs([self._experiment], condition, page_token=token)
            yield from page
            if not (token := page.token):
                return

    def _artifacts(self, parent: Parent) -> list[Path]:
        return [
            path for name in parent.artifacts if (path := self._store.path.parent / name).is_file()
        ]

    def _state(self, parent: Parent) -> str:
        trials = [self._store.columns(m.group, ("run", "error")) for m in parent.members]
        files = [hashlib.sha256(path.read_bytes()).hexdigest() for path in self._artifacts(parent)]
        return key_of(parent.runs, dict(parent.tags), trials, files)

    def _up_to_date(self, parent: Parent) -> bool:
        run = self._parents.get(parent.id)
        return bool(
            run and _STATE in run.data.tags and run.data.tags[_STATE] == self._state(parent)
        )

    def _parent_run(self, parent: Parent) -> Any:
        if parent.id not in self._parents:
            tags = {_PARENT: parent.id}
            self._parents[parent.id] = self._client.create_run(
                self._experiment, tags=tags, run_name=parent.name
            )
            self._children[parent.id] = {}
        return self._parents[parent.id]

    def _children_of(self, parent: Parent) -> dict[str, tuple[str, str]]:
        """Each trial's run and its status."""
        run_id = self._parent_run(parent).info.run_id
        if parent.id not in self._children:
            self._children[parent.id] = {
                run.data.tags[_TRIAL]: (run.info.run_id, run.info.status)
                for run in self._search(f"tags.`mlflow.parentRunId` = '{run_id}'")
                if _TRIAL in run.data.tags
            }
        return self._children[parent.id]

    def _unsent(self, parent: Parent, member: Member) -> dict[int, str]:
        """The runs to send, each with the machine that computed it."""
        stored = self._store.columns(member.group, ("run", "error", "machine"))
        children = self._children_of(parent) if stored else {}
        return {
            run: machine
            for run, error, machine in stored
            if children.get(f"{member.group}/{run}", ("", ""))[1] != _status(error)
        }

    def _send(
        self, parent: Parent, member: Member, trial: Trial, machine: Mapping[str, str]
    ) -> None:
        children, identity = self._children_of(parent), f"{member.group}/{trial.run}"
        tags = {f"version.{name}": text for name, text in machine.items()}
        if identity in children:
            run_id = children[identity][0]
            tags["error"] = trial.error or ""
        else:
            own = {_TRIAL: identity, "mlflow.parentRunId": self._parent_run(parent).info.run_id}
            where = f", {member.scenario}" if len(parent.members) > 1 else ""
            name = f"{parent.name}{where}, run {trial.run}"
            run_id = self._client.create_run(self._experiment, tags=own, run_name=name).info.run_id
            tags |= {"error": trial.error} if trial.error else {}
        seed = search_seed(parent.seed, trial.run, parent.algorithm)
        self._log(
            run_id, _scores(trial), {**member.settings, "run": trial.run, "search_seed": seed}, tags
        )
        self._client.set_terminated(run_id, _status(trial.error))
        children[identity] = run_id, _status(trial.error)

    def _log(
        self,
        run_id: str,
        points: list[tuple[str, float, int]],
        params: Mapping[str, Any],
        tags: Mapping[str, str],
    ) -> None:
        now = int(time.time() * 1000)
        self._client.log_batch(
            run_id,
            [
                Metric(key, float(value), now, int(step))
                for key, value, step in points
                if math.isfinite(value)
            ],
            [Param(key, str(value)) for key, value in params.items()],
            [RunTag(key, value) for key, value in tags.items()],
        )


def _status(error: str | None) -> str:
    return "FAILED" if error else "FINISHED"


def _shared(parent: Parent) -> dict[str, Any]:
    """The settings that all members have alike."""
    first, *others = (member.settings for member in parent.members)
    return {key: value for key, value in first.items() if all(o.get(key) == value for o in others)}


def _thinned(count: int) -> np.ndarray:
    return np.unique(np.linspace(0, count - 1, CURVE_POINTS).round().astype(int))


def _scores(trial: Trial) -> list[tuple[str, float, int]]:
    if not trial.curve:
        return []
    names = ("initial", "score", "fine_score", "evaluations", "seconds")
    values = {**trial.notes, **{name: getattr(trial, name) for name in names}}
    steps, best = trial.curve.evaluations, trial.curve.best
    curve = [("best_so_far", best[i], steps[i]) for i in _thinned(len(steps))]
    return [(name, value, 0) for name, value in values.items()] + curve


def _summary(parent: Parent, trials: list[Trial]) -> list[tuple[str, float, int]]:
    curves = [trial.curve for trial in trials if trial.curve]
    values = {"runs": float(len(curves)), "failed": float(len(trials) - len(curves))}
    if not curves:
        return [(name, value, 0) for name, value in values.items()]
    scores = np.array([trial.score for trial in trials if trial.curve])
    low, high = scores.min(), scores.max()
    values |= {
        "mean": scores.mean(),
        "std": scores.std(ddof=1) if len(scores) > 1 else math.nan,
        "best": high if parent.maximise else low,
        "worst": low if parent.maximise else high,
        "initial": np.mean([trial.initial for trial in trials if trial.curve]),
        "seconds": np.mean([trial.seconds for trial in trials if trial.curve]),
    }
    steps = max((curve.evaluations for curve in curves), key=lambda marks: marks[-1])
    steps = steps[_thinned(len(steps))]
    mean = np.mean(
        [c.best[np.searchsorted(c.evaluations, steps, "right") - 1] for c in curves], axis=0
    )
    points = [("mean_best_so_far", value, step) for value, step in zip(mean, steps, strict=True)]
    return [(name, value, 0) for name, value in values.items()] + points
