"""What `wsnlab place` does before it searches: read and check the site, and choose a method."""

import logging
import math
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from wsnlab._errors import InputError
from wsnlab.coverage import MOVEMENT
from wsnlab.planning._clock import Clock
from wsnlab.planning._fewest import check_reachable, least_count
from wsnlab.planning._method import Method, searchable_kind
from wsnlab.planning._open_site import OpenSite, locked_folder
from wsnlab.planning._out_of_reach import check_out_of_reach
from wsnlab.planning._score import with_a_sensor
from wsnlab.planning._search import Searcher
from wsnlab.planning._workspace import Workspace
from wsnlab.platform.runtime import Progress, Status
from wsnlab.problems import TABLE_SOLVER, PlanRequest, Searchable
from wsnlab.schema import SettingError
from wsnlab.studies import (
    Scenario,
    Setting,
    SiteLoader,
    Study,
    check_suited,
    load_plugins,
    settings_of,
    source_of,
)

if TYPE_CHECKING:
    from wsnlab.planning._solver import Solver

# A log should begin with what the reading of the site has to say, unless that takes longer.
_READING_SECONDS = 5.0
# Where another method can step in, making the solver's table may take this share of a time limit.
_POSING_SHARE = 0.5
_log = logging.getLogger("wsnlab")


class SiteToSearch(NamedTuple):
    """A site that has been read and checked, and how it is to be searched.

    Attributes:
        site: The study's own problem on it.
        cores: How many searches may run at once on this machine.
        fewest_for: The coverage for which the fewest sensors are to be counted, if any.
    """

    site: OpenSite
    method: Method
    cores: int
    fewest_for: float | None


class Prepared(NamedTuple):
    """A search that is ready to begin.

    Attributes:
        searcher: It has the scenario that is searched and the plan, and searches unless there is a
            `solver`.
        solver: The solver for tables, if that is the method.
        fewest_for: The coverage for which the searcher is to count the fewest sensors, if any.
    """

    searcher: Searcher
    solver: "Solver | None" = None
    fewest_for: float | None = None


def read_site(
    study: Study, results: Path, cores: int, clock: Clock, progress: Progress, lock: ExitStack
) -> SiteToSearch:
    """Read and check the site, and choose a method. The results' folder is locked in `lock`."""
    study, loader = with_a_sensor(study) if study.coverage else study, SiteLoader(source_of(study))
    load_plugins(study)
    progress.show(Status("Reading the site"))
    progress.stay_quiet(_READING_SECONDS)
    setting, fewest_for = _setting_to_place(study, loader)
    scenario = loader.scenario(setting, counted=bool(fewest_for))
    method = Method.of(study, scenario, counts=bool(fewest_for))
    check_suited(method.study, scenario, [method.entrant])
    if MOVEMENT in scenario.kind.objective and scenario.site.mobile is None:
        _log.warning("Movement counts from random starts. For your own, give mobile a file.")
    progress.stay_quiet(1.0)
    folder = locked_folder(results, study, lock)
    site = OpenSite(study, loader, setting, scenario, folder, clock, progress)
    return SiteToSearch(site, method, cores, fewest_for)


def prepare(to_search: SiteToSearch, scenario: Scenario) -> Prepared:
    """Compile the search of a scenario: the site's own, or what some kept sensors leave of it."""
    site, method, cores, fewest_for = to_search
    study, clock, progress = site.study, site.clock, site.progress
    workspace = Workspace(scenario, study.seed, PlanRequest(method.planned, fewest_for, site.finer))
    with clock.loading():
        if grids := workspace.plan.grids:
            check_out_of_reach(grids.final, scenario, study)
    searcher = Searcher(workspace, method, cores, clock, progress)
    if method.planned and method.entrant.name == TABLE_SOLVER:
        if solver := _solver_for(searcher, study):
            return Prepared(searcher, solver)
        method = method.instead(scenario.kind_as(Searchable).planner)
        searcher = Searcher(workspace, method, cores, clock, progress)
    if fewest_for and grids:
        check_reachable(grids.final, study)
        sensors = least_count(grids.final, fewest_for)
        searcher.prepare(sensors, searches=2 + int(math.log2(sensors)))
    else:
        searcher.prepare()
    return Prepared(searcher, None, fewest_for)


def _setting_to_place(study: Study, loader: SiteLoader) -> tuple[Setting, float | None]:
    """The study's first setting, and any coverage for which its sensors are to be counted.

    Where a wanted coverage asks for the cheapest plan, the setting has that as `required` instead.
    """
    setting, *others = settings_of(study)
    _check_keys(study, setting)
    if others:
        _log.warning("Only the first scenario, '%s', is placed.", setting.name)
    if not study.coverage:
        return setting, None
    scenario = loader.scenario(setting, searched=False)
    _check_coverage_alone(study, scenario)
    kind = scenario.kind_as(Searchable)
    if kind.prices_coverage or (kind.counts_by_table and len(study.algorithm) != 1):
        return _requiring(study, setting), None
    return setting, study.coverage


def _check_keys(study: Study, setting: Setting) -> None:
    """Refuse a kind that `place` cannot work on, and a coverage that its keys leave no sense in."""
    source, kind = source_of(study), searchable_kind(study, setting.problem)
    if not study.coverage:
        return
    if not (kind.can_count or "required" in kind.table.model_fields):
        raise source.error(("coverage",), f"means nothing for kind = '{setting.problem.kind}'")
    if isinstance(getattr(setting.problem, "mobile", None), str):
        raise source.error(("coverage",), "does not go with starting positions")
    if getattr(setting.problem, "travel", None) is not None:
        raise source.error(("coverage",), "does not go with travel")


def _check_coverage_alone(study: Study, scenario: Scenario) -> None:
    cause = "counts sensors for coverage alone, with no"
    if scenario.kind.objective:
        raise source_of(study).error(("coverage",), f"{cause} objective or pareto")
    if scenario.problem.constraints:
        raise source_of(study).error(("coverage",), f"{cause} constraints")


def _requiring(study: Study, setting: Setting) -> Setting:
    """The setting with the study's `coverage` as its `required`, and with no number of sensors."""
    changes = {"required": study.coverage, "mobile": None}
    problem = setting.problem.model_copy(update=changes)
    origins = {**setting.origins, "required": ("coverage",)}
    try:
        searchable_kind(study, problem).check(problem)
    except SettingError as error:
        raise source_of(study).error(("coverage",), f"with costs, it {error}") from None
    return replace(setting, problem=problem, origins=origins)


def _solver_for(searcher: Searcher, study: Study) -> "Solver | None":
    """The solver, or None if its table cannot be made and the kind's usual search can step in."""
    from wsnlab.planning._solver import Solver

    has_fallback = searcher.plan.final.scene.positional
    solver = Solver.of(searcher, study.seed, _POSING_SHARE if has_fallback else 1.0)
    if solver or has_fallback:
        return solver
    clock = searcher.clock
    cause = (
        "no sensor could count anywhere, or the table of what each could cover is too large: it "
        "may have 20 million entries, and under links 40,000 places"
    )
    if clock.now > clock.limit:
        cause = (
            f"the time limit of {clock.limit:g} s is too short to work out what each sensor covers"
        )
    raise InputError(
        f"{source_of(study).name}: {cause}. A larger cell, or fewer candidates, makes it smaller."
    )
