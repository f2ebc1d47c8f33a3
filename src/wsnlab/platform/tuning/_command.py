"""`wsnlab.tune`: search each algorithm's parameters, then test the winner on held-out instances."""

import logging
import os
import shutil
from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from wsnlab._errors import InputError
from wsnlab._notebook import Display
from wsnlab.algorithms import Value
from wsnlab.analysis import Digest, importance_table, tuning_digest, tuning_table
from wsnlab.platform._session import Options, plan_for, session
from wsnlab.platform.tuning._proposals import SamplerMaker, sampler_named
from wsnlab.platform.tuning._storage import Storage, quiet_optuna
from wsnlab.platform.tuning._subject import subjects_of
from wsnlab.platform.tuning._tuned import write_tuned
from wsnlab.platform.tuning._tuner import Tuner
from wsnlab.studies import TUNED_FILE, Files, StudyLike, loaded

_log = logging.getLogger("wsnlab")


@dataclass(frozen=True, eq=False)
class TuningResult:
    """`tuning` is tuning.csv in `folder`, and `importance` is importance.csv.

    `parameters` are each tuned label's winners. With `per_scenario`, they stand under
    "LABEL, SCENARIO". `failed` counts the trials on the held-out instances that failed.

    >>> brief = study.replace(name="brief", algorithm=["abc"], tune={"trials": 4, "runs": 2})
    >>> tuned = wsnlab.tune(brief, workers=0, tracking=False, progress=False)
    >>> list(tuned.tuning)
    ['algorithm', 'default', 'tuned', 'p_value', 'verdict', 'gain', 'low', 'high']
    """

    tuning: pd.DataFrame
    parameters: Mapping[str, Mapping[str, Value]]
    folder: Path
    failed: int
    importance: pd.DataFrame = field(default_factory=pd.DataFrame)
    _digest: Digest = field(default=Digest((), (), ()), repr=False)

    def _repr_html_(self) -> str:
        display = Display()
        for table in self._digest.tables:
            display.table(table.title, table.header, table.rows)
        for verdict in self._digest.verdicts:
            display.text(verdict)
        display.warnings(self._digest.warnings)
        return display.text(f"The report is {self.folder / 'report.html'}.").html


def digest_of(result: TuningResult) -> Digest:
    """The tables, verdicts and warnings that `wsnlab tune` prints.

    This is a function, since every member of `TuningResult` is public.
    """
    return result._digest


def tune(
    study: StudyLike,
    *,
    results: str | os.PathLike[str] = "results",
    runs: int | None = None,
    seed: int | None = None,
    plugins: Files = (),
    sampler: SamplerMaker | None = None,
    storage: str | None = None,
    time_limit: float | None = None,
    workers: int | None = None,
    address: str | None = None,
    tracking_uri: str | None = None,
    tracking: bool = True,
    tracking_detail: str = "trials",
    progress: bool = True,
) -> TuningResult:
    """Tune each algorithm on training instances, then test it on the study's own.

    `sampler` takes the place of the study's. It is a function that makes one of Optuna's samplers
    from a seed. `storage` is the URL of Optuna's database, by default SQLite in the study's folder.
    The other arguments are those of `run`, with `runs` counting the held-out instances.

    >>> brief = study.replace(name="brief", algorithm=["abc"], tune={"trials": 4, "runs": 2})
    >>> tuned = wsnlab.tune(brief, workers=0, tracking=False, progress=False)
    >>> "limit" in tuned.parameters["abc"]
    True
    """
    if sampler is not None and not callable(sampler):
        raise InputError(
            "sampler must be a function of a seed, such as lambda seed: "
            "optuna.samplers.TPESampler(seed=seed). A sampler's name goes under [tune]."
        )
    study = loaded(study, runs=runs, seed=seed, time_limit=time_limit)
    sampler = sampler or sampler_named(study.tune.sampler, study.tune.batch)
    plan = plan_for(study, Path(results), entering=plugins)
    subjects = subjects_of(plan)
    tuned_labels = {subject.space.entrant.label for subject in subjects}
    if study.suite:
        tuned_labels.update(study.suite.tuned)
        tuned_labels.update(e.label for e in plan.entrants if e.builtin and not e.parameters)
    for label in (e.label for e in plan.entrants if e.label not in tuned_labels):
        _log.warning("'%s' has no parameter left to tune, and stays as it is.", label)
    options = Options(
        Path(results), workers, address, tracking_uri, tracking, progress, tracking_detail
    )
    with (
        session(plan, options) as current_session,
        quiet_optuna(),
        closing(Storage(current_session.folder, storage)) as optuna_storage,
    ):
        store, scheduler = current_session.store, current_session.scheduler
        tuner = Tuner(
            plan, subjects, sampler, store, scheduler, optuna_storage, current_session.progress
        )
        tunings = scheduler.run(tuner.run())
        scheduler.audit.probe(plan.groups, study.runs)
        write_tuned(plan, tunings, current_session.folder / TUNED_FILE)
        found = current_session.publish(plan)
        if study.suite and study.suite.tuned:
            _keep_report(current_session.folder)
        failed = (found.runs["status"] == "failed").sum()
        failed += sum(np.isnan(tuning.tuned).sum() for tuning in tunings if tuning.winner)
        return TuningResult(
            tuning=tuning_table(tunings, plan),
            parameters={tuning.name: tuning.parameters for tuning in tunings},
            folder=current_session.folder,
            failed=int(failed),
            importance=importance_table(tunings, plan),
            _digest=tuning_digest(found, tunings),
        )


def _keep_report(folder: Path) -> None:
    """Copy a suite's report, since its tuned.toml runs in the same folder and writes another."""
    shutil.copyfile(folder / "report.html", copy := folder / "tuning.html")
    _log.info("Ranking again replaces the report, so this tuning's is also kept as %s.", copy)
