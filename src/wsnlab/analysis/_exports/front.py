"""Each trial's front, and beside it the placement of each point."""

import logging
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from wsnlab._errors import InputError
from wsnlab.analysis._exports.positions import coordinates, further_columns
from wsnlab.analysis._exports.solutions import values_table, write_values
from wsnlab.analysis._files import write_csv_parts
from wsnlab.analysis._results import Results
from wsnlab.problems import OnSite
from wsnlab.search import Front
from wsnlab.studies import Group

_log = logging.getLogger("wsnlab")


def export_front(results: Results, path: Path) -> None:
    """Write a row for each point of each trial's front, with its measures.

    Points count from 1. Their placements or solutions go into a second file beside it, unless
    `path` is a pipe.
    """
    tradeoffs = [s.kind.tradeoff for s in results.plan.scenarios if s.kind.tradeoff]
    if not next(_fronts(results), None):
        raise InputError("No trial of this study has a front. That takes the key pareto.")
    names = list(dict.fromkeys(name for tradeoff in tradeoffs for name in tradeoff.names))
    write_csv_parts((_measures(*found, names) for found in _fronts(results)), path)
    if path.is_file() and not isinstance(results.plan.scenarios[0].kind, OnSite):
        beside = path.with_stem(f"{path.stem}-solutions")
        write_values(_solutions(results), beside)
        _log.info("Each point's solution is in %s.", beside)
    elif path.is_file():
        beside = path.with_stem(f"{path.stem}-placements")
        write_csv_parts(_placements(results), beside)
        _log.info("Each point's placement is in %s.", beside)


def _fronts(results: Results) -> Iterator[tuple[Group, int, Front]]:
    """The group, the run and the front of each trial that has one."""
    for group in results.plan.groups:
        yield from ((group, t.run, t.front) for t in results.trials(group) if t.front)


def _keys(group: Group, run: int, points: np.ndarray) -> pd.DataFrame:
    """The columns that say which trial and point each row is of. `points` count from 0."""
    names = {"scenario": group.scenario.name, "algorithm": group.entrant.label}
    return pd.DataFrame({**names, "run": run, "point": points + 1})


def _measures(group: Group, run: int, front: Front, names: list[str]) -> pd.DataFrame:
    """The rows of one front, with a column for each of `names`, whether it has that or not."""
    assert group.scenario.kind.tradeoff
    own = pd.DataFrame(front.values, columns=group.scenario.kind.tradeoff.names)
    return _keys(group, run, np.arange(len(own))).join(own.reindex(columns=names))


def _solutions(results: Results) -> Iterator[pd.DataFrame]:
    """For each front, the values of the variables at each of its points."""
    for group in results.plan.groups:
        names = {"scenario": group.scenario.name, "algorithm": group.entrant.label}
        kind = group.scenario.kind
        for trial in results.trials(group):
            if trial.front:
                yield pd.concat(
                    values_table({**names, "run": trial.run, "point": n}, trial.values(kind, one))
                    for n, one in enumerate(trial.front.placements, 1)
                )


def _placements(results: Results) -> Iterator[pd.DataFrame]:
    """For each front, the mobile sensors at each of its points."""
    degrees = any(scenario.site.frame.geographic for scenario in results.plan.scenarios)
    further = further_columns(results)
    for group, run, front in _fronts(results):
        scenario = group.scenario
        points, sensors, _ = front.placements.shape
        table = coordinates(scenario.site.frame, front.placements[..., :2])
        if further:
            kind, instance = scenario.kind_as(OnSite), scenario.instance(group.seed, run)
            each = (kind.columns(instance, one)["mobile"] for one in front.placements)
            table = table.join(pd.concat(map(pd.DataFrame, each), ignore_index=True))
        table = table.reindex(columns=["x", "y", *(["lon", "lat"] if degrees else []), *further])
        yield _keys(group, run, np.arange(points).repeat(sensors)).assign(role="mobile").join(table)
