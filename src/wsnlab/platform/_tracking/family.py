"""One parent run and the trials under it, as children or as steps of its metrics.

MLflow cannot take back a metric. So when it holds a result that the store no longer has, a new
parent run takes over the children that are still right, and the old one is deleted with the rest.
Of several runs with one parent's id the newest counts, so that too can break off anywhere.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from wsnlab.platform._store import Parent, Store
from wsnlab.platform._tracking import entries
from wsnlab.platform._tracking.entries import NO_RESULT, PARENT_TAG, STATE_TAG, Point, Result
from wsnlab.platform._tracking.experiment import Child, Experiment, Run, now
from wsnlab.platform._tracking.refusals import Refusals, each_alone
from wsnlab.studies import Trial, key_of

_READ_AT_ONCE = 500
# The most that MLflow takes in one request, and so in one transaction.
_POINTS_AT_ONCE = 1000
_INCOMPLETE = "incomplete"


class _Row(NamedTuple):
    """A trial in the store, as far as MLflow's copy is compared with it."""

    result: Result
    error: str

    @classmethod
    def of(cls, score: float | None, seconds: float | None, error: str | None) -> "_Row":
        return cls(NO_RESULT if error else entries.result(score, seconds), entries.gist(error))

    def shown_by(self, child: Child | None) -> bool:
        held = child and (child.status, child.result, child.error)
        return held == (entries.status(self.error), self.result, self.error)


