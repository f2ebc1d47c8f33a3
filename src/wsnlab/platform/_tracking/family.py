"""Mirroring one parent run and the trials under it, as child runs or as steps of its metrics.

The *store* is the study's own database of trials, and MLflow holds a copy. A *parent* is one
algorithm on one scenario, or one candidate of a tuning. "Run" has two senses here: an MLflow run is
a record on the server, and a run of the study, always an integer, numbers a problem instance.

A caller uses `Family.review` to learn which trials MLflow lacks, `send` to copy them, and `sum_up`
to log the parent's statistics.

MLflow cannot take back a metric. So when it holds a result that the store no longer has, a new
parent run takes over the children that are still right, and the old one is deleted with the rest.
Of several runs with one parent's id the newest counts, so a takeover may be interrupted safely.

A parent run that is an exact copy is tagged with a hash of its trials, and is then not read again.
The tag is taken back before any change.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from wsnlab.platform._store import Parent, Store
from wsnlab.platform._tracking import entries
from wsnlab.platform._tracking.entries import (
    NO_RESULT,
    PARENT_TAG,
    STANDING_TAG,
    STATE_TAG,
    Point,
    Result,
)
from wsnlab.platform._tracking.experiment import Child, Experiment, MlflowRun, now
from wsnlab.platform._tracking.refusals import Refusals, send_isolating_refusals
from wsnlab.studies import Trial, key_of

_READ_AT_ONCE = 500
# The most that MLflow takes in one request, and so in one transaction.
_POINTS_AT_ONCE = 1000
_INCOMPLETE = "incomplete"


class _StoredTrial(NamedTuple):
    """A trial in the store, as far as MLflow's copy is compared with it."""

    result: Result
    error: str

    @classmethod
    def of(cls, score: float | None, seconds: float | None, error: str | None) -> "_StoredTrial":
        return cls(NO_RESULT if error else entries.result(score, seconds), entries.gist(error))

    def shown_by(self, child: Child | None) -> bool:
        """Whether MLflow's child run has this trial's status, result and error."""
        if child is None:
            return False
        held = child.status, child.result, child.error
        return held == (entries.status(self.error), self.result, self.error)


