"""What MLflow is told of a trial, and of a parent run.

A *trial* is one search. A *parent* run stands over related trials and has their statistics. Each of
its *members* is a *group*: the trials of one algorithm on one scenario. A trial is logged either as
a child run (`trial_entry`) or as one step of its parent's metrics (`trial_step`).
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from wsnlab.platform._store import Member, Parent
from wsnlab.platform._tracking.mean_series import MeanSeries
from wsnlab.search import Series
from wsnlab.studies import Trial, search_seed

PARENT_TAG, TRIAL_TAG, CHILD_OF_TAG = "wsnlab.parent", "wsnlab.trial", "mlflow.parentRunId"
# Hashes of what a parent run was last given.
STATE_TAG, FILES_TAG = "wsnlab.summary", "wsnlab.files"
# Whether a parent run is one of the study's results, of a tuning's training, or no longer either.
STANDING_TAG = "wsnlab.standing"
CURRENT, IN_TRAINING, SUPERSEDED = "current", "training", "superseded"
# The store has the report's verdicts, a line each, under this tag of the parent with the report.
# They go into the experiment's description, and not to that parent's run.
VERDICT_TAG = "wsnlab.verdict"
# The most points of a convergence curve that are logged.
CURVE_POINTS = 24
# The most characters that are kept of a name, and of the value of a parameter or a tag.
MAX_NAME, MAX_VALUE = 250, 6000
_HARDWARE = ("system", "processor", "cores")

STATISTICS = ("runs", "failed", "mean", "std", "best", "worst", "initial", "seconds")
# The metrics of a parent's steps that tell which trials it has.
STEP_SCORE, STEP_SECONDS, STEP_FAILED = "score", "trial_seconds", "trial_error"
# The metrics that are scores. A tuning's training scores have `TRAINING` before these names, so
# that they are never sorted or plotted among held-out ones.
_SCORES = {"score", "fine_score", "true_score", "best_so_far", "population_mean"}
_SCORES |= {"mean", "std", "best", "worst", "mean_best_so_far", "mean_population_mean"}
TRAINING = "training_"

Point = tuple[str, float, int]
# A trial's score and seconds, by which it is told from an earlier one of the same identity.
Result = tuple[float | None, float | None]
NO_RESULT: Result = None, None


@dataclass(frozen=True)
class Entry:
    """One run. Each of its `points` is a metric's name, a value and a step, in order of step."""

    name: str
    status: str
    params: Mapping[str, str]
    tags: Mapping[str, str]
    points: Sequence[Point]


def identity(group: str, run: int) -> str:
    """The value of `TRIAL_TAG` for a trial, from its group's key and the number of its run."""
    return f"{group}/{run}"


def status(failed: object) -> str:
    return "FAILED" if failed else "FINISHED"


def result(score: float | None, seconds: float | None) -> Result:
    """A trial's score and seconds as MLflow holds them, with None for what is not finite."""
    score, seconds = (x if x is not None and math.isfinite(x) else None for x in (score, seconds))
    return score, seconds


def metric_name(parent: Parent, name: str) -> str:
    """What a metric is called in this parent's run and in those of its trials."""
    return TRAINING + name if parent.training and name in _SCORES else name


def gist(error: str | None) -> str:
    """The start of an error's text, as long as any version of MLflow keeps."""
    return (error or "").replace("\0", "")[:MAX_NAME]


def trial_entry(parent: Parent, member: Member, trial: Trial, machine: Mapping[str, str]) -> Entry:
    """A trial as a child run, tagged with the hardware and the versions that computed it."""
    where = f", {member.scenario}" if len(parent.members) > 1 else ""
    seed = search_seed(parent.seed, trial.run, parent.algorithm)
    tags = {f"{'machine' if k in _HARDWARE else 'version'}.{k}": v for k, v in machine.items()}
    tags |= {"error": trial.error} if trial.error else {}
    points = []
    if trial.curve:
        points = _scalars(_measures(trial))
        for name, series in _series_of(trial).items():
            # MLflow shows one value for a step, so of those at one step the last is sent.
            marks = np.unique(series.evaluations)
            marks = marks[_thinned(len(marks))]
            points += _series(name, series.latest_at(marks), marks)
    return Entry(
        name=f"{parent.name}{where}, run {trial.run}".replace("\0", "")[-MAX_NAME:],
        status=status(trial.error),
        params=_texts({**member.settings, "run": trial.run, "search_seed": seed}),
        tags=_texts({TRIAL_TAG: identity(member.group, trial.run), **tags}),
        points=_named_for(parent, points),
    )


