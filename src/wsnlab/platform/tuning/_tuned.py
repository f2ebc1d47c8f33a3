"""Writing tuned.toml, a copy of a study's file with the parameters that tuning found best."""

import os
from collections.abc import Mapping
from pathlib import Path

import tomli_w

from wsnlab.algorithms import Value
from wsnlab.studies import BUNDLED, Plan, portable_keys, problem_sweep, source_of, with_paths


def write_tuned(plan: Plan, winners: Mapping[str, Mapping[str, Value]], path: Path) -> None:
    """Write the study under a new name, so that running it leaves the tuning's report alone.

    `winners` has the best parameters of each tuned algorithm, by its label in the study. The other
    algorithms keep theirs.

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
        tuned = keys["suite"].get("tuned", {}) | dict.fromkeys(winners, effort)
        keys |= {"suite": keys["suite"] | {"tuned": tuned}, "tune": effort}
        if suite.tuned:
            keys |= {"name": study.name, "description": study.description}
    if "sweep" in keys:  # each value of a swept parameter is an algorithm of its own below
        keys["sweep"] = {key: keys["sweep"][key] for key in problem_sweep(study)}
    keys = with_paths(keys, plan.file_keys, moved)
    keys["algorithm"] = [
        {
            "name": entrant.name,
            "label": entrant.label,
            **winners.get(entrant.label, entrant.parameters),
        }
        for entrant in plan.entrants
    ]
    path.write_text(tomli_w.dumps(keys), encoding="utf-8")
