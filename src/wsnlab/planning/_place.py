"""One site, in this process: scoring a placement, and finding a good one."""

import logging
import math
import os
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from wsnlab._errors import InputError
from wsnlab._limits import MAX_SENSORS
from wsnlab._names import study_folder
from wsnlab.algorithms import find
from wsnlab.analysis import coordinates, draw_placement, write_csv, write_geojson
from wsnlab.coverage import Budget, Instance, NoPlanError, distances
from wsnlab.studies import (
    Scenario,
    SiteLoader,
    Study,
    StudyLike,
    budget_for,
    entrants_of,
    loaded,
    search_seed,
    seed_for,
    settings_of,
)

EVALUATIONS_PER_SENSOR, FEWEST_EVALUATIONS, MOST_EVALUATIONS = 2_000, 50_000, 2_000_000
# Matching starts to stops holds a distance for every pair.
MAX_MATCHED = 10_000
_log = logging.getLogger("wsnlab")

_Search = Callable[[Scenario], tuple[Instance, np.ndarray, float]]


@dataclass(frozen=True, eq=False)
class Placement:
    """`sensors` is placement.csv, and `score` its exact score. `files` are all that was written."""

    sensors: pd.DataFrame
    score: float
    files: tuple[Path, ...]
    _account: str = field(repr=False)


def score(study: StudyLike, positions: str | os.PathLike[str], *, seed: int | None = None) -> float:
    """The exact score of the mobile sensors in a file, on run 0 of the study's first scenario."""
    study = loaded(study, seed=seed)
    setting, loader = settings_of(study)[0], SiteLoader(study._source)
    instance = loader.scenario(setting).instance(study.seed, 0)
    placement = loader.placement(setting, Path(positions))
    if study.problem.kind == "targets" and len(placement) != len(instance.scene.start):
        raise InputError(
            f"{positions}: it has {len(placement)} rows, but a plan has one for each of the "
            f"{len(instance.scene.start)} sensors, in the order of their starts."
        )
    try:
        return instance.score(placement)
    except NoPlanError:
        raise InputError(
            f"{positions}: this plan leaves a target uncovered, so it has no score."
        ) from None


def place(
    study: StudyLike,
    *,
    results: str | os.PathLike[str] = "results",
    seed: int | None = None,
    coverage: float | None = None,
) -> Placement:
    """Place the sensors of the study's first instance, and write a CSV, GeoJSON and a map.

    It uses the study's algorithm if it has just one, and otherwise `hole-annealing`, or `exact` for
    targets. Given a `coverage` between 0 and 1, here or in the study, it ignores `mobile` and
    finds how many sensors that takes.
    """
    study = loaded(study, seed=seed, coverage=coverage)
    if study.coverage and (
        study.problem.kind == "targets" or isinstance(study.problem.mobile, str)
    ):
        raise study._source.error(("coverage",), "goes with neither targets nor starting positions")
    if study.coverage and study.problem.mobile is None:
        study = study.replace(problem=study.to_dict()["problem"] | {"mobile": 1})
    setting, *others = settings_of(study)
    if others:
        _log.warning("Only the first scenario, '%s', is placed.", setting.name)
    search, name = _search_of(study)
    scenario = SiteLoader(study._source).scenario(setting)
    folder = study_folder(Path(results), study.name)
    try:
        found = _fewest(scenario, study, search) if study.coverage else search(scenario)
    except NoPlanError as error:
        raise InputError(f"{study._source.name}: {error}.") from None
    instance, placement, value = found
    if instance.scene.positional and 0 < len(instance.scene.start) <= MAX_MATCHED:
        placement = least_travel(instance.scene.start, placement)
    elif instance.scene.positional and len(instance.scene.start):
        _log.warning("Past %d sensors, starts are not matched for the least travel.", MAX_MATCHED)

    table = _table(scenario, instance.scene.start, placement)
    files = tuple(folder / f"placement.{suffix}" for suffix in ("csv", "geojson", "png"))
    write_csv(table, files[0])
    write_geojson(table, scenario.site.frame, placement, files[1])
    draw_placement(scenario, instance, placement, files[2])
    return Placement(table, value, files, _account(instance, table, value, name))