class Family:
    """A parent run's trials, numbered by steps: run by run, and within a run member by member.

    `runs` are those in MLflow with the parent's id, oldest first.
    """

    def __init__(
        self,
        parent: Parent,
        runs: Sequence[Run],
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
        self._known = not runs

    @property
    def run(self) -> Run:
        if not self._runs:
            self._begin()
        return self._runs[-1]

    def step(self, member: int, run: int) -> int:
        return run * len(self.parent.members) + member

    def trial(self, step: int) -> tuple[str, int]:
        """The group and the run of the trial at that step."""
        run, member = divmod(step, len(self.parent.members))
        return self.parent.members[member].group, run

    def has_none_of(self, steps: Iterable[int]) -> bool:
        """If so, they can be sent without a `review`."""
        return self._known and not any(
            step in self._steps or step in self._refused or self._identity(step) in self._children
            for step in steps
        )

    def review(self, final: bool) -> list[int]:
        """Clear away what is out of date, and return the steps that MLflow lacks.

        Until the store is `final`, a trial that it lacks may yet come back as it was.
        """
        rows = self._rows()
        if self._summed_up(rows):
            return []
        if not self._known:
            self._load()
        if self._outdated(rows, final):
            self._begin()
        self._reopen()
        for old in self._runs[:-1]:
            with self._refusals.noted(f"the deletion of the earlier '{self.parent.name}'"):
                self._succeed(old, self._by_identity(rows))
        if self._as_steps:
            self._drop_unfinished(self._by_identity(rows))
        return [step for step in self._lacking(rows) if step not in self._refused]

    def send(self, steps: Sequence[int], machines: Mapping[int, Mapping[str, str]]) -> int:
        """Returns how many arrived. The store may have lost some since they were listed."""
        trials = dict(self._trials(steps))
        self._reopen()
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
        """A parent that lacks some of its runs is summed up only if `final`."""
        wanted = range(self.step(0, self.parent.runs))
        if not final and len(self._steps if self._as_steps else self._children) < len(wanted):
            return
        rows = self._rows()
        if self._summed_up(rows) or not (final or all(step in rows for step in wanted)):
            return
        entry = entries.parent_entry(self.parent, (trial for _, trial in self._trials(wanted)))
        exact = not self._lacking(rows) and not self._outdated(rows, final=True)
        state = self._state(rows) if exact else _INCOMPLETE
        points = _news(entry.points, self.run.metrics)
        tags = {**entry.tags, STATE_TAG: state}
        self._experiment.fill(self.run, replace(entry, tags=tags, points=points))

    def _send_steps(self, trials: Mapping[int, Trial]) -> dict[int, object]:
        run, outcomes = self.run, dict[int, object]()
        points = {step: entries.trial_step(trial, step) for step, trial in trials.items()}

        def log(steps: Sequence[int]) -> Sequence[int]:
            self._experiment.log_steps(run, (point for step in steps for point in points[step]))
            self._steps |= {step: _row(trials[step]).result for step in steps}
            return steps

        steps = list(points)
        size = max(1, _POINTS_AT_ONCE // max(map(len, points.values()), default=1))
        for first in range(0, len(steps), size):
            batch = steps[first : first + size]
            outcomes |= zip(batch, each_alone(log, batch), strict=True)
        return outcomes

    def _send_children(
        self, trials: Mapping[int, Trial], machines: Mapping[int, Mapping[str, str]]
    ) -> dict[int, object]:
        members, new, outcomes = self.parent.members, {}, dict[int, object]()

        def amend(alone: Sequence[tuple[str, entries.Entry]]) -> list[str]:
            self._experiment.amend(*alone[0])
            return [alone[0][0]]

        for step, trial in trials.items():
            member = members[step % len(members)]
            entry = entries.trial_entry(self.parent, member, trial, machines[step])
            if not (child := self._children.get(self._identity(step))):
                new[step] = entry
            elif child.result in (NO_RESULT, _row(trial).result):
                [outcomes[step]] = each_alone(amend, [(child.run_id, entry)])
        outcomes |= zip(new, self._experiment.add(self.run.id, list(new.values())), strict=True)
        for step, run_id in outcomes.items():
            if isinstance(run_id, str):
                name, row = self._identity(step), _row(trials[step])
                self._children[name] = Child(name, run_id, entries.status(row.error), *row)
        return outcomes

    def _load(self) -> None:
        run, history, twins = self.run, self._experiment.history, []
        # A request that timed out may still have been carried out, leaving an empty twin.
        for child in sorted(self._experiment.children(run.id), key=lambda c: c.status == "RUNNING"):
            if self._children.setdefault(child.trial, child) is not child:
                twins.append(child.run_id)
        with self._refusals.noted(f"the deletion of a twin under '{self.parent.name}'"):
            self._experiment.delete(twins)
        scores, seconds = history(run, entries.STEP_SCORE), history(run, entries.STEP_SECONDS)
        steps = {*scores, *seconds, *history(run, entries.STEP_FAILED)}
        self._steps = {step: (scores.get(step), seconds.get(step)) for step in steps}
        self._known = True

    def _begin(self) -> None:
        """The new run must be the newest, whatever the clocks of earlier writers said."""
        started = max([now(), *(run.started + 1 for run in self._runs)])
        name, tags = entries.parent_name(self.parent), {PARENT_TAG: self.parent.id}
        self._runs.append(self._experiment.create(name, tags, started))
        self._children, self._steps, self._refused = {}, {}, set()

    def _reopen(self) -> None:
        """Before any change, take back the word that the parent is an exact copy."""
        if self._runs and self.run.tags.get(STATE_TAG, _INCOMPLETE) != _INCOMPLETE:
            self._experiment.tag(self.run, STATE_TAG, _INCOMPLETE)

    def _succeed(self, old: Run, rows: Mapping[str, _Row]) -> None:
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

    def _drop_unfinished(self, rows: Mapping[str, _Row]) -> None:
        """Steps amend no child, so one that is half made, or shows an old failure, has to go."""
        wrong = [c for n, c in self._children.items() if n in rows and not rows[n].shown_by(c)]
        with self._refusals.noted(f"the deletion of a run under '{self.parent.name}'"):
            self._experiment.delete([child.run_id for child in wrong])
            for child in wrong:
                del self._children[child.trial]

    def _outdated(self, rows: Mapping[int, _Row], final: bool) -> bool:
        """A child without a result can still be given one. A step cannot."""
        named = self._by_identity(rows)
        return any(
            rows[step].result != result if step in rows else final
            for step, result in self._steps.items()
        ) or any(
            child.result not in (NO_RESULT, named[name].result) if name in named else final
            for name, child in self._children.items()
        )

    def _lacking(self, rows: Mapping[int, _Row]) -> list[int]:
        if self._as_steps:
            return sorted(step for step in rows if step not in self._steps)
        child = self._children.get
        return sorted(s for s, row in rows.items() if not row.shown_by(child(self._identity(s))))

    def _summed_up(self, rows: Mapping[int, _Row]) -> bool:
        """If so, MLflow also has all its trials."""
        if len(self._runs) != 1 or self.run.status != entries.status(False):
            return False
        return self.run.tags.get(STATE_TAG) == self._state(rows)

    def _state(self, rows: Mapping[int, _Row]) -> str:
        parent = self.parent
        settings = [dict(member.settings) for member in parent.members]
        return key_of(self._as_steps, parent.runs, dict(parent.tags), settings, list(rows.items()))

    def _rows(self) -> dict[int, _Row]:
        columns = "run", "score", "seconds", "error"
        return {
            self.step(number, run): _Row.of(*rest)
            for number, member in enumerate(self.parent.members)
            for run, *rest in self._store.columns(member.group, columns)
        }

    def _trials(self, steps: Sequence[int]) -> Iterator[tuple[int, Trial]]:
        """`steps` rise. The trials are read a stretch at a time, member by member."""
        count = len(self.parent.members)
        for number, member in enumerate(self.parent.members):
            runs = [step // count for step in steps if step % count == number]
            for first in range(0, len(runs), _READ_AT_ONCE):
                stretch = set(runs[first : first + _READ_AT_ONCE])
                for trial in self._store.trials(member.group, min(stretch), max(stretch) + 1):
                    if trial.run in stretch:
                        yield self.step(number, trial.run), trial

    def _by_identity(self, rows: Mapping[int, _Row]) -> dict[str, _Row]:
        return {self._identity(step): row for step, row in rows.items()}

    def _identity(self, step: int) -> str:
        return entries.identity(*self.trial(step))


def _row(trial: Trial) -> _Row:
    return _Row.of(trial.score, trial.seconds, trial.error)


def _news(summary: Sequence[Point], held: Mapping[str, float]) -> list[Point]:
    """Nothing if MLflow has this summary. A statistic that no longer has a value becomes NaN."""
    latest = {key: value for key, value, _ in summary}
    gone = [
        k for k in entries.STATISTICS if k not in latest and math.isfinite(held.get(k, math.nan))
    ]
    if not gone and latest.items() <= held.items():
        return []
    return [*summary, *((key, math.nan, 0) for key in gone)]
