"""Reading and writing the runs of one MLflow experiment, through MLflow's client."""

import time
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from mlflow import MlflowClient
from mlflow.entities import Metric, Param, RunTag
from mlflow.store.artifact.local_artifact_repo import LocalArtifactRepository

from wsnlab.platform._tracking import entries
from wsnlab.platform._tracking.entries import (
    CHILD_OF_TAG,
    PARENT_TAG,
    TRIAL_TAG,
    Entry,
    Point,
    Result,
)
from wsnlab.platform._tracking.refusals import send_isolating_refusals

# MLflow keeps a run's name in this tag too.
NAME_TAG = "mlflow.runName"


@dataclass
class MlflowRun:
    """What MLflow holds of a run. Each metric has its latest value."""

    id: str
    status: str = "RUNNING"
    started: int = 0
    location: str = ""
    params: dict[str, str] = field(default_factory=dict)
    tags: dict[str, str] = field(default_factory=dict)
    metrics: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class Child:
    """The MLflow run of one trial, as far as it is compared with the store.

    Attributes:
        trial: The trial's identity, as `entries.identity` gives it.
        result: The trial's score and seconds.
        error: The trial's error, as `entries.gist` shortens it.
    """

    trial: str
    run_id: str
    status: str
    result: Result
    error: str


