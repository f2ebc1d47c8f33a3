"""The parts from which area and terrain problems build their search plans for `wsnlab place`.

A `SearchPlan` has a first stage, and perhaps a *finish*: a second search from the first's best
placement. A `Survey` is the problem instance on one grid. To *trace* a sensor is to work out its
lines of sight.

A search on a coarse grid learns to cover the cells' centres and not the ground. So a plan searches
a finer grid where it can, and finishes or checks the result on the true area or a grid finer still.

Every limit on effort here is a count and not a time, so that a placement is the same on every
machine.
"""

import functools
import math
from dataclasses import replace

import numpy as np

from wsnlab.coverage import Demand, GridInstance, Ground, Purchase, PurchaseSurvey, Survey
from wsnlab.problems._search_plan import FinishingStage, PlanRequest, SearchPlan

# The search's grid has this many cells to a radius, and the one that checks it four times more.
CELLS_IN_RADIUS, CHECKED_IN_RADIUS = 16, 64
MOST_CELLS, MOST_TERRAIN_CELLS = 2_000_000, 4_000_000
# The finish on the true area: its evaluations for each sensor, and the fewest in all. Its work is
# counted in cuts of a polygon along a line, of which it may make `EXACT_CUTS`.
EXACT_PER_SENSOR, FEWEST_EXACT, EXACT_CUTS = 5_000, 200, 8e7
# On terrain, work is counted in steps along sight lines. These are the most for checking one
# placement, for tracing every candidate site, and for the finish.
CHECKING_STEPS, CANDIDATE_STEPS, FINISHING_STEPS = 6e8, 2e9, 6e9
# The evaluations for each sensor of a finish on terrain, which is skipped with under the fewest.
FINISHING_PER_SENSOR, FEWEST_PER_SENSOR = 1_000, 10
_LOW_HEAT = {"heat": 0.01}
# The first stage's evaluations for each sensor: under rules or with unlike sensors, on candidate
# sites, and on candidate sites while the fewest sensors are sought.
GENERAL_PER_SENSOR, SWAPS_PER_SENSOR, COUNTING_SWAPS_PER_SENSOR = 20_000, 200_000, 20_000
# Discs of unequal radii have many local optima on the true area, and a short search soon reaches
# one. So further seeds are many, and get only this many evaluations for each sensor.
RESTART_PER_SENSOR = 300
# On a grid, the unit of work is updating one cell. A search may do `WORK`. The others are the costs
# of a move's overhead, of a point in a list, and of a cell whose line of sight must be traced.
WORK, MOVE_WORK, POINT_WORK, TRACED_WORK = 4e10, 1_000, 10, 12
# The costs of a radio's path, apart from its profile, and of a call of a user's loss.
PATH_WORK, OWN_LOSS_WORK = 150, 30_000
# Roughly what a common processor does in a second.
WORK_PER_SECOND, CUTS_PER_SECOND = 3e9, 2e7
# From a range of `LONG_REACH` cells, a search on terrain begins on a sample of `SAMPLED_CELLS`. It
# may take `SAMPLED_STEPS` along sight lines, and its finish may sweep `SWEPT_CELLS`.
LONG_REACH, SAMPLED_CELLS, SAMPLED_STEPS, SWEPT_CELLS = 200, 5_000, 6e10, 1.2e9


def flat_split(ground: Ground, radius: float) -> int:
    """How many ways to cut a cell's side for the search, on flat ground: a power of two."""
    wanted = math.ceil(math.log2(CELLS_IN_RADIUS * ground.cell / radius))
    return 1 << max(0, min(wanted, math.floor(math.log(MOST_CELLS / ground.counts.size, 4))))


def checking_split(survey: Survey) -> int:
    """How many ways to cut the search's cells again, to check its result."""
    wanted = CHECKED_IN_RADIUS * survey.ground.cell / survey.sensing.radius
    if wanted > 2:
        return 4
    return 2 if wanted > 1 else 1


