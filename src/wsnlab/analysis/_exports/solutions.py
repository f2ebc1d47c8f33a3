"""Each trial's solution as one long table of variables, on any kind of problem."""

import logging
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wsnlab._errors import InputError
from wsnlab.analysis._files import write_csv_parts
from wsnlab.analysis._results import Results

_COLUMNS = ["scenario", "algorithm", "run", "variable", "index", "value"]
_log = logging.getLogger("wsnlab")


def export_solutions(results: Results, path: Path) -> None:
    """Write `solutions_table` as CSV, one group at a time."""
    write_values(_parts(results), path)


def export_best(results: Results, path: Path) -> None:
    """Write the solution of each scenario's best feasible trial, with its score."""
    groups = {(group.scenario.name, group.entrant.label): group for group in results.plan.groups}
    parts = []
    for scenario, rows in results.feasible.groupby("scenario", sort=False):
        best = rows.loc[(rows["score"] * results.plan.within(scenario).sign).idxmax()]
        group = groups[scenario, best["algorithm"]]
        trial = next(trial for trial in results.trials(group) if trial.run == best["run"])
        keys = best[["scenario", "algorithm", "run", "score"]].to_dict()
        parts.append(values_table(keys, trial.values(group.scenario.kind)))
    if not parts:
        raise InputError("No trial is feasible, so there is no best solution to export.")
    for lacking in results.plan.scenarios:
        if lacking.name not in set(results.feasible["scenario"]):
            _log.warning("The scenario '%s' is left out: it has no feasible trial.", lacking.name)
    write_values(parts, path)


def solutions_table(results: Results) -> pd.DataFrame:
    """A table with a row for each value of each variable in each trial's solution."""
    if not (parts := list(_parts(results))):
        return pd.DataFrame(columns=_COLUMNS)
    return pd.concat(parts, ignore_index=True)


def values_table(keys: Mapping[str, Any], values: Mapping[str, np.ndarray]) -> pd.DataFrame:
    """A row for each value of one solution, after the columns `keys`. An index is in C order."""
    sizes = [array.size for array in values.values()]
    columns = {
        "variable": np.repeat(list(values), sizes),
        "index": np.concatenate([np.arange(size) for size in sizes]),
        "value": np.concatenate([array.ravel() for array in values.values()]),
    }
    return pd.DataFrame({**keys, **columns})


def write_values(parts: Iterable[pd.DataFrame], path: Path) -> None:
    """Write tables from `values_table`, with no decimal point after a whole number."""
    written = (
        part.assign(value=[repr(value).removesuffix(".0") for value in part["value"].tolist()])
        for part in parts
    )
    write_csv_parts(written, path)


def _parts(results: Results) -> Iterator[pd.DataFrame]:
    """The rows of `solutions_table`, as a table for each group that has a solution."""
    for group in results.plan.groups:
        names = {"scenario": group.scenario.name, "algorithm": group.entrant.label}
        tables = [
            values_table({**names, "run": trial.run}, trial.values(group.scenario.kind))
            for trial in results.trials(group)
            if trial.placement is not None
        ]
        if tables:
            yield pd.concat(tables, ignore_index=True)
