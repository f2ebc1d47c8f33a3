"""One MLflow experiment, through MLflow's client."""

import time
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mlflow import MlflowClient
from mlflow.entities import Metric, Param, RunTag

from wsnlab._names import file_name
from wsnlab.platform._tracking.entries import CHILD_OF_TAG, PARENT_TAG, TRIAL_TAG, Entry


@dataclass(frozen=True)
class Child:
    """The run of the trial with that identity."""

    trial: str
    run_id: str
    status: str


class Experiment:
    """A run is created with its identity and given its status last, so a half-made one shows."""

    # How many trials to hand to `add` at once.
    batch = 16

    def __init__(self, uri: str, name: str, artifacts: Path | None) -> None:
        """`artifacts` is where files go if no server keeps them. A server is called in parallel."""
        self.client = MlflowClient(uri)
        self._pool = ThreadPoolExecutor(1 if artifacts else 4)
        if not (found := self.client.get_experiment_by_name(name)):
            location = artifacts and (artifacts / file_name(name)).as_uri()
            kind = {"mlflow.experimentKind": "custom_model_development"}
            found = self.client.get_experiment(self.client.create_experiment(name, location, kind))
        elif found.lifecycle_stage == "deleted":
            self.client.restore_experiment(found.experiment_id)
        self.id: str = found.experiment_id
        self.artifact_location: str = found.artifact_location

    def parents(self) -> dict[str, tuple[str, dict[str, str]]]:
        """For each parent's id, its run's id and tags."""
        runs = self._search(f"tags.`{PARENT_TAG}` LIKE '%'")
        return {run.data.tags[PARENT_TAG]: (run.info.run_id, dict(run.data.tags)) for run in runs}

    def children(self, parent: str) -> list[Child]:
        return [
            Child(run.data.tags[TRIAL_TAG], run.info.run_id, run.info.status)
            for run in self._search(f"tags.`{CHILD_OF_TAG}` = '{parent}'")
            if TRIAL_TAG in run.data.tags
        ]

    def create(self, name: str, tags: Mapping[str, str]) -> str:
        return str(self.client.create_run(self.id, tags=dict(tags), run_name=name).info.run_id)

    def add(self, parent: str, entries: Sequence[Entry]) -> list[str]:
        """Give a parent run new children, and return their ids."""

        def add_one(entry: Entry) -> str:
            own = {TRIAL_TAG: entry.tags[TRIAL_TAG], CHILD_OF_TAG: parent}
            self.fill(run_id := self.create(entry.name, own), entry)
            return run_id

        return list(self._pool.map(add_one, entries))

    def fill(self, run_id: str, entry: Entry) -> None:
        now = int(time.time() * 1000)
        self.client.log_batch(
            run_id,
            [Metric(key, value, now, step) for key, value, step in entry.points],
            [Param(key, value) for key, value in entry.params.items()],
            [RunTag(key, value) for key, value in entry.tags.items()],
            synchronous=True,
        )
        self.client.set_terminated(run_id, entry.status)

    def _search(self, condition: str) -> Iterator[Any]:
        token = None
        while True:
            page = self.client.search_runs([self.id], condition, max_results=500, page_token=token)
            yield from page
            if not (token := page.token):
                return
