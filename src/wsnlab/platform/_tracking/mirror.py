"""Bringing an MLflow experiment up to date with a store.

The *store* is the study's own database of trials. In MLflow, related trials stand under a *parent*
run. A `Family` copies one parent with its trials, each of which has a number, its *step*.

MLflow alone knows what it already has: each run is tagged with its identity, and is marked
finished last. So a copy can break off anywhere, and the next one neither repeats nor skips a trial.
While a study runs, only the trials written since the last look are read. The final look reads all.
The first look and the final one also bring the study's `Overview` up to date.
"""

import hashlib
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from wsnlab.platform._store import Store
from wsnlab.platform._tracking.entries import FILES_TAG
from wsnlab.platform._tracking.experiment import Experiment, MlflowRun
from wsnlab.platform._tracking.family import Family
from wsnlab.platform._tracking.files import folder_for_mlflow
from wsnlab.platform._tracking.overview import Overview
from wsnlab.platform._tracking.refusals import Refusals
from wsnlab.studies import key_of

_STEPS_AT_ONCE = 1000


class Mirror:
    """Copies a store's trials, summaries and files into an MLflow experiment.

    After any error a mirror is out of step with MLflow, and a new one must take its place. What
    MLflow refuses is passed over, and is the error of the final `catch_up`.

    Args:
        detail: "trials" for a run for each trial, or "summary" for a step of its parent.
        report: Is told how many trials have just been sent, and how many still wait.
    """

    def __init__(
        self,
        experiment: Experiment,
        store: Store,
        detail: str,
        report: Callable[[int, int], None],
        warn: Callable[[str], None],
    ) -> None:
        self._experiment, self._store, self._report, self._warn = experiment, store, report, warn
        self._as_steps = detail == "summary"
        self._runs, self._refusals = experiment.parents(), Refusals(experiment.probe)
        self._families: dict[str, Family] = {}
        self._abandoned: set[Family] = set()
        self._machine_of: defaultdict[str, dict[int, str]] = defaultdict(dict)
        self._trials_seen = self._parents_seen = 0
        self._has_overview = False

    @property
    def coming(self) -> int:
        """How many trials the parents expect that the store did not have at the last look."""
        return sum(
            max(0, family.parent.runs - len(self._machine_of[member.group]))
            for family in self._families.values()
            for member in family.parent.members
        )

    def catch_up(self, final: bool) -> None:
        """Send what is new in the store. An incomplete parent is summed up only if `final`."""
        backlog = self._backlog(final)
        left = sum(map(len, backlog.values()))
        self._report(0, left)
        size = _STEPS_AT_ONCE if self._as_steps else self._experiment.batch
        for family, steps in backlog.items():
            for first in range(0, len(steps), size):
                batch = steps[first : first + size]
                left -= len(batch)
                self._report(self._send(family, batch), left)
            if family not in self._abandoned:
                with self._refusals.noted(f"the summary of '{family.parent.name}'"):
                    family.sum_up(final)
                self._report(0, left)
        if final or not self._has_overview:
            self._show_overview(with_files=final)
        if final:
            self._refusals.raise_if_any()

    def _backlog(self, final: bool) -> dict[Family, list[int]]:
        """The steps that MLflow lacks, for each family that has changed since the last look."""
        if final:
            self._trials_seen = self._parents_seen = 0
        fresh, changed = self._read_trials(), self._read_parents()
        backlog, left = {}, 0
        for family in self._families.values():
            members = enumerate(family.parent.members)
            steps = sorted(family.step(n, run) for n, m in members for run in fresh[m.group])
            if family in self._abandoned or not (steps or family in changed):
                continue
            with self._abandoning_on_error(family):
                if family in changed or not family.has_none_of(steps):
                    # A trial that was written since the reading belongs to the next look.
                    steps = [s for s in family.review(final) if self._seen(*family.trial(s))]
                backlog[family], left = steps, left + len(steps)
                self._report(0, left)
        return backlog

    def _read_trials(self) -> Mapping[str, Sequence[int]]:
        """The runs that each group has gained in the store since the last look."""
        fresh = defaultdict(list)
        for mark, group, run, _, machine in self._store.trials_since(self._trials_seen):
            self._machine_of[group][run], self._trials_seen = machine, mark
            fresh[group].append(run)
        return fresh

    def _read_parents(self) -> set[Family]:
        """The families whose parents the store has gained or changed since the last look."""
        changed = set()
        for mark, parent in self._store.parents_since(self._parents_seen):
            if parent.id not in self._families:
                runs, shared = self._runs.get(parent.id, ()), (self._experiment, self._refusals)
                self._families[parent.id] = Family(
                    parent, runs, self._as_steps, self._store, *shared
                )
            self._families[parent.id].parent, self._parents_seen = parent, mark
            changed.add(self._families[parent.id])
        return changed

    def _seen(self, group: str, run: int) -> bool:
        return run in self._machine_of[group]

    def _send(self, family: Family, steps: Sequence[int]) -> int:
        """Send a family's trials at these steps, and return how many arrived."""
        if family not in self._abandoned:
            with self._abandoning_on_error(family):
                known, trials = self._store.machines(), map(family.trial, steps)
                machines = (known.get(self._machine_of[group][run], {}) for group, run in trials)
                return family.send(steps, dict(zip(steps, machines, strict=True)))
        return 0

    @contextmanager
    def _abandoning_on_error(self, family: Family) -> Iterator[None]:
        """If MLflow refuses something in the block, note that and pass over the family."""
        try:
            yield
        except Exception as error:
            self._refusals.add(f"'{family.parent.name}' with its trials", error)
            self._abandoned.add(family)

    def _show_overview(self, with_files: bool) -> None:
        """Mark the superseded runs and describe the study, after attaching its files if asked.

        The files show the study as it now stands, and so belong to no superseded parent.
        """
        overview = Overview(self._experiment, self._store, self._refusals)
        for family in self._families.values() if with_files else ():
            parent = family.parent
            if parent.artifacts and overview.has(parent) and family not in self._abandoned:
                with self._refusals.noted(f"the files of '{parent.name}'"):
                    self._attach_files(family)
        runs = self._newest_runs()
        for parent_id, run in runs.items():
            overview.mark(parent_id, run)
            self._report(0, 0)
        overview.describe(runs)
        self._has_overview = True

    def _newest_runs(self) -> dict[str, MlflowRun]:
        """MLflow's newest run for each parent's id, even for one that this store never had."""
        found = {parent_id: runs[-1] for parent_id, runs in self._runs.items()}
        return found | {key: f.run for key, f in self._families.items() if f.has_run}

    def _attach_files(self, family: Family) -> None:
        """Attach the parent's files to its run, unless the run is tagged with their hash."""
        folder, run = self._store.path.parent, family.run
        files = [Path(name) for name in family.parent.artifacts if (folder / name).is_file()]
        state = key_of([hashlib.sha256((folder / f).read_bytes()).hexdigest() for f in files])
        if not files or run.tags.get(FILES_TAG) == state:
            return
        if not self._experiment.takes_files(run):
            self._warn(
                "MLflow has the runs, but not the report and pictures: a server made this "
                "experiment, and keeps its files. To send them, run `wsnlab sync` with that "
                "server's address as --tracking-uri."
            )
            return
        for file in files:
            with folder_for_mlflow(folder, file) as source:
                self._experiment.attach(run, source, file)
            self._report(0, 0)
        self._experiment.tag(run, FILES_TAG, state)
