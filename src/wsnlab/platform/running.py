"""Running a study."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from wsnlab._errors import InputError, suggestion
from wsnlab.analysis import Digest, digest, summarise
from wsnlab.platform._session import Options, plan_for, publish, session
from wsnlab.studies import Plan, StudyLike, loaded, source_of


@dataclass(frozen=True, eq=False)
class Result:
    """`runs` and `summary` are runs.csv and summary.csv in `folder`.

    `computed` counts the trials that this call ran. The others were in the store already.
    """

    runs: pd.DataFrame
    summary: pd.DataFrame
    folder: Path
    computed: int
    _digest: Digest = field(repr=False)


def digest_of(result: Result) -> Digest:
    """What the command prints. A function, since every member of `Result` is public."""
    return result._digest


def run(
    study: StudyLike,
    *,
    results: str | os.PathLike[str] = "results",
    runs: int | None = None,
    seed: int | None = None,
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
        study: A study file, a bundled study's name, or a `Study`.
        results: The folder that holds a folder for each study, and MLflow's database.
        runs, seed, time_limit: Override the study's own.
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
    """
    study = loaded(study, runs=runs, seed=seed, time_limit=time_limit)
    plan = plan_for(study, Path(results), bound)
    unwanted = _groups_of(plan, [rerun] if isinstance(rerun, str) else list(rerun))
    if debug:
        workers, address, progress = 0, None, False
    options = Options(
        Path(results), workers, address, tracking_uri, tracking, progress, tracking_detail, debug
    )
    with session(plan, options) as lab:
        lab.store.drop_trials(unwanted)
        lab.scheduler.compute(plan.groups, plan.study.runs, bound)
        lab.scheduler.audit.probe(plan.groups, plan.study.runs)
        found = publish(lab.store, plan)
        return Result(
            found.runs, summarise(found), lab.folder, lab.scheduler.computed, digest(found)
        )


def _groups_of(plan: Plan, labels: list[str]) -> list[str]:
    known = [entrant.label for entrant in plan.entrants]
    for label in labels:
        if label not in known:
            raise InputError(
                f"{source_of(plan.study).name}: there is no label '{label}' to rerun. "
                f"{suggestion(label, known)}"
            )
    return [group.key for group in plan.groups if group.entrant.label in labels]