def least_travel(start: np.ndarray, stops: np.ndarray) -> np.ndarray:
    """The stops, in the order of the sensors that should take them."""
    from scipy.optimize import linear_sum_assignment

    return stops[linear_sum_assignment(distances(start, stops))[1]]


def _search_of(study: Study) -> tuple[_Search, str]:
    if len(study.algorithm) != 1:
        default = "exact" if study.problem.kind == "targets" else "hole-annealing"
        study = study.replace(algorithm=[{"name": default}])
    (entrant,), table = entrants_of(study), settings_of(study)[0].budget

    def search(scenario: Scenario) -> tuple[Instance, np.ndarray, float]:
        effort = EVALUATIONS_PER_SENSOR * scenario.dimension // 2
        budget = Budget(min(max(effort, FEWEST_EVALUATIONS), MOST_EVALUATIONS))
        if table.evaluations or (table.iterations and study.algorithm[0].name != "hole-annealing"):
            budget = budget_for(table, entrant, scenario)
        instance = scenario.instance(study.seed, 0)
        seeds = seed_for(study.seed, 0, "starts"), search_seed(study.seed, 0, entrant.name)
        outcome = find(entrant.name).search(instance, entrant.parameters, budget, *seeds)
        if outcome.notes.get("optimal") == 0:
            _log.warning(
                "Time ran out before the plan was proven best. None moves less than %.1f m.",
                outcome.notes["proven_bound"],
            )
        return instance, outcome.placement, outcome.score

    return search, entrant.label


def _fewest(
    scenario: Scenario, study: Study, search: _Search
) -> tuple[Instance, np.ndarray, float]:
    """Double the count until it reaches the coverage, then bisect. It is the fewest *found*."""
    wanted, instance = study.coverage or 0.0, scenario.instance(study.seed, 0)
    if instance.initial >= wanted:
        return instance, np.empty((0, 2)), instance.initial
    # A sensor in each cell covers all that can be covered.
    most = min(MAX_SENSORS, int(scenario.ground.counts.sum()))
    open_area = (wanted - instance.initial) * scenario.ground.counts.sum() * scenario.site.cell**2
    count = min(max(1, int(open_area / (math.pi * scenario.radius**2))), most)
    short, enough = 0, None
    while enough is None or len(enough[1]) - short > 1:
        found = search(
            replace(scenario, problem=scenario.problem.model_copy(update={"mobile": count}))
        )
        if found[2] >= wanted:
            enough = found
        elif count == most:
            cause = f"was not reached: even {count:,} sensors cover only {found[2]:.4f}"
            raise study._source.error(("coverage",), cause)
        else:
            short = count
        count = (short + len(enough[1])) // 2 if enough else min(2 * count, most)
    return enough


def _table(scenario: Scenario, start: np.ndarray, placement: np.ndarray) -> pd.DataFrame:
    site = scenario.site
    table = coordinates(site.frame, placement)
    table.insert(0, "sensor", site.mobile_ids or range(1, len(placement) + 1))
    if len(start):
        table = table.join(coordinates(site.frame, start).add_prefix("start_"))
        table["travel"] = np.hypot(*(placement - start).T)
    return table


def _account(instance: Instance, table: pd.DataFrame, value: float, algorithm: str) -> str:
    if not instance.scene.positional:
        moved, targets = (table["travel"] > 0).sum(), len(instance.scene.targets)
        return f"{algorithm} covers all {targets} targets, moving {moved} sensors {value:,.1f} m."
    text = f"With {len(table)} sensors placed by {algorithm}, the coverage is {value:.4f}"
    text += (
        f" (static sensors alone: {instance.initial:.4f})." if len(instance.scene.static) else "."
    )
    return text + (
        f" They travel {table['travel'].sum():,.1f} m in all." if "travel" in table else ""
    )
