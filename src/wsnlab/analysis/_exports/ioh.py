"""IOHprofiler's format: a folder for each algorithm, in which a scenario is a function.

A group is the trials of one algorithm in one scenario. A trial's curve is its best score so far
against the evaluations spent.
"""

import json
from pathlib import Path
from typing import Any

import numpy as np

from wsnlab._names import file_name
from wsnlab.analysis._files import write_text
from wsnlab.analysis._results import Results
from wsnlab.coverage import NUMBERED_WIDTH
from wsnlab.studies import Group

# The release of IOHexperimenter whose files these follow.
FORMAT_VERSION = "0.3.18"


def export_ioh(results: Results, path: Path) -> None:
    """Write every group's curves under the folder `path`. Scenarios are numbered from 1."""
    numbers = {scenario: n for n, scenario in enumerate(results.plan.scenarios, start=1)}
    for group in results.plan.groups:
        _write_group(results, group, numbers[group.scenario], path / file_name(group.entrant.label))


def _write_group(results: Results, group: Group, number: int, folder: Path) -> None:
    """Write one group's .dat file of curves, and the JSON file that describes it."""
    scenario, entrant = group.scenario, group.entrant
    maximise = results.plan.within(scenario.name).maximise
    lines: list[str] = []
    runs: list[dict[str, Any]] = []
    for trial in results.trials(group):
        if trial.curve is None or trial.placement is None or trial.violation:
            continue
        # Readers take the row of evaluation 1 for a run's start, even if it has no valid plan yet.
        spent = trial.curve.evaluations.tolist()
        worst = -np.inf if maximise else np.inf
        best = np.nan_to_num(trial.curve.best, nan=worst).tolist()
        lines += ["evaluations raw_y", *(f"{n} {y!r}" for n, y in zip(spent, best, strict=True))]
        values = np.concatenate([v.ravel() for v in trial.values(scenario.kind).values()])
        if (
            not scenario.kind.encoded_as and trial.placement.shape[1] < NUMBERED_WIDTH
        ):  # each sensor's bearing then follows its position
            values = trial.placement.ravel()
        x = values.tolist() if values.size == scenario.dimension else []
        found = {"evals": spent[best.index(best[-1])], "y": best[-1], "x": x}
        runs.append({"instance": trial.run + 1, "evals": trial.evaluations, "best": found})
    if not runs:
        return
    stem = f"f{number}_{file_name(scenario.name)}"
    data = f"data_{stem}/IOHprofiler_f{number}_DIM{scenario.dimension}.dat"
    description = {
        "version": FORMAT_VERSION,
        "suite": results.plan.study.name,
        "function_id": number,
        "function_name": scenario.name,
        "maximization": maximise,
        "algorithm": {"name": entrant.label, "info": entrant.name},
        "attributes": ["evaluations", "raw_y"],
        "scenarios": [{"dimension": scenario.dimension, "path": data, "runs": runs}],
    }
    write_text("\n".join(lines) + "\n", folder / data)
    write_text(json.dumps(description) + "\n", folder / f"IOHprofiler_{stem}.json")
