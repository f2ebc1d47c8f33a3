"""`wsnlab.tune`: search each algorithm's parameters, then test the winner on held-out instances."""

import logging
import os
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from wsnlab._notebook import Display
from wsnlab.algorithms import Value
from wsnlab.analysis import (
    Candidate,
    Tuning,
    favoured,
    fewest_runs,
    held_out_gains,
    signed_rank_test,
    tuning_table,
    tuning_warnings,
)
from wsnlab.platform._session import Options, Session, plan_for, publish, session
from wsnlab.platform._tracking import parent_for
from wsnlab.platform.tuning._race import Race
from wsnlab.platform.tuning._search import Search
from wsnlab.platform.tuning._storage import Storage, quiet_optuna
from wsnlab.platform.tuning._tuned import write_tuned
from wsnlab.studies import Files, Group, Plan, Space, StudyLike, loaded, spaces_of

_log = logging.getLogger("wsnlab")


@dataclass(frozen=True, eq=False)
class TuningResult:
    """`tuning` is tuning.csv in `folder`, and `parameters` are each tuned label's winners.

    `failed` counts the trials on the held-out instances that failed.

    >>> brief = study.replace(name="brief", algorithm=["abc"], tune={"trials": 4, "runs": 2})
    >>> tuned = wsnlab.tune(brief, workers=0, tracking=False, progress=False)
    >>> list(tuned.tuning)
    ['algorithm', 'default', 'tuned', 'p_value', 'verdict']
    """

    tuning: pd.DataFrame
    parameters: Mapping[str, Mapping[str, Value]]
    folder: Path
    failed: int
    _warnings: Sequence[str] = field(default=(), repr=False)

    def _repr_html_(self) -> str:
        winners = [
            (label, ", ".join(f"{name} = {value}" for name, value in values.items()))
            for label, values in self.parameters.items()
        ]
        display = (
            Display().frame(self.tuning).table("Winners", ("algorithm", "parameters"), winners)
        )
        display.warnings(self._warnings)
        return display.text(f"The report is {self.folder / 'report.html'}.").html


def warnings_of(result: TuningResult) -> Sequence[str]:
    """The warnings that `wsnlab tune` prints.

    This is a function, since every member of `TuningResult` is public.
    """
    return result._warnings


def tune(
    study: StudyLike,
    *,
    results: str | os.PathLike[str] = "results",
    runs: int | None = None,
    seed: int | None = None,
    plugins: Files = (),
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

    `storage` is the URL of Optuna's database, by default SQLite in the study's folder. The other
    arguments are those of `run`, with `runs` counting the held-out instances.

    >>> brief = study.replace(name="brief", algorithm=["abc"], tune={"trials": 4, "runs": 2})
    >>> tuned = wsnlab.tune(brief, workers=0, tracking=False, progress=False)
    >>> "limit" in tuned.parameters["abc"]
    True
    """
    study = loaded(study, runs=runs, seed=seed, time_limit=time_limit)
    plan = plan_for(study, Path(results), entering=plugins)
    spaces = spaces_of(plan)
    tuned_labels = {space.entrant.label for space in spaces}
    if study.suite:
        tuned_labels.update(study.suite.tuned)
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
        tunings = [_tune_one(plan, space, current_session, optuna_storage) for space in spaces]
        current_session.scheduler.compute(plan.groups, plan.study.runs)
        current_session.scheduler.audit.probe(plan.groups, plan.study.runs)
        winners = {t.label: t.candidates[t.winner].parameters for t in tunings}
        write_tuned(plan, winners, current_session.folder / "tuned.toml")
        found = publish(current_session.store, plan)
        failed = (found.runs["status"] == "failed").sum()
        failed += sum(np.isnan(tuning.tuned).sum() for tuning in tunings if tuning.winner)
        return TuningResult(
            tuning_table(tunings),
            winners,
            current_session.folder,
            int(failed),
            tuning_warnings(found),
        )


def _tune_one(plan: Plan, space: Space, current_session: Session, storage: Storage) -> Tuning:
    """Tune one entrant, test its winner against its own setting, and store the outcome."""
    study, label = plan.study, space.entrant.label
    own = [group for group in plan.groups if group.entrant is space.entrant]
    race = Race(
        current_session.store,
        current_session.scheduler,
        study.tune.runs,
        1 if plan.maximise else -1,
    )
    search = Search(space, own, race)
    record = storage.recorder(study.name, search, ([group.key for group in own], race.runs))

    def on_candidate(candidate: Candidate, groups: Sequence[Group]) -> None:
        """Mirror a candidate that has been judged into Optuna's storage and MLflow."""
        record(candidate)
        if candidate.failed:
            state = "failed"
        elif candidate.pruned:
            state = "pruned"
        else:
            state = "complete"
        tags = {"tuning": label, "candidate": state}
        if candidate.error:
            tags["error"] = candidate.error
        name = f"{label}, candidate {candidate.number}"
        runs = candidate.trials // len(groups)
        current_session.store.save_parents([parent_for(groups, name, runs, **tags)])

    search.run(study.tune.trials, on_candidate)
    tuned = search.groups(search.candidates[search.winner].parameters, study.seed)
    current_session.scheduler.compute([*own, *tuned], study.runs)
    if search.winner:
        current_session.store.save_parents(
            [parent_for(tuned, f"{label}, tuned", study.runs, tuning=label)]
        )
    # The scenarios of one run share their layouts, so it is runs that are independent.
    before, after = (race.runner(groups, study.runs) for groups in (own, tuned))
    tuning = Tuning(
        label=label,
        groups=[group.key for group in own],
        candidates=search.candidates,
        winner=search.winner,
        logarithmic=[name for name, parameter in space.parameters.items() if parameter.log],
        importances=search.importances(),
        default=before.scores.mean(axis=1).tolist(),
        tuned=after.scores.mean(axis=1).tolist(),
        p_value=1.0,
        verdict="",
        default_violations=before.violations.mean(axis=1).tolist() if plan.constrained else (),
        tuned_violations=after.violations.mean(axis=1).tolist() if plan.constrained else (),
    )
    gains = held_out_gains(tuning, race.sign)
    p_value = signed_rank_test(gains[~np.isnan(gains)])
    tuning = replace(tuning, p_value=p_value, verdict=verdict(gains, p_value, search.winner))
    current_session.store.save_tuning(tuning)
    return tuning


def verdict(gains: np.ndarray, p_value: float, winner: int) -> str:
    """Say in plain words whether tuning helped.

    `gains` has one for each held-out run: positive where the winner did better, and NaN for a
    failure. `winner` is the winning candidate's number, which is 0 for the defaults.
    """
    if np.isnan(gains).any():
        return f"no verdict: trials failed in {np.isnan(gains).sum()} of {gains.size} held-out runs"
    if not winner:
        return "tuning did not help: no candidate beat the defaults in training"
    needed = fewest_runs(1)
    if gains.size < needed:
        return f"no verdict: a test takes at least {needed} held-out runs, not {gains.size}"
    side = favoured(gains, p_value)
    if not side:
        return "tuning did not help: the difference may be chance"
    if side != np.sign(gains.mean()):
        sides = ("the tuned setting", "the defaults")
        ranks, mean = sides if side > 0 else sides[::-1]
        return f"no clear gain: the test favours {ranks}, but the mean favours {mean}"
    return "tuning helped" if side > 0 else "tuning did not help: the defaults are better"