class Experiment:
    """One MLflow experiment.

    A run is created with the tag that identifies it, and is given its final status last. So a run
    that was broken off can be found and completed.
    """

    # How many trials to hand to `add` at once.
    batch = 16

    def __init__(self, client: MlflowClient, found: Any, server: MlflowClient | None) -> None:
        """`found` is MLflow's own experiment. `server` keeps the files, and may be `client`."""
        self._client, self._server = client, server
        self._pool = ThreadPoolExecutor(4 if client is server else 1)
        self.id: str = found.experiment_id

    def probe(self) -> None:
        """Raise an error unless MLflow answers and still has the experiment."""
        if self._client.get_experiment(self.id).lifecycle_stage != "active":
            raise LookupError("the experiment has been deleted")

    def own_tags(self) -> dict[str, str]:
        """The tags of the experiment itself, as they are now."""
        return dict(self._client.get_experiment(self.id).tags)

    def tag_itself(self, key: str, value: str) -> None:
        """Set a tag of the experiment itself."""
        self._client.set_experiment_tag(self.id, key, value)

    def parents(self) -> dict[str, list[MlflowRun]]:
        """The parent runs that MLflow has for each of the store's parent ids, oldest first."""
        found = defaultdict(list)
        runs = map(_run, self._search(f"tags.`{PARENT_TAG}` LIKE '%'"))
        for run in sorted(runs, key=lambda run: run.started):
            found[run.tags[PARENT_TAG]].append(run)
        return found

    def children(self, parent: str) -> list[Child]:
        """The runs of the trials under the parent run with that MLflow id."""
        return [
            Child(
                run.tags[TRIAL_TAG],
                run.id,
                run.status,
                (_score_of(run), run.metrics.get("seconds")),
                entries.gist(run.tags.get("error")),
            )
            for run in map(_run, self._search(f"tags.`{CHILD_OF_TAG}` = '{parent}'"))
            if TRIAL_TAG in run.tags
        ]

    def history(self, run: MlflowRun, metric: str) -> dict[int, float]:
        """The metric's value at each step."""
        points = self._client.get_metric_history(run.id, metric) if metric in run.metrics else ()
        return {point.step: point.value for point in points}

    def create(self, name: str, tags: Mapping[str, str], started: int) -> MlflowRun:
        """Create a run that is still running. `started` is in milliseconds since the epoch."""
        return _run(self._client.create_run(self.id, started, dict(tags), name))

    def add(self, parent: str, children: Sequence[Entry]) -> list[str | Exception]:
        """Give a parent run new children. Returns the id of each, or why it was refused."""

        def add_one(alone: Sequence[Entry]) -> list[str]:
            [entry] = alone
            own = {TRIAL_TAG: entry.tags[TRIAL_TAG], CHILD_OF_TAG: parent}
            self.fill(run := self.create(entry.name, own, now()), entry)
            return [run.id]

        return list(
            self._pool.map(lambda entry: send_isolating_refusals(add_one, [entry])[0], children)
        )

    def fill(self, run: MlflowRun, entry: Entry) -> None:
        """Log an entry's parameters, tags and metrics to a run, and then set its status.

        MLflow cannot change a parameter, so a new value goes into the tag `current.NAME`.
        """
        params = {key: value for key, value in entry.params.items() if key not in run.params}
        tags = dict(entry.tags) | {
            f"current.{key}": value
            for key, value in entry.params.items()
            if value != run.tags.get(f"current.{key}", run.params.get(key, value))
        }
        self._client.log_batch(
            run.id,
            _metrics(entry.points, now()),
            [Param(*pair) for pair in params.items()],
            [RunTag(*pair) for pair in tags.items()],
            synchronous=True,
        )
        run.params |= params
        run.tags |= tags
        run.metrics |= {key: value for key, value, _ in entry.points}
        if run.status != entry.status:
            self._client.set_terminated(run.id, entry.status)
            run.status = entry.status

    def amend(self, run_id: str, entry: Entry) -> None:
        """Complete a run that was broken off, or whose trial failed once and has been run again."""
        run = _run(self._client.get_run(run_id))
        if "error" in run.tags and "error" not in entry.tags:
            self._client.delete_tag(run_id, "error")
        points = [point for point in entry.points if point[0] not in run.metrics]
        self.fill(run, Entry(entry.name, entry.status, entry.params, entry.tags, points))

    def log_steps(self, run: MlflowRun, points: Iterable[Point]) -> None:
        """Log points under the run's own time, so that MLflow drops any that arrive twice."""
        self._client.log_batch(run.id, _metrics(points, run.started), synchronous=True)

    def tag(self, run: MlflowRun, key: str, value: str) -> None:
        self._client.set_tag(run.id, key, value, synchronous=True)
        run.tags[key] = value

    def rename(self, run: MlflowRun, name: str) -> None:
        # Unlike `update_run`, this leaves the run's status and its time of ending alone.
        self._client.set_tag(run.id, NAME_TAG, name, synchronous=True)
        run.tags[NAME_TAG] = name

    def move(self, children: Sequence[str], parent: str) -> None:
        """Put the runs with these ids under another parent run."""

        def move_one(run_id: str) -> None:
            self._client.set_tag(run_id, CHILD_OF_TAG, parent, synchronous=True)

        list(self._pool.map(move_one, children))

    def delete(self, runs: Sequence[str]) -> None:
        """Delete the runs with these ids. MLflow keeps them among its deleted runs."""
        list(self._pool.map(self._client.delete_run, runs))

    def takes_files(self, run: MlflowRun) -> bool:
        """Whether files can be attached to a run. One that a server made needs that server."""
        return bool(self._server) or not run.location.startswith("mlflow-artifacts:")

    def attach(self, run: MlflowRun, folder: Path, file: Path) -> None:
        """Attach a file to a run, under the same path that it has within `folder`."""
        place = file.parent.as_posix() if file.parent.name else None
        if run.location.startswith(("file:", "/")):
            # The client would first read the whole run, to learn this location.
            LocalArtifactRepository(run.location).log_artifact(str(folder / file), place)
        else:
            (self._server or self._client).log_artifact(run.id, str(folder / file), place)

    def _search(self, condition: str) -> Iterator[Any]:
        token = None
        while True:
            page = self._client.search_runs([self.id], condition, max_results=500, page_token=token)
            yield from page
            if not (token := page.token):
                return


def now() -> int:
    """The time as MLflow counts it: milliseconds since the epoch."""
    return time.time_ns() // 10**6


def _run(run: Any) -> MlflowRun:
    """Copy what is needed of a run that MLflow's client returned."""
    info, data = run.info, run.data
    held = dict(data.params), dict(data.tags), dict(data.metrics)
    return MlflowRun(info.run_id, info.status, info.start_time or 0, info.artifact_uri, *held)


def _score_of(child: MlflowRun) -> float | None:
    """The score of a trial's run, whether that is a training score or not."""
    return child.metrics.get("score", child.metrics.get(entries.TRAINING + "score"))


def _metrics(points: Iterable[Point], timestamp: int) -> list[Metric]:
    return [Metric(key, value, timestamp, step) for key, value, step in points]