def trial_step(parent: Parent, trial: Trial, step: int) -> list[Point]:
    """The trial as one step of its parent's metrics, under names that the summary does not use."""
    if not trial.curve:
        return [(STEP_FAILED, 1.0, step)]
    taken = [*STATISTICS, *(f"mean_{name}" for name in _series_of(trial))]
    if trial.violation is not None:
        taken.append("feasible")
    # The score goes first, since MLflow's Compare plots the first metric of a run.
    measures = {"score": trial.score} | _measures(trial)
    named = {
        f"trial_{name}" if name in taken or name.startswith("trial_") else name: value
        for name, value in measures.items()
    }
    return _named_for(parent, _scalars(named, step))


def parent_name(parent: Parent) -> str:
    return gist(parent.name)


def standing_of(parent: Parent) -> str:
    """The value of `STANDING_TAG` for a parent that its study still has."""
    # An earlier release's candidates have the tag, but are not marked as `training`.
    return IN_TRAINING if parent.training or "candidate" in parent.tags else CURRENT


def parent_tags(parent: Parent) -> dict[str, str]:
    """The tags that the store has for a parent's run."""
    return {key: value for key, value in parent.tags.items() if key != VERDICT_TAG}


def parent_entry(parent: Parent, trials: Iterable[Trial]) -> Entry:
    """A parent run, with the settings that all its members share. It reads the trials once.

    Its statistics are over the feasible trials.
    """
    first, *others = (member.settings for member in parent.members)
    shared = {
        key: value for key, value in first.items() if all(o.get(key) == value for o in others)
    }
    budget = max(int(member.settings["budget.evaluations"]) for member in parent.members)
    rows, means = [], MeanSeries(budget, CURVE_POINTS)
    failed, infeasible, constrained = 0, 0, False
    for trial in trials:
        constrained |= trial.violation is not None
        if not trial.curve:
            failed += 1
        elif trial.violation:
            infeasible += 1
        else:
            rows.append((trial.score, trial.initial, trial.seconds))
            means.add(_series_of(trial), trial.evaluations)
    scored = len(rows) + infeasible
    points = _scalars({"runs": scored, "failed": failed})
    if constrained and scored:
        points += _scalars({"feasible": len(rows) / scored})
    if rows:
        # The mean goes first, since MLflow's Compare plots the first metric of a run.
        points = _scalars(_statistics(np.array(rows), parent.maximise)) + points
        for name, series in means.result().items():
            points += _series(f"mean_{name}", series.values, series.evaluations)
    points = _named_for(parent, points) + _scalars(parent.metrics)
    tags = _texts(parent_tags(parent))
    return Entry(parent_name(parent), status(False), _texts(shared), tags, points)


def _named_for(parent: Parent, points: Iterable[Point]) -> list[Point]:
    return [(metric_name(parent, name), value, step) for name, value, step in points]


def _measures(trial: Trial) -> dict[str, float]:
    names = ("initial", "score", "fine_score", "evaluations", "seconds")
    measures = {**trial.notes, **trial.measures}
    if not math.isnan(trial.true_score):
        measures["true_score"] = trial.true_score
    if trial.violation is not None:
        measures |= {"feasible": float(trial.violation == 0), "violation": trial.violation}
    return measures | {name: getattr(trial, name) for name in names}


def _statistics(rows: np.ndarray, maximise: bool) -> dict[str, float]:
    scores, initial, seconds = rows.T
    low, high = scores.min(), scores.max()
    return {
        "mean": scores.mean(),
        "std": scores.std(ddof=1) if len(scores) > 1 else math.nan,
        "best": high if maximise else low,
        "worst": low if maximise else high,
        "initial": initial.mean(),
        "seconds": seconds.mean(),
    }


def _series_of(trial: Trial) -> dict[str, Series]:
    """A trial's curves and logs, by their names in MLflow. A log's never hides another metric."""
    assert trial.curve
    found = {"best_so_far": Series(trial.curve.evaluations, trial.curve.best)}
    if np.isfinite(trial.curve.mean).any():
        found["population_mean"] = Series(trial.curve.evaluations, trial.curve.mean)
    taken = {*_SCORES, *_measures(trial)} if trial.logs else set()
    for name, series in trial.logs.items():
        found[f"log.{name}" if name in taken else name] = series
    return found


@cache
def _thinned(count: int) -> np.ndarray:
    return np.unique(np.linspace(0, count - 1, CURVE_POINTS).round().astype(int))


def _scalars(values: Mapping[str, float], step: int = 0) -> list[Point]:
    return [(name, float(value), step) for name, value in values.items() if math.isfinite(value)]


def _series(name: str, values: np.ndarray, steps: np.ndarray) -> list[Point]:
    pairs = zip(values.tolist(), steps.tolist(), strict=True)
    return [(name, value, step) for value, step in pairs if math.isfinite(value)]


def _texts(values: Mapping[str, Any]) -> dict[str, str]:
    """The values as text that MLflow can store. PostgreSQL takes no NUL."""
    return {key: str(value)[:MAX_VALUE].replace("\0", "") for key, value in values.items()}