def terrain_split(instance: GridInstance, sensors: int) -> int:
    """The most ways to cut a cell's side that leave one placement quick to check.

    A search among candidate sites ends up tracing them all, so there their number decides.
    """
    most = CHECKING_STEPS
    if instance.candidate_sites:
        sensors, most = len(instance.candidate_sites.xy), CANDIDATE_STEPS
    steps = sum(_steps(instance, r) for r in instance.static[:, 2].tolist())
    steps += sensors * _steps(instance, instance.sensing.radius)
    by_cells = math.isqrt(MOST_TERRAIN_CELLS // instance.ground.counts.size)
    return min(int((most / steps) ** (1 / 3)), by_cells)


def exact_finish(survey: Survey) -> FinishingStage:
    """The finish on the true area: by gradients, unless a user's measure or a rule has none."""
    evaluations = functools.partial(exact_evaluations, survey)
    if survey.objective and survey.objective.has_own:
        return FinishingStage("hole-annealing", 0.5, lambda n: evaluations(n) // 10, _LOW_HEAT)
    if survey.rules or survey.tethered or survey.listed_positions:
        return FinishingStage(
            "hole-annealing", 0.5, lambda n: 2 * evaluations(n), {**_LOW_HEAT, "step": 0.3}
        )
    return FinishingStage("gradient-hopping", 0.75, evaluations)


def exact_evaluations(survey: Survey, sensors: int) -> int:
    """A budget on the true area that takes only seconds, however crowded or detailed the site."""
    affordable = EXACT_CUTS / _cuts_per_evaluation(survey, sensors)
    return int(max(min(EXACT_PER_SENSOR * sensors, affordable), FEWEST_EXACT))


def _cuts_per_evaluation(survey: Survey, sensors: int) -> float:
    """Roughly how many cuts of a polygon along a line the true area of a placement takes."""
    ground, radius = survey.ground, survey.sensing.radius
    near = np.minimum(math.pi * (radius + survey.static[:, 2]) ** 2 / survey.discs.area, 1.0).sum()
    neighbours = near + sensors * min(4 * math.pi * radius**2 / survey.discs.area, 1.0)
    corners = 4 + survey.discs.corners * min(4 * radius**2 / (ground.width * ground.height), 1.0)
    terms = sensors + min(len(survey.static), sensors * near)
    return float(terms * (neighbours + 4) * corners / 4)


def terrain_finish(survey: Survey) -> FinishingStage:
    """The finish on a finer grid of terrain, where nearly every move has a viewshed to trace."""
    most = int(FINISHING_STEPS / _steps(survey, survey.sensing.radius))

    def evaluations(sensors: int) -> int:
        if most < FEWEST_PER_SENSOR * sensors:
            return 0
        return min(FINISHING_PER_SENSOR * sensors, most)

    return FinishingStage("hole-annealing", 0.4, evaluations, _LOW_HEAT)


def with_effort(plan: SearchPlan) -> SearchPlan:
    """The plan, with an estimate of its running time.

    It also gets more moves, unless the problem is only equal discs that may stand anywhere.
    """
    plan = replace(plan, nominal_seconds=nominal_seconds)
    if not (plan.grids and plan.first.scene.beyond_equal_discs) or plan.affordable:
        return plan
    affordable = functools.partial(_affordable, plan.grids.first)
    if plan.finish and plan.finish.algorithm == "gradient-hopping":  # so only the radii differ
        plan = replace(plan, restart_per_sensor=RESTART_PER_SENSOR)
    return replace(plan, per_sensor=GENERAL_PER_SENSOR, affordable=affordable)


def on_front(survey: Survey) -> SearchPlan:
    """The plan for a Pareto front: on the study's own scoring, which `score` then confirms."""
    affordable = functools.partial(
        exact_evaluations if survey.uses_exact_area else _affordable, survey
    )
    return with_effort(SearchPlan(survey, survey, survey, None, affordable, GENERAL_PER_SENSOR))


def on_candidates(survey: Survey, request: PlanRequest) -> SearchPlan:
    """The plan for candidate sites: a local search, whose result HiGHS improves or bounds."""
    finish, plan = None, with_effort(SearchPlan(survey, survey, survey))
    if request.planned and not (survey.objective or survey.uses_exact_area):
        finish = FinishingStage("exact-cover", 0.2, lambda _: 4, solver=True)
    if request.planned and not (
        survey.scene.link or survey.mobile_sensors.aimed or survey.tethered
    ):
        each = COUNTING_SWAPS_PER_SENSOR if request.coverage else SWAPS_PER_SENSOR
        plan = replace(plan, per_sensor=min(each, 200 * len(survey.scene.candidates)))
    return replace(plan, finish=finish)


def for_purchase(instance: Purchase) -> SearchPlan:
    """The plan where sensors are bought: on the study's cells, which decide feasibility."""
    survey = PurchaseSurvey(instance)
    return SearchPlan(survey, survey, survey)


def for_radio(survey: Survey, request: PlanRequest) -> SearchPlan:
    """The plan where a radio's paths have to be traced: on the study's own cells.

    Every new position takes a path to each point. So where the cells are many, and the sensors may
    stand anywhere, the search judges only a sample of them.
    """
    if survey.candidate_sites:
        return on_candidates(survey, request)
    if survey.demand or survey.ground.counts.sum() < 4 * SAMPLED_CELLS or not request.planned:
        return with_effort(SearchPlan(survey, survey, survey))
    sample = Demand.of_cells(survey.ground, SAMPLED_CELLS)
    return with_effort(
        SearchPlan(survey, Survey(survey.on(survey.ground, survey.relief, sample)), survey)
    )


def has_long_reach(survey: Survey) -> bool:
    """Whether a sensor's range spans so many cells that `coarse_to_fine` pays."""
    return survey.window.reach >= LONG_REACH and not survey.stack.sparse


def coarse_to_fine(survey: Survey) -> SearchPlan:
    """Search with sight lines to a sample of the cells, and finish with whole viewsheds."""
    ground, points = survey.ground, Demand.of_cells(survey.ground, SAMPLED_CELLS)
    sampled = Survey(survey.on(ground, survey.relief, points))
    window = min(survey.window.side**2, ground.counts.size)
    steps = (
        SAMPLED_CELLS * window / ground.counts.size * min(survey.window.reach, max(ground.shape))
    )
    near = {"heat": 0.0, "jumps": 0.0, "step": max(4 * ground.cell / survey.sensing.radius, 1e-3)}
    finish = FinishingStage(
        "hole-annealing", 0.4, lambda n: max(int(SWEPT_CELLS / window), 4 * n), near
    )
    plan = SearchPlan(survey, sampled, survey, finish, lambda _: int(SAMPLED_STEPS / steps))
    return replace(plan, nominal_seconds=lambda *_: math.inf)  # such a search is always long


def nominal_seconds(survey: Survey, moves: int) -> float:
    """Roughly how long a search of so many moves takes, worked out from counts alone."""
    sensors = survey.scene.sensors
    if survey.uses_exact_area:
        return moves * _cuts_per_evaluation(survey, sensors) / CUTS_PER_SECOND
    work = moves * _move_work(survey, sensors) + min(moves, _places(survey)) * _tracing_work(survey)
    return work / WORK_PER_SECOND


def _affordable(survey: Survey, sensors: int) -> int:
    """The most moves on a grid that stay within `WORK`, but at least 100 for each sensor."""
    work, tracing = _move_work(survey, sensors), _tracing_work(survey)
    # If tracing every place is affordable, it soon has been done, and the cache answers.
    if _places(survey) * tracing > WORK:
        work += tracing
    return int(max(WORK / work, 100 * sensors))


def _move_work(survey: Survey, sensors: int) -> float:
    """The work of one move on a grid, apart from tracing its lines of sight."""
    scene, points, work = survey.scene, _points_in_range(survey), float(MOVE_WORK)
    if scene.link or scene.spacing:
        work += 10.0 * (sensors + len(scene.static))
    if not survey.stack.sparse:
        return work + points * (3 if survey.mobile_sensors.aimed else 1)
    work += points * POINT_WORK
    if not (survey.detector.blocked or survey.candidate_sites):
        work += 2 * points * POINT_WORK  # the list of points in range is made at each move
    return work


def _tracing_work(survey: Survey) -> float:
    """The work of tracing one sensor's lines of sight, or 0 if nothing blocks them."""
    if not survey.detector.blocked:
        return 0.0
    length = max(survey.window.reach / 4, 1) if survey.relief else 1
    if radio := survey.sensing.traced_radio:
        return _points_in_range(survey) * (OWN_LOSS_WORK if radio.own else PATH_WORK + 3 * length)
    return _points_in_range(survey) * TRACED_WORK * length


def _points_in_range(survey: Survey) -> float:
    share = min(survey.window.side**2 / survey.ground.counts.size, 1.0)
    return share * survey.points.weights.size


def _places(survey: Survey) -> int:
    """How many candidate sites or cells a sensor can stand on."""
    if survey.listed_positions:
        return len(survey.listed_positions.xy)
    return int(survey.ground.standing.counts.sum())


def _steps(instance: GridInstance, radius: float) -> float:
    """The steps along all the sight lines of one viewshed, if none is blocked."""
    ground = instance.ground
    reach = min((radius + instance.sensing.fringe_at(radius)) / ground.cell, max(ground.shape))
    return 2 * max(reach, 1.0) ** 3
