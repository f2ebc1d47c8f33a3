"""`wsnlab.place`: read one site, search it, and write the best placement with its maps."""

import functools
import logging
import numbers
import os
import time
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from wsnlab._cores import usable_cores
from wsnlab._errors import InputError
from wsnlab._forks import exits_raised, keeping_children
from wsnlab.planning._account import optimality_sentence, why_infeasible
from wsnlab.planning._clock import Clock, duration
from wsnlab.planning._fewest import fewest
from wsnlab.planning._final_placement import FinalPlacement
from wsnlab.planning._found import Found, InfeasibleError
from wsnlab.planning._kept import KeptSensors
from wsnlab.planning._kept_types import best_around
from wsnlab.planning._placement import Interrupted, Placement
from wsnlab.planning._preparation import Prepared, SiteToSearch, prepare, read_site
from wsnlab.planning._seeds import search_from_seeds
from wsnlab.planning._tradeoff import Choice
from wsnlab.planning._writing import Occasion, Planned, write_placement
from wsnlab.platform.runtime import Progress, Status, cluster_address, ray_executor
from wsnlab.problems import COST
from wsnlab.search import NoPlanError
from wsnlab.studies import Study, StudyLike, loaded, source_of, varies

if TYPE_CHECKING:
    import pandas as pd

_NOTICEABLE_SECONDS = 2.0
_log = logging.getLogger("wsnlab")


def place(
    study: StudyLike,
    *,
    results: str | os.PathLike[str] = "results",
    seed: int | None = None,
    coverage: float | None = None,
    time_limit: float | None = None,
    point: int | None = None,
    keep: "str | os.PathLike[str] | pd.DataFrame | ArrayLike | None" = None,
    workers: int | None = None,
    address: str | None = None,
    progress: bool = True,
) -> Placement:
    """Place the sensors of the study's first instance, and write tables, GIS files and maps.

    It uses the study's algorithm if it has just one. Otherwise it uses the best that wsnlab has for
    the kind of problem: on an area that is `swap-search` and then HiGHS on candidate sites, or else
    `hole-annealing`, which it finishes on the true area or on a finer grid. With money,
    capacities, cameras on candidate sites or a table of sites by points, it is `cover-search`
    beside HiGHS. It searches from several seeds, and keeps only sensors that count. On Ctrl-C it
    writes the best so far, and then raises `KeyboardInterrupt`.

    Args:
        study: A study file, a bundled study's name, a dict of its keys, or a `Study`.
        results: The folder that holds a folder for each study.
        seed: Overrides the study's own.
        coverage: Given this share, here or in the study, it ignores `mobile` and finds how many
            sensors it takes for the true score to reach it. With costs, it finds the cheapest plan.
        time_limit: The seconds in which to write the best so far. It tries further seeds in that
            time, for as long as they gain. The study's key of that name is for the trials of
            `run`, and plays no part here.
        point: Under `pareto` it writes the whole front, and as the placement the point of this
            number in front.csv. By default that is the knee.
        keep: Rows of an earlier placement that stay as they are, in any form that `score` takes but
            a flat array. They count towards `mobile`, their types' counts and `spend`. If a row's
            type cannot be told, it gets the one that does best. As after `audit`, the summary says
            what has changed, and the earlier table is kept.
        workers: How many searches run at once, by default one for each core. 0 runs one at a
            time, and never on Ray. Without a time limit, the result does not depend on it.
        address: A Ray cluster to search on. By default `RAY_ADDRESS`, or else this machine.
        progress: Report on standard error.

    >>> placed = wsnlab.place(study, coverage=0.5, progress=False)
    >>> placed.true_score >= 0.5
    True
    """
    return place_since(
        time.monotonic(),
        study,
        results=results,
        seed=seed,
        coverage=coverage,
        time_limit=time_limit,
        point=point,
        keep=keep,
        workers=workers,
        address=address,
        progress=progress,
    )


