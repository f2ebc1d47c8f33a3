"""Copying the trials of several stores into one.

A *store* is a study's database of results. A trial's identity is its run and the key of its
*group*, a hash of all that decides the result. So two trials of one identity should agree.
"""

import logging
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from wsnlab._errors import InputError
from wsnlab.platform._store import Store
from wsnlab.platform.sharing.agreement import disagreement
from wsnlab.studies import Plan, Trial

_MOST_NAMED = 10
_log = logging.getLogger("wsnlab")


@dataclass(frozen=True)
class _Held:
    """A trial, the folder that has it, and the description of the machine that computed it."""

    trial: Trial
    folder: str
    machine: Mapping[str, str]


def pool_trials(stores: Mapping[str, Store], plan: Plan, pool: Store) -> None:
    """Give `pool` every trial of the `stores`, and their bounds on the plan's scenarios.

    Each store comes under the name of its folder. A trial with a score takes the place of one that
    failed. If trials that the `plan` uses disagree, this raises an `InputError` that names them.
    """
    groups = {group.key: group for group in plan.groups}
    machines = {key: text for store in stores.values() for key, text in store.machines().items()}
    keys = dict.fromkeys(row[1] for store in stores.values() for row in store.trials_since(0))
    conflicts: list[str] = []
    unused_conflicts = 0
    for key in keys:
        chosen: dict[int, _Held] = {}
        for folder, store in stores.items():
            machine_of = dict(store.columns(key, ("run", "machine")))
            for trial in store.trials(key):
                new = _Held(trial, folder, machines.get(machine_of[trial.run], {}))
                old = chosen.setdefault(trial.run, new)
                if old is new or trial.error:
                    continue
                if old.trial.error:
                    chosen[trial.run] = new
                elif not (cause := disagreement(old.trial, trial)):
                    findings = old.trial.findings | trial.findings
                    chosen[trial.run] = replace(old, trial=replace(old.trial, findings=findings))
                elif key in groups:
                    conflicts.append(
                        f"run {trial.run} of '{groups[key].entrant.label}' on the scenario "
                        f"'{groups[key].scenario.name}', in {old.folder} and in {folder}: {cause}"
                    )
                else:
                    unused_conflicts += 1
        _save(pool, key, chosen.values())
    if conflicts:
        raise InputError(_refusal(conflicts))
    if unused_conflicts:
        _log.warning(
            "Of the trials from earlier settings and from tuning, %d disagree between the folders. "
            "The first folder's are kept.",
            unused_conflicts,
        )
    for scenario in plan.scenarios:
        for store in reversed(list(stores.values())):  # so that the first one's are the last saved
            bounds = store.bounds(scenario.key, plan.study.seed)
            pool.save_bounds(scenario.key, plan.study.seed, bounds)


def _save(pool: Store, key: str, chosen: Iterable[_Held]) -> None:
    """Store a group's trials, each under the machine that computed it."""
    by_machine: dict[tuple[tuple[str, str], ...], list[Trial]] = defaultdict(list)
    for held in chosen:
        by_machine[tuple(held.machine.items())].append(held.trial)
    for machine, trials in by_machine.items():
        pool.save_trials(key, trials, dict(machine))


def _refusal(conflicts: list[str]) -> str:
    lines = ["These trials claim one identity and disagree, so nothing was written:"]
    lines += [f"  {conflict}" for conflict in conflicts[:_MOST_NAMED]]
    if len(conflicts) > _MOST_NAMED:
        lines.append(f"  and {len(conflicts) - _MOST_NAMED:,} more")
    lines.append(
        "A plug-in may not repeat itself, or a data file or a library may differ. Compute one "
        "side again, with wsnlab run --rerun LABEL. Trials under a budget in seconds never repeat, "
        "so only different runs or algorithms of those can be merged."
    )
    return "\n".join(lines)
