"""Running a study."""

import logging
import os
from collections.abc import Iterable
from pathlib import Path

from wsnlab._errors import InputError, suggestion
from wsnlab._wording import counted
from wsnlab.platform._session import Options, plan_for, session
from wsnlab.platform._store import FILE, Store
from wsnlab.platform.result import Result, result_of
from wsnlab.studies import TUNED_FILE, Files, Plan, StudyLike, loaded, source_of, variants_of

_log = logging.getLogger("wsnlab")


def run(
    study: StudyLike,
    *,
    results: str | os.PathLike[str] = "results",
    runs: int | None = None,
    seed: int | None = None,
    plugins: Files = (),
    bound: bool = False,
    rerun: str | Iterable[str] = (),
    debug: bool = False,
    time_limit: float | None = None,
    workers: int | None = None,
    address: str | None = None,
    tracking_uri: str | None = None,
    tracking: bool = True,
    tracking_detail: str = "trials",
    progress: bool = True,
) -> Result:
    """Run the trials that the study's folder lacks, and write its tables and its report.

    Args:
        study: A study file, a bundled study's name, a dict of its keys, or a `Study`.
        results: The folder that holds a folder for each study, and MLflow's database.
        runs, seed, time_limit: Override the study's own.
        plugins: Python files whose algorithms all enter the study, at their defaults.
        bound: Also work out how good any placement can be, on each instance.
        rerun: The label, or labels, whose stored trials are to be dropped and computed again.
        debug: Run in this process, with no time limit and no progress bars, and raise the first
            trial's error. `breakpoint()` then works.
        workers: Ray workers, by default one for each core. 0 runs in this process, without Ray.
        address: A Ray cluster to use instead. By default `RAY_ADDRESS`.
        tracking_uri: By default `MLFLOW_TRACKING_URI`, or else SQLite in `results`.
        tracking: Whether to mirror the trials into MLflow.
        tracking_detail: "trials" makes an MLflow run of each trial. "summary" logs each as a step
            of its parent's metrics, which is far quicker through a server.
        progress: Whether to draw progress bars.

    Raises:
        InputError: The study or one of its files cannot be used. Without `debug`, a trial
            that fails raises nothing: its row in `runs` has the status "failed" and an `error`.

    >>> keys = {"problem": {"width": 30, "height": 30, "mobile": 8, "radius": 5}, "name": "small"}
    >>> keys |= {"budget": {"evaluations": 500}, "algorithm": ["abc", "pso"]}
    >>> len(wsnlab.run(keys, runs=5, workers=0, tracking=False, progress=False).runs)
    10
    """
    study = loaded(study, runs=runs, seed=seed, time_limit=time_limit)
    plan = plan_for(study, Path(results), bound, plugins)
    to_rerun = group_keys(plan, [rerun] if isinstance(rerun, str) else list(rerun))
    if debug:
        workers, address, progress = 0, None, False
    options = Options(
        Path(results), workers, address, tracking_uri, tracking, progress, tracking_detail, debug
    )
    with session(plan, options) as current_session:
        _reuse_held_out_trials(plan, current_session.store)
        current_session.store.drop_trials(to_rerun)
        current_session.scheduler.compute(plan.groups, plan.study.runs, bound)
        current_session.scheduler.audit.probe(plan.groups, plan.study.runs)
        return result_of(
            current_session.publish(plan),
            current_session.folder,
            current_session.scheduler.computed,
        )


def _reuse_held_out_trials(plan: Plan, store: Store) -> None:
    """If the study is one that `tune` wrote, copy its trials from the store that lies beside it."""
    source = source_of(plan.study)
    beside = source.folder / FILE
    if Path(source.name).name != TUNED_FILE or not beside.is_file() or beside.samefile(store.path):
        return
    try:
        with Store(source.folder) as tuning:
            copied = store.take_trials(tuning, [g.key for g in plan.groups], plan.study.runs)
    except InputError as error:
        _log.warning("The trials of the tuning are not reused. %s", error)
        return
    if copied:
        _log.info("Reusing %s of the tuning.", counted(copied, "trial"))


def group_keys(plan: Plan, labels: list[str]) -> list[str]:
    """The keys of the groups with those labels. Raises `InputError` for an unknown label.

    The label of an algorithm whose parameter is swept stands for all its values.
    """
    variants = zip(plan.entrants, variants_of(plan.study), strict=True)
    names = {e: {e.label, v.base if v.swept else e.label} for e, v in variants}
    known = set().union(*names.values())
    for label in labels:
        if label not in known:
            raise InputError(
                f"{source_of(plan.study).name}: there is no label '{label}' to rerun. "
                f"{suggestion(label, known)}"
            )
    return [group.key for group in plan.groups if names[group.entrant].intersection(labels)]
