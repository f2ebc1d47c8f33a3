"""Finding one good placement for one site."""

import functools
import logging
import math
import numbers
import os
import time
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from wsnlab._errors import InputError
from wsnlab._forks import exits_raised
from wsnlab._lock import locked
from wsnlab._names import study_folder
from wsnlab._notebook import Display
from wsnlab.coverage import MOVEMENT, Survey
from wsnlab.planning._account import certificate, described
from wsnlab.planning._clock import Clock, duration
from wsnlab.planning._fewest import check_reachable, fewest, least_count
from wsnlab.planning._final_placement import FinalPlacement
from wsnlab.planning._method import Method
from wsnlab.planning._out_of_reach import check_out_of_reach
from wsnlab.planning._outputs import write_outputs
from wsnlab.planning._outputs.replacing import replacing_outputs
from wsnlab.planning._progress import Progress, Status
from wsnlab.planning._score import exact_score, on_the_files_own_cells, with_a_sensor
from wsnlab.planning._search import Searcher
from wsnlab.planning._tradeoff import Choice
from wsnlab.problems import PlanRequest
from wsnlab.referee import NoPlanError
from wsnlab.studies import (
    Scenario,
    SiteLoader,
    Study,
    StudyLike,
    check_suited,
    load_plugins,
    loaded,
    settings_of,
    source_of,
    varies,
)

_NOTICEABLE_SECONDS = 2.0
# A log should begin with what the reading of the site has to say, unless that takes longer.
_READING_SECONDS = 5.0
_log = logging.getLogger("wsnlab")


@dataclass(frozen=True, eq=False)
class Placement:
    """`sensors` is placement.csv, and `files` are all that was written.

    `score` is what `wsnlab.score` says of that file, on the study's own grid. `true_score` is the
    figure to rely on: it goes by the true area, or else by the finest grid that was checked.

    >>> placed = wsnlab.place(study, progress=False)
    >>> list(placed.sensors), placed.files[0].name
    (['sensor', 'x', 'y'], 'placement.csv')
    """

    sensors: pd.DataFrame
    score: float
    files: tuple[Path, ...]
    _account: str = field(repr=False)
    true_score: float = math.nan

    def _repr_html_(self) -> str:
        display = Display().text(self._account)
        for file in self.files:
            if file.suffix == ".png" and file.is_file():
                display.picture(file.read_bytes(), file.stem)
        return display.frame(self.sensors).text(f"The files are in {self.files[0].parent}.").html


def account_of(placement: Placement) -> str:
    """What the command prints. A function, since every member of `Placement` is public."""
    return placement._account


class Interrupted(KeyboardInterrupt):
    """Ctrl-C, passed on once the best so far is written."""

    def __init__(self, placement: Placement) -> None:
        super().__init__(f"the best placement so far is in {placement.files[0].parent}")
        self.placement = placement


def place(
    study: StudyLike,
    *,
    results: str | os.PathLike[str] = "results",
    seed: int | None = None,
    coverage: float | None = None,
    time_limit: float | None = None,
    point: int | None = None,
    progress: bool = True,
) -> Placement:
    """Place the sensors of the study's first instance, and write tables, GIS files and maps.

    It uses the study's algorithm if it has just one. Otherwise that is `exact` for targets,
    `swap-search` and then HiGHS on candidate sites, or else `hole-annealing`, which it finishes on
    the true area or on a finer grid. It keeps only sensors that count. On Ctrl-C it writes
    the best so far, and then raises `KeyboardInterrupt`.

    Args:
        study: A study file, a bundled study's name, a dict of its keys, or a `Study`.
        results: The folder that holds a folder for each study.
        seed: Overrides the study's own.
        coverage: Given this share, here or in the study, it ignores `mobile` and finds how many
            sensors it takes for the true score to reach it.
        time_limit: The seconds in which to write the best so far. The study's key of that
            name is for the trials of `run`, and plays no part here.
        point: Under `pareto` it writes the whole front, and as the placement the point of this
            number in front.csv. By default that is the knee.
        progress: Report on standard error.

    >>> placed = wsnlab.place(study, coverage=0.5, progress=False)
    >>> placed.true_score >= 0.5
    True
    """
    return place_since(
        time.monotonic(), study, results, seed, coverage, time_limit, progress, point
    )


def place_since(
    began: float,
    study: StudyLike,
    results: str | os.PathLike[str],
    seed: int | None,
    coverage: float | None,
    time_limit: float | None,
    progress: bool,
    point: int | None = None,
) -> Placement:
    """`place`, with the time counted from an earlier reading of `time.monotonic`."""
    study = loaded(study, seed=seed, coverage=coverage, time_limit=time_limit)
    if point is not None:
        _check_point(study, point)
    clock = Clock(None if time_limit is None else study.time_limit, began)
    with (
        clock.listening(),
        Progress(clock, progress) as display,
        exits_raised(),
        ExitStack() as lock,
    ):
        placement = _place(study, Path(results), clock, display, point, lock)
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


