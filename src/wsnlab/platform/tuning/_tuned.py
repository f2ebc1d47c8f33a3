"""Writing tuned.toml, a copy of a study's file with the parameters that tuning found best."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import tomli_w

from wsnlab.analysis import Tuning, write_text
from wsnlab.studies import (
    BUNDLED,
    Entrant,
    Plan,
    TuneTable,
    portable_keys,
    problem_sweep,
    source_of,
    with_paths,
)


def write_tuned(plan: Plan, tunings: Sequence[Tuning], path: Path) -> None:
    """Write the study under a new name, so that running it leaves the tuning's report alone.

    Each tuned algorithm gets its winner's parameters, and the other algorithms keep theirs.

    A *suite*, which is a versioned benchmark study, also records the effort spent on each tuning.
    One that already has tuned algorithms keeps its name, and with it their stored trials.
    """
    study = plan.study

    def moved(name: str) -> str:
        """A file's name in the study, made relative to the new file."""
        if name.startswith(BUNDLED):
            return name
        target = (source_of(study).folder / name).resolve()
        return Path(os.path.relpath(target, path.parent.resolve())).as_posix()

    keys = {
        key: value for key, value in portable_keys(plan).items() if key not in ("published", "tune")
    }
    keys |= {
        "name": f"{study.name[:190]}-tuned",
        "description": f"{study.name}, with tuned parameters",
    }
    if suite := study.suite:
        effort = {"trials": study.tune.trials, "runs": study.tune.runs}
        tuned = keys["suite"].get("tuned", {}) | {tuning.label: effort for tuning in tunings}
        method = study.tune.model_dump(include=set(TuneTable.model_fields), exclude_defaults=True)
        keys |= {"suite": keys["suite"] | {"tuned": tuned}, "tune": effort | method}
        if suite.tuned:
            keys |= {"name": study.name, "description": study.description}
    if "sweep" in keys:  # each value of a swept parameter is an algorithm of its own below
        keys["sweep"] = {key: keys["sweep"][key] for key in problem_sweep(study)}
    keys = with_paths(keys, plan.file_keys, moved)
    keys["algorithm"] = [_algorithm_table(entrant, tunings) for entrant in plan.entrants]
    write_text(tomli_w.dumps(keys), path)


def _algorithm_table(entrant: Entrant, tunings: Sequence[Tuning]) -> dict[str, Any]:
    """The `[[algorithm]]` of one of the study's algorithms, with what was tuned of it."""
    shared = entrant.parameters
    per_scenario = {name: dict(values) for name, values in entrant.per_scenario.items()}
    for tuning in tunings:
        if tuning.label != entrant.label:
            continue
        if tuning.scenario is None:
            shared = tuning.parameters
        else:
            changed = {n: value for n, value in tuning.parameters.items() if value != shared[n]}
            per_scenario[tuning.scenario] = changed
    table: dict[str, Any] = {"name": entrant.name, "label": entrant.label, **shared}
    if any(per_scenario.values()):
        table["per_scenario"] = {name: values for name, values in per_scenario.items() if values}
    return table