class Family:
    """One parent run in MLflow, with the trials under it.

    The parent's members are groups of trials. Each trial has a number, its *step*: the steps go run
    by run, and within a run member by member.

    Args:
        runs: The runs in MLflow that have the parent's id, oldest first.
        as_steps: Trials are logged as steps of the parent's metrics, and not as child runs.
        refusals: Collects the requests that MLflow turns down, so that the rest can go on.
    """

    def __init__(
        self,
        parent: Parent,
        runs: Sequence[MlflowRun],
        as_steps: bool,
        store: Store,
        experiment: Experiment,
        refusals: Refusals,
    ) -> None:
        self.parent, self._runs, self._as_steps = parent, list(runs), as_steps
        self._store, self._experiment, self._refusals = store, experiment, refusals
        self._children: dict[str, Child] = {}
        self._steps: dict[int, Result] = {}
        self._refused: set[int] = set()
        self._loaded = not runs

    @property
    def run(self) -> MlflowRun:
        """The newest MLflow run of the parent, which is created if there is none."""
        if not self._runs:
            self._start_new_run()
        return self._runs[-1]

    @property
    def has_run(self) -> bool:
        """Whether MLflow has a run of the parent yet."""
        return bool(self._runs)

    def step(self, member: int, run: int) -> int:
        """The step of a member's trial in that run of the study."""
        return run * len(self.parent.members) + member

    def trial(self, step: int) -> tuple[str, int]:
        """The group and the run of the trial at that step."""
        run, member = divmod(step, len(self.parent.members))
        return self.parent.members[member].group, run

    def has_none_of(self, steps: Iterable[int]) -> bool:
        """Whether MLflow is known to lack all these steps, which then need no `review`."""
        return self._loaded and not any(
            step in self._steps or step in self._refused or self._identity(step) in self._children
            for step in steps
        )

    def review(self, final: bool) -> list[int]:
        """Clear away what is out of date, and return the steps that MLflow lacks.

        Until the store is `final`, a trial that it lacks may yet come back as it was.
        """
        rows = self._stored_trials()
        if self._is_exact_copy(rows):
            return []
        if not self._loaded:
            self._load()
        if self._outdated(rows, final):
            self._start_new_run()
        self._mark_incomplete()
        for old in self._runs[:-1]:
            with self._refusals.noted(f"the deletion of the earlier '{self.parent.name}'"):
                self._take_over_from(old, self._by_identity(rows))
        if self._as_steps:
            self._drop_unfinished(self._by_identity(rows))
        return [step for step in self._lacking(rows) if step not in self._refused]

    def send(self, steps: Sequence[int], machines: Mapping[int, Mapping[str, str]]) -> int:
        """Send the trials at these steps, and count those that arrived. The store may lack some."""
        trials = dict(self._trials(steps))
        self._mark_incomplete()
        if self._as_steps:
            outcomes = self._send_steps(trials)
        else:
            outcomes = self._send_children(trials, machines)
        refused = {step: why for step, why in outcomes.items() if isinstance(why, Exception)}
        for step, why in refused.items():
            self._refusals.add(f"'{self.parent.name}, run {trials[step].run}'", why)
        self._refused.update(refused)
        return len(trials) - len(refused)

    def sum_up(self, final: bool) -> None:
        """Log the parent's statistics, once it has all its trials or the store is `final`."""
        wanted = range(self.step(0, self.parent.runs))
        if not final and len(self._steps if self._as_steps else self._children) < len(wanted):
            return
        rows = self._stored_trials()
        if self._is_exact_copy(rows) or not (final or all(step in rows for step in wanted)):
            return
        entry = entries.parent_entry(self.parent, (trial for _, trial in self._trials(wanted)))
        exact = not self._lacking(rows) and not self._outdated(rows, final=True)
        state = self._state(rows) if exact else _INCOMPLETE
        points = _changed_points(self.parent, entry.points, self.run.metrics)
        tags = {**entry.tags, STATE_TAG: state}
        self._experiment.fill(self.run, replace(entry, tags=tags, points=points))

    def _send_steps(self, trials: Mapping[int, Trial]) -> dict[int, object]:
        """Log trials as steps. The outcome of a step is an exception if MLflow refused it."""
        run, outcomes = self.run, dict[int, object]()
        points = {step: entries.trial_step(self.parent, t, step) for step, t in trials.items()}

        def log(steps: Sequence[int]) -> Sequence[int]:
            self._experiment.log_steps(run, (point for step in steps for point in points[step]))
            self._steps |= {step: _stored(trials[step]).result for step in steps}
            return steps

        steps = list(points)
        size = max(1, _POINTS_AT_ONCE // max(map(len, points.values()), default=1))
        for first in range(0, len(steps), size):
            batch = steps[first : first + size]
            outcomes |= zip(batch, send_isolating_refusals(log, batch), strict=True)
        return outcomes

    def _send_children(
        self, trials: Mapping[int, Trial], machines: Mapping[int, Mapping[str, str]]
    ) -> dict[int, object]:
        """Create or complete a child run for each trial. An outcome is its id, or an exception."""
        members, new, outcomes = self.parent.members, {}, dict[int, object]()

        def amend(alone: Sequence[tuple[str, entries.Entry]]) -> list[str]:
            self._experiment.amend(*alone[0])
            return [alone[0][0]]

        for step, trial in trials.items():
            member = members[step % len(members)]
            entry = entries.trial_entry(self.parent, member, trial, machines[step])
            if not (child := self._children.get(self._identity(step))):
                new[step] = entry
            elif child.result in (NO_RESULT, _stored(trial).result):
                [outcomes[step]] = send_isolating_refusals(amend, [(child.run_id, entry)])
        outcomes |= zip(new, self._experiment.add(self.run.id, list(new.values())), strict=True)
        for step, run_id in outcomes.items():
            if isinstance(run_id, str):
                name, row = self._identity(step), _stored(trials[step])
                self._children[name] = Child(name, run_id, entries.status(row.error), *row)
        return outcomes

    def _load(self) -> None:
        """Read which children and steps the parent's newest run has in MLflow."""
        run, history, duplicates = self.run, self._experiment.history, []
        # A request that timed out may still have been carried out, leaving an empty duplicate.
        for child in sorted(self._experiment.children(run.id), key=lambda c: c.status == "RUNNING"):
            if self._children.setdefault(child.trial, child) is not child:
                duplicates.append(child.run_id)
        with self._refusals.noted(f"the deletion of a twin under '{self.parent.name}'"):
            self._experiment.delete(duplicates)
        scores = history(run, entries.metric_name(self.parent, entries.STEP_SCORE))
        seconds = history(run, entries.STEP_SECONDS)
        steps = {*scores, *seconds, *history(run, entries.STEP_FAILED)}
        self._steps = {step: (scores.get(step), seconds.get(step)) for step in steps}
        self._loaded = True

    def _start_new_run(self) -> None:
        """Create a run for the parent that is its newest, whatever earlier writers' clocks said."""
        started = max([now(), *(run.started + 1 for run in self._runs)])
        name = entries.parent_name(self.parent)
        tags = {PARENT_TAG: self.parent.id, STANDING_TAG: entries.standing_of(self.parent)}
        self._runs.append(self._experiment.create(name, tags, started))
        self._children, self._steps, self._refused = {}, {}, set()

    def _mark_incomplete(self) -> None:
        """Take back the tag which says that the parent is an exact copy, before any change."""
        if self._runs and self.run.tags.get(STATE_TAG, _INCOMPLETE) != _INCOMPLETE:
            self._experiment.tag(self.run, STATE_TAG, _INCOMPLETE)

    def _take_over_from(self, old: MlflowRun, rows: Mapping[str, _StoredTrial]) -> None:
        """Move the children that are still right from an old parent run, and delete the rest."""
        moved, dropped = dict[str, Child](), []
        for child in self._experiment.children(old.id):
            right = child.trial in rows and rows[child.trial].shown_by(child)
            if right and child.trial not in self._children and child.trial not in moved:
                moved[child.trial] = child
            else:
                dropped.append(child.run_id)
        self._children |= moved
        self._experiment.move([child.run_id for child in moved.values()], self.run.id)
        self._experiment.delete(dropped)
        self._experiment.delete([old.id])
        self._runs.remove(old)

    def _drop_unfinished(self, rows: Mapping[str, _StoredTrial]) -> None:
        """Delete children that are half made or show an old failure, which steps cannot mend."""
        wrong = [c for n, c in self._children.items() if n in rows and not rows[n].shown_by(c)]
        with self._refusals.noted(f"the deletion of a run under '{self.parent.name}'"):
            self._experiment.delete([child.run_id for child in wrong])
            for child in wrong:
                del self._children[child.trial]

    def _outdated(self, rows: Mapping[int, _StoredTrial], final: bool) -> bool:
        """Whether MLflow holds a result that the store does not, and so needs a new parent run.

        A child without a result can still be given one. A step cannot.
        """
        named = self._by_identity(rows)
        if final and (self._steps.keys() - rows.keys() or self._children.keys() - named.keys()):
            return True
        if any(step in rows and rows[step].result != held for step, held in self._steps.items()):
            return True
        return any(
            name in named and child.result not in (NO_RESULT, named[name].result)
            for name, child in self._children.items()
        )

    def _lacking(self, rows: Mapping[int, _StoredTrial]) -> list[int]:
        """The steps of the store's trials that MLflow does not show as they are."""
        if self._as_steps:
            return sorted(step for step in rows if step not in self._steps)
        child = self._children.get
        return sorted(s for s, row in rows.items() if not row.shown_by(child(self._identity(s))))

    def _is_exact_copy(self, rows: Mapping[int, _StoredTrial]) -> bool:
        """Whether the parent's run is tagged as having these very trials and their summary."""
        if len(self._runs) != 1 or self.run.status != entries.status(False):
            return False
        return self.run.tags.get(STATE_TAG) == self._state(rows)

    def _state(self, rows: Mapping[int, _StoredTrial]) -> str:
        """A hash of the parent's settings and trials, for the tag of an exact copy."""
        parent = self.parent
        settings = [dict(member.settings) for member in parent.members]
        labels = {**entries.parent_tags(parent), **parent.metrics}
        return key_of(self._as_steps, parent.runs, labels, settings, list(rows.items()))

    def _stored_trials(self) -> dict[int, _StoredTrial]:
        """The result and the error of each of the parent's trials in the store, by step."""
        columns = "run", "score", "seconds", "error"
        return {
            self.step(number, run): _StoredTrial.of(*rest)
            for number, member in enumerate(self.parent.members)
            for run, *rest in self._store.columns(member.group, columns)
        }

    def _trials(self, steps: Sequence[int]) -> Iterator[tuple[int, Trial]]:
        """Read the whole trials at these rising steps, some at a time and member by member."""
        count = len(self.parent.members)
        for number, member in enumerate(self.parent.members):
            runs = [step // count for step in steps if step % count == number]
            for first in range(0, len(runs), _READ_AT_ONCE):
                stretch = set(runs[first : first + _READ_AT_ONCE])
                for trial in self._store.trials(member.group, min(stretch), max(stretch) + 1):
                    if trial.run in stretch:
                        yield self.step(number, trial.run), trial

    def _by_identity(self, rows: Mapping[int, _StoredTrial]) -> dict[str, _StoredTrial]:
        return {self._identity(step): row for step, row in rows.items()}

    def _identity(self, step: int) -> str:
        """The name by which the trial at that step is matched with its child run."""
        return entries.identity(*self.trial(step))


def _stored(trial: Trial) -> _StoredTrial:
    return _StoredTrial.of(trial.score, trial.seconds, trial.error)


def _changed_points(
    parent: Parent, summary: Sequence[Point], held: Mapping[str, float]
) -> list[Point]:
    """The points of a summary to log, which are none if MLflow `held` that summary already.

    A statistic that no longer has a value becomes NaN.
    """
    latest = {key: value for key, value, _ in summary}
    names = [*(entries.metric_name(parent, name) for name in entries.STATISTICS), *parent.metrics]
    gone = [k for k in names if k not in latest and math.isfinite(held.get(k, math.nan))]
    if not gone and latest.items() <= held.items():
        return []
    return [*summary, *((key, math.nan, 0) for key in gone)]