def _place(
    study: Study,
    results: Path,
    clock: Clock,
    progress: Progress,
    point: int | None,
    lock: ExitStack,
) -> Placement:
    loader = SiteLoader(source_of(study))
    try:
        with clock.interruptible():
            scenario, searcher, folder = _prepare(study, loader, results, clock, progress, lock)
        if study.coverage and isinstance(searcher.plan.final, Survey):
            found = fewest(searcher.plan.final, study.coverage, searcher)
        else:
            found = searcher.search()
        if found is None:
            raise KeyboardInterrupt if clock.interrupted else searcher.forecast.too_late()
        best = scenario.measure.amount(found.score)
        progress.record(f"The search has ended, and its best is {best}.")
        choice = Choice.of(found, scenario, point)
        final = FinalPlacement.of(choice.found if choice else found, scenario, clock, progress)
    except NoPlanError as error:
        raise InputError(f"{source_of(study).name}: {error}.") from None
    except KeyboardInterrupt:
        _log.warning("Interrupted with no placement to hand over, so nothing was written.")
        raise

    final.warn()
    progress.show(Status("Writing the results"))
    found, table = final.found, final.table(scenario)
    kind, plan, own = scenario.kind, searcher.plan, found.score
    if plan.own is not plan.final:
        own = exact_score(final.narrowed(plan.own), found.placement)
    recheck = functools.partial(on_the_files_own_cells, study, loader, table)
    sentences, true = described(scenario, plan, found, own, recheck)
    sentences.append(
        choice.account if choice else certificate(scenario, plan, found, study.coverage)
    )
    if found.cut:
        stopper = "Ctrl-C" if clock.interrupted else "The time limit"
        sentences.append(f"{stopper} stopped the search {found.cut}.")
    account = " ".join(filter(None, sentences))
    if len(found.placement) and found.score == 0 and not kind.objective and not kind.candidate:
        _log.warning("The search found no placement that covers anything.")
    for doubt in kind.doubts(found.instance, found.placement):
        _log.warning("%s", doubt)
    with replacing_outputs(folder) as draft:
        placed = scenario, found.instance, found.placement, table
        files = write_outputs(study.name, account, *placed, draft, lambda: clock.in_time)
        files += choice.write(scenario, draft) if choice else ()
    return Placement(table, own, tuple(folder / file.name for file in files), account, true)


def _prepare(
    study: Study,
    loader: SiteLoader,
    results: Path,
    clock: Clock,
    progress: Progress,
    lock: ExitStack,
) -> tuple[Scenario, Searcher, Path]:
    """The scenario, its searcher, and its folder, which stays locked until `lock` is closed."""
    source = source_of(study)
    study = with_a_sensor(study) if study.coverage else study
    load_plugins(study)
    setting, *others = settings_of(study)
    if study.coverage and not setting.problem.declaration.can_count:
        raise source.error(("coverage",), f"means nothing for kind = '{setting.problem.kind}'")
    if study.coverage and "mobile" in setting.problem.files:
        raise source.error(("coverage",), "does not go with starting positions")
    if others:
        _log.warning("Only the first scenario, '%s', is placed.", setting.name)
    progress.show(Status("Reading the site"))
    progress.stay_quiet(_READING_SECONDS)
    method = Method.of(study)
    scenario = loader.scenario(setting, counted=bool(study.coverage))
    check_suited(method.study, scenario, [method.entrant])
    if study.coverage and scenario.kind.objective:
        raise source.error(
            ("coverage",), "counts sensors for coverage alone, with no objective or pareto"
        )
    if MOVEMENT in scenario.kind.objective and scenario.site.mobile is None:
        _log.warning("Movement counts from random starts. For your own, give mobile a file.")
    progress.stay_quiet(1.0)
    folder = study_folder(results, study.name)
    lock.enter_context(locked(folder))
    finer = functools.partial(loader.finer, setting)
    with clock.loading():
        instance = scenario.instance(study.seed, 0)
        plan = scenario.kind.search_plan(
            instance, PlanRequest(method.planned, study.coverage, finer)
        )
        if isinstance(plan.final, Survey):
            check_out_of_reach(plan.final, scenario, study)
    searcher = Searcher(scenario, plan, method, clock, progress)
    if study.coverage and isinstance(plan.final, Survey):
        check_reachable(plan.final, study)
        sensors = least_count(plan.final, study.coverage)
        searcher.prepare(sensors, searches=2 + int(math.log2(sensors)))
    else:
        searcher.prepare()
    return scenario, searcher, folder