def place_since(
    began: float,
    study: StudyLike,
    *,
    results: str | os.PathLike[str],
    seed: int | None,
    coverage: float | None,
    time_limit: float | None,
    point: int | None,
    keep: object,
    workers: int | None,
    address: str | None,
    progress: bool,
) -> Placement:
    """`place`, with the time counted from an earlier reading of `time.monotonic`."""
    study = loaded(study, seed=seed, coverage=coverage, time_limit=time_limit)
    if point is not None:
        _check_point(study, point)
    address = cluster_address(workers, address)
    cores = usable_cores() if workers is None else max(int(workers), 1)
    clock = Clock(None if time_limit is None else study.time_limit, began)
    with (
        clock.listening(),
        Progress(progress, began) as display,
        exits_raised(),
        keeping_children(),
        ExitStack() as lock,
    ):
        try:
            with clock.interruptible():
                to_search = read_site(study, Path(results), cores, clock, display, lock)
            search = functools.partial(_placement, to_search, address, point)
            planned = search(None) if keep is None else best_around(to_search, keep, search)
        except NoPlanError as error:
            raise InputError(f"{source_of(study).name}: {error}.") from None
        except KeyboardInterrupt:
            _log.warning("Interrupted before there was a placement, so nothing was written.")
            raise
        placement = write_placement(to_search.site, *planned)
    if min(clock.compiling_seconds, clock.now - clock.limit) > _NOTICEABLE_SECONDS:
        _log.warning(
            "The time limit was passed, since compiling took %s. Built-in code is compiled once.",
            duration(clock.compiling_seconds),
        )
    if clock.interrupted:
        raise Interrupted(placement)
    return placement


def _check_point(study: Study, point: object) -> None:
    if not (isinstance(point, numbers.Integral) and int(point) >= 1):
        raise InputError(f"point is a number in front.csv, which counts from 1, not {point!r}.")
    if not (getattr(study.problem, "pareto", None) or varies(study, "pareto")):
        raise InputError(f"{source_of(study).name}: choosing a point takes the key pareto.")


def _placement(
    to_search: SiteToSearch, address: str | None, point: int | None, kept: KeptSensors | None
) -> Planned:
    """Search for the placement to write, around any kept sensors."""
    if kept and not kept.has_room:
        (plan, final), remark = kept.completed(None)
        _log.warning("The kept sensors leave none to place, so nothing was searched.")
        return Planned(plan, final, Occasion([remark]))
    clock, scenario = to_search.site.clock, kept.scenario if kept else to_search.site.scenario
    with clock.interruptible():
        prepared = prepare(to_search, scenario)
    searcher = prepared.searcher
    found = _search(to_search.site.study, prepared, address)
    spent = kept.spent if kept and scenario.measure is COST else 0.0
    best = "infeasible" if found.violation else scenario.measure.amount(found.score + spent)
    searcher.progress.record(f"The search has ended, and its best is {best}.")
    if found.violation and not scenario.problem.constraints:
        raise _no_plan(to_search, kept, found)
    choice = Choice.of(found, scenario, point)
    final = FinalPlacement.of(choice.found if choice else found, scenario, clock, searcher.progress)
    if (found := final.found).violation:
        raise _no_plan(to_search, kept, found)
    final.warn_of_dropped_sensors()
    if spent and found.bound is not None:
        found = replace(found, score=found.score + spent, bound=found.bound + spent)
    verdict = optimality_sentence(scenario, searcher.plan, found, prepared.fewest_for)
    remarks = [choice.account if choice else verdict]
    if found.cut:
        remarks.append(f"{clock.cause_of_stop} stopped the search {found.cut}.")
    if not kept:
        posing = prepared.solver.posing if prepared.solver else None
        return Planned(searcher.plan, final, Occasion(remarks, choice, posing))
    if verdict:
        premise = "those types" if kept.has_chosen_types else "the kept sensors as they are"
        remarks[0] = f"With {premise}, {verdict[0].lower()}{verdict[1:]}"
    (plan, final), remark = kept.completed(final)
    return Planned(plan, final, Occasion([remark, *remarks]))


def _no_plan(to_search: SiteToSearch, kept: KeptSensors | None, found: Found) -> InfeasibleError:
    """The error for an infeasible result, with the study's own limits and any kept sensors."""
    cause = why_infeasible(to_search.site.scenario, found)
    if kept:
        cost = f", which cost {kept.spent:,.10g}" if kept.spent else ""
        cause = f"with the kept sensors{cost}, {cause}"
    return InfeasibleError(cause, found.violation)


def _search(study: Study, prepared: Prepared, address: str | None) -> Found:
    """The best placement, or the fewest sensors. Ray is connected only during this call."""
    searcher = prepared.searcher
    clock, progress = searcher.clock, searcher.progress
    with ExitStack() as ray:
        if address:
            progress.show(Status("Joining the cluster"))
            with clock.interruptible(), clock.loading():
                searcher.runner.cluster = ray.enter_context(ray_executor(None, address))
        searcher.forecast.searches_begin()
        found: Found | None
        if prepared.solver:
            found = prepared.solver.solve(study.coverage)
        elif prepared.fewest_for and searcher.plan.grids:
            found = fewest(searcher.plan.grids.final, prepared.fewest_for, searcher)
        else:
            found = search_from_seeds(searcher)
    if found is None:
        raise KeyboardInterrupt if clock.interrupted else searcher.forecast.too_late()
    return found
