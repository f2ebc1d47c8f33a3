"""Replaying the trials that ran a user's code, to notice changes that a hash of the code misses.

A *group* is the trials of one algorithm, known by its *label*, on one setting of the problem. A
trial is *settled* unless it failed in a way that another try might not repeat.

A stored trial that comes out differently now is either stale, or the work of an algorithm that
never repeats. Further replays tell which: only in the first case do they agree with each other.

One trial of each group stands for the group. `Audit.drop_stale` replays it before stored trials are
reused, and `Audit.probe` after new ones are computed. What they learn is stored as that trial's
findings.
"""

import logging
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from wsnlab.studies import Finding, Group, Trial

if TYPE_CHECKING:
    from wsnlab.platform._store import Store

# Computes each group's run that many times in a row, storing nothing. Gives them by group key.
Replay = Callable[[Sequence[tuple[Group, int]], int], dict[str, list[Trial]]]
_log = logging.getLogger("wsnlab")


class Audit:
    """Checks each group that runs a user's code, once in a session.

    It remembers the labels whose stored trials are stale, the problem's plug-ins (parts) whose
    trials are, and the labels that do not repeat.
    """

    def __init__(self, store: "Store", replay: Replay) -> None:
        self._store, self._replay = store, replay
        self._checked: set[str] = set()
        self._stale_labels: set[str] = set()
        self._stale_parts: set[str] = set()
        self._erratic_labels: set[str] = set()
        self._has_announced = False

    def drop_stale(self, groups: Sequence[Group]) -> None:
        """Replay a stored trial of each group, and drop the trials that prove stale.

        If one of a label's groups is stale, all of them go. If it is a built-in's, a plug-in of the
        problem has changed, and all the trials that use that go too.
        """
        new = {g.key: g for g in groups if _is_replayed(g) and g.key not in self._checked}
        self._checked.update(new)
        stored = {g: trial for g in new.values() if (trial := self._store.trial_to_replay(g.key))}
        self._erratic_labels |= {
            g.entrant.label for g, t in stored.items() if Finding.ERRATIC in t.findings
        }
        decided = self._stale_labels | self._erratic_labels
        due = {
            group: trial for group, trial in stored.items() if group.entrant.label not in decided
        }
        if due and not self._has_announced:
            self._has_announced = True
            _log.info("Replaying a stored trial of each plug-in, to see that it is current.")
        # One replay clears a trial that comes out the same. Any other gets two more.
        first = self._replay([(group, trial.run) for group, trial in due.items()], 1)
        differing = [
            (g, t.run) for g, t in due.items() if not _same(t, first[g.key][0], notes=True)
        ]
        more = self._replay(differing, 2)
        for group, trial in due.items():
            self._judge(group, trial, first[group.key] + more.get(group.key, []))
        if stale := [group.key for group in stored if self._is_stale(group)]:
            self._store.drop_trials(stale)

    def probe(self, groups: Sequence[Group], runs: int) -> None:
        """Find out, once for each label, whether a plug-in repeats itself.

        The trial is replayed twice in one process, which shows state that it keeps between calls.
        """
        known: set[str] = set()
        due: dict[str, tuple[Group, Trial]] = {}
        for group in groups:
            if _is_replayed(group) and (trial := self._store.trial_to_replay(group.key, runs)):
                due.setdefault(group.entrant.label, (group, trial))
                if trial.findings & set(Finding):
                    known.add(group.entrant.label)
        chosen = {g.key: (g, trial) for label, (g, trial) in due.items() if label not in known}
        replays = self._replay([(group, trial.run) for group, trial in chosen.values()], 2)
        for key, (_, trial) in chosen.items():
            repeats = all(_same(trial, replay) for replay in replays[key])
            finding = Finding.REPEATS if repeats else Finding.ERRATIC
            self._store.save_findings(key, trial.run, trial.findings | {finding})

    def _is_stale(self, group: Group) -> bool:
        """Whether a group's label, or a plug-in of its problem, has been found stale."""
        parts = group.scenario.parts.fingerprints
        return group.entrant.label in self._stale_labels or not self._stale_parts.isdisjoint(parts)

    def _judge(self, group: Group, stored: Trial, replays: Sequence[Trial]) -> None:
        """Decide from its replays whether a stored trial is current, stale or erratic."""
        label = group.entrant.label
        first = replays[0]
        change = _change(stored, replays)
        findings = (stored.findings - {Finding.UNCHECKED}).union(*(r.findings for r in replays))
        if not any(replay.settled for replay in replays):
            findings |= {Finding.UNCHECKED}
            _log.warning("Run %d of '%s' fails when replayed: %s", stored.run, label, first.error)
        elif not all(_same(first, replay) for replay in replays):
            findings = findings - {Finding.REPEATS} | {Finding.ERRATIC}
            self._erratic_labels.add(label)
        elif change and group.entrant.builtin:
            if new := sorted(group.scenario.parts.fingerprints.keys() - self._stale_parts):
                self._stale_parts.update(new)
                _log.warning(
                    "The stored trials that use the %s are stale, and are computed again: with "
                    "'%s', %s. The code is the same, so something else has changed, such as a data "
                    "file or a library.",
                    " and the ".join(new),
                    label,
                    change,
                )
        elif change and label not in self._stale_labels:
            self._stale_labels.add(label)
            _log.warning(
                "The stored trials of '%s' are stale, and are computed again: %s. Its code is the "
                "same, so something else has changed, such as a data file or a library. Or it "
                "depends on what differs between processes, such as the order of a set.",
                label,
                change,
            )
        if findings != stored.findings:
            self._store.save_findings(group.key, stored.run, findings)


def _is_replayed(group: Group) -> bool:
    """Whether a group is checked. Under a budget in seconds, a replay would differ in any case."""
    return group.runs_plugins and not group.budget.seconds


def _same(one: Trial, other: Trial, notes: bool = False) -> bool:
    """Whether two trials made the same search.

    Their notes count only if `notes` is set, since those may hold what never repeats, such as a
    time.
    """
    if notes and _notes(one) != _notes(other):
        return False
    if not (one.curve and other.curve):
        return one.error == other.error
    return (
        (one.evaluations, one.score, one.measures, one.violation)
        == (other.evaluations, other.score, other.measures, other.violation)
        and np.array_equal(np.asarray(one.placement), np.asarray(other.placement))
        and np.array_equal(one.curve.best, other.curve.best, equal_nan=True)
    )


def _notes(trial: Trial) -> dict[str, str]:
    """A trial's notes as text, in which NaN equals itself."""
    return {name: repr(value) for name, value in trial.notes.items()}


def _change(stored: Trial, replays: Sequence[Trial]) -> str:
    """How replays that agree differ from the stored trial, if they do."""
    run, now = stored.run, replays[0]
    if not _same(stored, now):
        before, after = (
            f"{trial.score:.6g}" if trial.curve else "nothing" for trial in (stored, now)
        )
        scores = f"scores {after}, not {before}" if after != before else "takes another course"
        return f"run {run} now {scores}"
    for name in {**stored.notes, **now.notes}:
        values = {_notes(replay).get(name) for replay in replays}
        if len(values) == 1 and _notes(stored).get(name) not in values:
            return f"run {run} now notes another {name}"
    return ""
