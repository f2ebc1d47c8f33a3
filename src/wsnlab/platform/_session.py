"""What `run` and `tune` hold open on a study's folder: its lock, the store, MLflow and Ray.

The *store* is the folder's database of trials, and the *plan* lists the trials that are wanted. The
`Scheduler` computes those that the store lacks, and the `Tracker` mirrors the store into MLflow.
There the trials of one algorithm on one scenario, a *group*, stand under one *parent* run.
"""

import logging
import os
import shlex
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from wsnlab._forks import keeping_children
from wsnlab._lock import locked
from wsnlab._names import file_name, study_folder
from wsnlab.analysis import (
    Results,
    headline_verdicts,
    load_report_libraries,
    write_report,
    write_tables,
)
from wsnlab.platform._execution import Scheduler
from wsnlab.platform._execution.resources import cluster_address
from wsnlab.platform._progress import Progress
from wsnlab.platform._store import FILE, Parent, Store, read_results
from wsnlab.platform._tracking import (
    VERDICT_TAG,
    Tracker,
    checked_detail,
    parent_for,
    tracking_uri_for,
)
from wsnlab.platform.sharing.kept_files import keep_files
from wsnlab.studies import Files, Group, Plan, Study, expand

_log = logging.getLogger("wsnlab")


@dataclass(frozen=True)
class Options:
    """How and where to run a study. None of it changes a score."""

    results: Path
    workers: int | None
    address: str | None
    tracking_uri: str | None
    tracking: bool
    progress: bool
    tracking_detail: str = "trials"
    debug: bool = False


@dataclass(frozen=True)
class Session:
    """A study's open folder and store, and the scheduler that computes its trials."""

    folder: Path
    store: Store
    scheduler: Scheduler
    progress: Progress

    def publish(self, plan: Plan) -> Results:
        """Write the tables and the report, and say so, since many pictures take a while."""
        self.progress.stage("Writing the report")
        return publish(self.store, plan)


def plan_for(study: Study, results: Path, bound: bool = False, entering: Files = ()) -> Plan:
    """The study's plan, on the fields that its stored trials ran on.

    `bound` asks for bounds on the scores. The algorithms in the `entering` files join the study.
    """
    folder, sites = results / file_name(study.name), []
    if os.path.isfile(folder / FILE):  # noqa: PTH113, a bad `results` is explained later
        with Store(folder) as store:
            sites = store.sites()
    return expand(study, bound, sites, entering)


@contextmanager
def session(plan: Plan, options: Options) -> Iterator[Session]:
    """Record the plan, and mirror the store until the block has ended and MLflow has caught up."""
    address = cluster_address(options.workers, options.address)
    detail = checked_detail(options.tracking_detail)
    uri = tracking_uri_for(options.results, options.tracking_uri) if options.tracking else None
    folder = study_folder(options.results, plan.study.name)
    with (
        keeping_children(),
        locked(folder),
        Store(folder, create=True) as store,
        ExitStack() as stack,
    ):
        _log_changed_plugins(store, plan)
        store.save_plan(plan)
        keep_files(plan, folder)
        store.save_parents(_parent(plan, group) for group in plan.groups)
        name = plan.study.name
        tracker = stack.enter_context(Tracker(folder, name, uri, detail)) if uri else None
        progress = stack.enter_context(Progress(options.progress))
        with ExitStack() as ray:
            scheduler = Scheduler(
                store,
                ray,
                options.workers,
                address,
                plan.study.time_limit,
                advance=progress.trials,
                debug=options.debug,
                meanwhile=None if options.workers == 0 else lambda: load_report_libraries(plan),
                stage=progress.stage,
            )
            yield Session(folder, store, scheduler, progress)
            progress.stage("")
            if tracker:
                tracker.complete()  # it then catches up while Ray shuts down
        if tracker and tracker.finish(progress.tracking) is None:
            _log.warning(
                "MLflow lacks some of this study (%s). Complete it with: wsnlab sync %s%s%s",
                tracker.error,
                shlex.quote(str(folder)),
                " --tracking-uri URI" if options.tracking_uri else "",
                " --tracking-detail summary" if detail == "summary" else "",
            )


def publish(store: Store, plan: Plan | None = None) -> Results:
    """Write the tables and the report beside the store, and note what MLflow is to show."""
    results, folder = read_results(store, plan), store.path.parent
    write_tables(results, folder)
    report = write_report(results, folder)
    parents = []
    for index, group in enumerate(results.plan.groups):
        # Each parent has its own pictures. The first has the report, and every figure in it.
        files = report.pictures.get((group.scenario.name, group.entrant.label), ())
        files = files if index else (report.path, *report.figures)
        names = [path.relative_to(folder).as_posix() for path in files]
        parents.append(replace(_parent(results.plan, group), artifacts=names))
    verdicts = "\n".join(" ".join(sentence.split()) for sentence in headline_verdicts(results))
    parents[0] = replace(parents[0], tags={VERDICT_TAG: verdicts})
    store.save_parents(parents)
    return results


def _log_changed_plugins(store: Store, plan: Plan) -> None:
    before = store.fingerprints()
    now = {f"algorithm '{e.name}'": e.fingerprint for e in plan.entrants if not e.builtin}
    for scenario in plan.scenarios:
        now |= scenario.parts.fingerprints
    for name, code in now.items():
        if before.get(name, code) != code:
            _log.info("The %s, or a value that it refers to, has changed since the last run.", name)


def _parent(plan: Plan, group: Group) -> Parent:
    """The MLflow parent run under which a group's trials are shown."""
    name = group.entrant.label
    if group.scenario.name != "default":
        name += f", {group.scenario.name}"
    return parent_for([group], name, plan.study.runs)
