"""Bringing an MLflow experiment up to date with a store.

MLflow alone knows what it already has: each run is tagged with its identity, and is marked
finished last. So a copy can break off anywhere, and the next one neither repeats nor skips a trial.
"""

import hashlib
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from wsnlab.platform._store import Member, Parent, Store
from wsnlab.platform._tracking import entries
from wsnlab.platform._tracking.entries import PARENT_TAG, TRIAL_TAG, Entry
from wsnlab.platform._tracking.experiment import Child, Experiment
from wsnlab.studies import Trial, key_of

# Hashes of what a parent run was last given.
_SUMMARY_TAG, _FILES_TAG = "wsnlab.summary", "wsnlab.files"
_READ_AT_ONCE = 500


class Mirror:
    """After any error it is out of step with MLflow, and a new one must take its place.

    `report(sent, left)` is told how many trials have just been sent, and how many still wait.
    """

    def __init__(
        self, experiment: Experiment, store: Store, report: Callable[[int, int], None]
    ) -> None:
        self._experiment, self._store, self._report = experiment, store, report
        self._runs = experiment.parents()
        self._children: dict[str, dict[str, Child]] = {}
        self._parents: dict[str, Parent] = {}
        self._failed: defaultdict[str, dict[int, bool]] = defaultdict(dict)
        self._machine_of: dict[tuple[str, int], str] = {}
        self._trials_seen = self._parents_seen = 0

    def catch_up(self, final: bool) -> None:
        """Send what is new in the store. An incomplete parent is summed up only if `final`."""
        news = self._read_news()
        backlog = [
            (parent, member, runs[first : first + self._experiment.batch])
            for parent, member, candidates in news
            if (runs := self._unsent(parent, member, candidates))
            for first in range(0, len(runs), self._experiment.batch)
        ]
        left = sum(len(runs) for *_, runs in backlog)
        self._report(0, left)
        for parent, member, runs in backlog:
            self._send(parent, member, runs)
            left -= len(runs)
            self._report(len(runs), left)
        touched = {parent.id: parent for parent, *_ in news}
        for parent in (self._parents if final else touched).values():
            if final or all(len(self._failed[m.group]) >= parent.runs for m in parent.members):
                self._sum_up(parent)
                self._attach_files(parent)
                self._report(0, 0)

    def _read_news(self) -> list[tuple[Parent, Member, list[int]]]:
        """The runs to look at: all those of a new parent, and the new ones of the others."""
        fresh = defaultdict(list)
        for mark, group, run, failed, machine in self._store.trials_since(self._trials_seen):
            self._failed[group][run], self._machine_of[group, run] = failed, machine
            self._trials_seen = mark
            fresh[group].append(run)
        changed = set()
        for mark, parent in self._store.parents_since(self._parents_seen):
            self._parents[parent.id], self._parents_seen = parent, mark
            changed.add(parent.id)
        return [
            (parent, member, sorted(runs))
            for parent in self._parents.values()
            for member in parent.members
            if (runs := (self._failed if parent.id in changed else fresh).get(member.group))
        ]

    def _unsent(self, parent: Parent, member: Member, runs: Sequence[int]) -> list[int]:
        if parent.id not in self._children and self._summed_up(parent):
            return []
        children, failed = self._children_of(parent), self._failed[member.group]
        found = {run: children.get(entries.identity(member.group, run)) for run in runs}
        return [r for r, c in found.items() if not c or c.status != entries.status(failed[r])]

    def _send(self, parent: Parent, member: Member, runs: Sequence[int]) -> None:
        children, machines, wanted = self._children_of(parent), self._store.machines(), set(runs)
        new: list[Entry] = []
        for trial in self._trials(member, runs[0], runs[-1] + 1):
            if trial.run in wanted:
                machine = machines.get(self._machine_of[member.group, trial.run], {})
                entry = entries.trial_entry(parent, member, trial, machine)
                if child := children.get(entry.tags[TRIAL_TAG]):
                    self._amend(child, entry)
                    children[child.trial] = replace(child, status=entry.status)
                else:
                    new.append(entry)
        for entry, run_id in zip(new, self._experiment.add(self._run(parent), new), strict=True):
            children[entry.tags[TRIAL_TAG]] = Child(entry.tags[TRIAL_TAG], run_id, entry.status)

    def _amend(self, child: Child, entry: Entry) -> None:
        """Complete a run that was broken off, or whose trial failed once and has been run again."""
        client = self._experiment.client
        held = client.get_run(child.run_id).data
        if "error" in held.tags and "error" not in entry.tags:
            client.delete_tag(child.run_id, "error")
        points = [point for point in entry.points if point[0] not in held.metrics]
        self._experiment.fill(child.run_id, replace(entry, points=points))

    def _sum_up(self, parent: Parent) -> None:
        if not self._summed_up(parent):
            trials = (t for member in parent.members for t in self._trials(member, 0, parent.runs))
            budget = max(int(member.settings["budget.evaluations"]) for member in parent.members)
            self._experiment.fill(self._run(parent), entries.parent_entry(parent, trials, budget))
            self._tag(parent, _SUMMARY_TAG, self._summary_state(parent))

    def _attach_files(self, parent: Parent) -> None:
        folder = self._store.path.parent
        files = [Path(name) for name in parent.artifacts if (folder / name).is_file()]
        state = key_of([hashlib.sha256((folder / f).read_bytes()).hexdigest() for f in files])
        if files and self._tags(parent).get(_FILES_TAG) != state:
            for file in files:
                place = file.parent.as_posix() if file.parent.name else None
                self._experiment.client.log_artifact(self._run(parent), str(folder / file), place)
                self._report(0, 0)
            self._tag(parent, _FILES_TAG, state)

    def _summary_state(self, parent: Parent) -> str:
        trials = [sorted(self._failed[member.group].items()) for member in parent.members]
        return key_of(parent.runs, dict(parent.tags), trials)

    def _summed_up(self, parent: Parent) -> bool:
        """If so, MLflow also has all its trials."""
        state = self._tags(parent).get(_SUMMARY_TAG)
        return state is not None and state == self._summary_state(parent)

    def _trials(self, member: Member, first: int, stop: int) -> Iterator[Trial]:
        for start in range(first, stop, _READ_AT_ONCE):
            yield from self._store.trials(member.group, start, min(start + _READ_AT_ONCE, stop))

    def _run(self, parent: Parent) -> str:
        if parent.id not in self._runs:
            name = parent.name[: entries.MAX_NAME]
            self._runs[parent.id] = self._experiment.create(name, {PARENT_TAG: parent.id}), {}
            self._children[parent.id] = {}
        return self._runs[parent.id][0]

    def _tags(self, parent: Parent) -> dict[str, str]:
        return self._runs[parent.id][1] if parent.id in self._runs else {}

    def _tag(self, parent: Parent, key: str, value: str) -> None:
        self._experiment.client.set_tag(self._run(parent), key, value, synchronous=True)
        self._tags(parent)[key] = value

    def _children_of(self, parent: Parent) -> dict[str, Child]:
        run_id = self._run(parent)
        if parent.id not in self._children:
            kept = self._children[parent.id] = {}
            # A request that timed out may still have been carried out, leaving an empty twin.
            found = self._experiment.children(run_id)
            for child in sorted(found, key=lambda child: child.status == "RUNNING"):
                if kept.setdefault(child.trial, child) is not child:
                    self._experiment.client.delete_run(child.run_id)
        return self._children[parent.id]
