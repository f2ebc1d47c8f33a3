"""`wsnlab.place`: read one site, search it, and write the best placement with its maps."""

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

from wsnlab._cores import usable_cores
from wsnlab._errors import InputError
from wsnlab._forks import exits_raised, keeping_children
from wsnlab._lock import locked
from wsnlab._names import study_folder
from wsnlab._notebook import Display
from wsnlab.coverage import MOVEMENT
from wsnlab.planning._account import optimality_sentence, score_sentences
from wsnlab.planning._clock import Clock, duration
from wsnlab.planning._fewest import check_reachable, fewest, least_count
from wsnlab.planning._final_placement import FinalPlacement
from wsnlab.planning._found import Found
from wsnlab.planning._method import Method, placeable_kind
from wsnlab.planning._out_of_reach import check_out_of_reach
from wsnlab.planning._outputs import write_outputs
from wsnlab.planning._outputs.replacing import replacing_outputs
from wsnlab.planning._score import exact_score, on_the_files_own_cells, with_a_sensor
from wsnlab.planning._search import Searcher
from wsnlab.planning._seeds import search_from_seeds
from wsnlab.planning._tradeoff import Choice
from wsnlab.planning._workspace import FinerSites, Workspace
from wsnlab.platform.runtime import Progress, Status, cluster_address, ray_executor
from wsnlab.problems import COVERAGE, Placeable, PlanRequest
from wsnlab.search import NoPlanError
from wsnlab.studies import (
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
    """The result of `place`. `sensors` is placement.csv, and `files` are all that was written.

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
    """The summary that the command prints. As a member of `Placement`, it would be public."""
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
    workers: int | None = None,
    address: str | None = None,
    progress: bool = True,
) -> Placement:
    """Place the sensors of the study's first instance, and write tables, GIS files and maps.

    It uses the study's algorithm if it has just one. Otherwise it uses the best that wsnlab has for
    the kind of problem: on an area that is `swap-search` and then HiGHS on candidate sites, or else
    `hole-annealing`, which it finishes on the true area or on a finer grid. It searches from
    several seeds, and keeps only sensors that count. On Ctrl-C it writes the best so far, and then
    raises `KeyboardInterrupt`.

    Args:
        study: A study file, a bundled study's name, a dict of its keys, or a `Study`.
        results: The folder that holds a folder for each study.
        seed: Overrides the study's own.
        coverage: Given this share, here or in the study, it ignores `mobile` and finds how many
            sensors it takes for the true score to reach it.
        time_limit: The seconds in which to write the best so far. It tries further seeds in that
            time, for as long as they gain. The study's key of that name is for the trials of
            `run`, and plays no part here.
        point: Under `pareto` it writes the whole front, and as the placement the point of this
            number in front.csv. By default that is the knee.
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
    loader = SiteLoader(source_of(study))
    with (
        clock.listening(),
        Progress(progress, began) as display,
        exits_raised(),
        keeping_children(),
        ExitStack() as lock,
    ):
        try:
            with clock.interruptible():
                searcher, folder = _prepare(
                    study, loader, Path(results), cores, clock, display, lock
                )
            found = _search(study, searcher, address)
            choice = Choice.of(found, searcher.scenario, point)
            chosen = choice.found if choice else found
            final = FinalPlacement.of(chosen, searcher.scenario, clock, display)
            if violation := final.found.violation:
                raise NoPlanError(
                    f"{final.found.algorithm} found no placement that keeps the constraints: its "
                    f"best breaks them by {violation:.4g}"
                )
        except NoPlanError as error:
            raise InputError(f"{source_of(study).name}: {error}.") from None
        except KeyboardInterrupt:
            _log.warning("Interrupted before there was a placement, so nothing was written.")
            raise
        placement = _write(study, loader, searcher, final, choice, folder)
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


def _prepare(
    study: Study,
    loader: SiteLoader,
    results: Path,
    cores: int,
    clock: Clock,
    progress: Progress,
    lock: ExitStack,
) -> tuple[Searcher, Path]:
    """Read and check the site. Returns its searcher, and its folder, which is locked in `lock`."""
    source = source_of(study)
    study = with_a_sensor(study) if study.coverage else study
    load_plugins(study)
    setting, *others = settings_of(study)
    kind = placeable_kind(study, setting.problem)
    if study.coverage and not kind.can_count:
        raise source.error(("coverage",), f"means nothing for kind = '{setting.problem.kind}'")
    if study.coverage and isinstance(getattr(setting.problem, "mobile", None), str):
        raise source.error(("coverage",), "does not go with starting positions")
    if study.coverage and getattr(setting.problem, "travel", None) is not None:
        raise source.error(("coverage",), "does not go with travel")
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
    if study.coverage and scenario.kind.constrained:
        raise source.error(("coverage",), "counts sensors for coverage alone, with no constraints")
    if MOVEMENT in scenario.kind.objective and scenario.site.mobile is None:
        _log.warning("Movement counts from random starts. For your own, give mobile a file.")
    progress.stay_quiet(1.0)
    folder = study_folder(results, study.name)
    lock.enter_context(locked(folder))
    finer = FinerSites(functools.partial(loader.finer, setting))
    workspace = Workspace(scenario, study.seed, PlanRequest(method.planned, study.coverage, finer))
    with clock.loading():
        if grids := workspace.plan.grids:
            check_out_of_reach(grids.final, scenario, study)
    searcher = Searcher(workspace, method, cores, clock, progress)
    if study.coverage and grids:
        check_reachable(grids.final, study)
        sensors = least_count(grids.final, study.coverage)
        searcher.prepare(sensors, searches=2 + int(math.log2(sensors)))
    else:
        searcher.prepare()
    return searcher, folder


def _search(study: Study, searcher: Searcher, address: str | None) -> Found:
    """The best placement, or the fewest sensors. Ray is connected only during this call."""
    clock, progress = searcher.clock, searcher.progress
    with ExitStack() as ray:
        if address:
            progress.show(Status("Joining the cluster"))
            with clock.interruptible(), clock.loading():
                searcher.runner.cluster = ray.enter_context(ray_executor(None, address))
        searcher.forecast.searches_begin()
        if study.coverage and searcher.plan.grids:
            found = fewest(searcher.plan.grids.final, study.coverage, searcher)
        else:
            found = search_from_seeds(searcher)
    if found is None:
        raise KeyboardInterrupt if clock.interrupted else searcher.forecast.too_late()
    best = "infeasible" if found.violation else searcher.scenario.measure.amount(found.score)
    progress.record(f"The search has ended, and its best is {best}.")
    return found


def _write(
    study: Study,
    loader: SiteLoader,
    searcher: Searcher,
    final: FinalPlacement,
    choice: Choice | None,
    folder: Path,
) -> Placement:
    """Sum the result up, warn of anything doubtful in it, and replace the folder's outputs."""
    scenario, plan, clock = searcher.scenario, searcher.plan, searcher.clock
    final.warn_of_dropped_sensors()
    searcher.progress.show(Status("Writing the results"))
    kind, found, table = scenario.kind_as(Placeable), final.found, final.table(scenario)
    own_score = found.score
    if plan.own is not plan.final:
        own_score = exact_score(final.narrowed(plan.own), found.placement)
    recheck = functools.partial(on_the_files_own_cells, study, loader, table)
    sentences, true_score = score_sentences(scenario, plan, found, own_score, recheck)
    if choice:
        sentences.append(choice.account)
    else:
        sentences.append(optimality_sentence(scenario, plan, found, study.coverage))
    if found.cut:
        stopper = "Ctrl-C" if clock.interrupted else "The time limit"
        sentences.append(f"{stopper} stopped the search {found.cut}.")
    account = " ".join(filter(None, sentences))
    if (
        len(found.placement)
        and found.score == 0
        and not kind.objective
        and kind.measures[0] is COVERAGE
    ):
        _log.warning("The search found no placement that covers anything.")
    for doubt in kind.doubts(found.instance, found.placement):
        _log.warning("%s", doubt)
    with replacing_outputs(folder) as draft:
        placed = scenario, found.instance, found.placement, table
        files = write_outputs(study.name, account, *placed, draft, lambda: clock.in_time)
        if choice:
            files += choice.write(scenario, draft)
    paths = tuple(folder / file.name for file in files)
    return Placement(table, own_score, paths, account, true_score)
