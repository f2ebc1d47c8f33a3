"""How `place` keeps a search from fitting the grid instead of the ground.

Limits on effort are counts and not times, so that a placement is the same on every machine.
"""

import functools
import math
from dataclasses import replace

import numpy as np

from wsnlab.coverage import Demand, GridInstance, Ground, Survey
from wsnlab.problems._search_plan import FinishingStage, PlanRequest, SearchPlan

# The search's grid has this many cells to a radius, and the one that checks it four times more.
CELLS_IN_RADIUS, CHECKED_IN_RADIUS = 16, 64
MOST_CELLS, MOST_TERRAIN_CELLS = 2_000_000, 4_000_000
# On the true area: evaluations for each sensor, and at most so many cuts of a ring along a line.
EXACT_PER_SENSOR, EXACT_CUTS, FEWEST_EXACT = 5_000, 8e7, 200
# On terrain, in steps along sight lines: what checking one placement may take, tracing every
# candidate, and finishing.
CHECKING_STEPS, CANDIDATE_STEPS, FINISHING_STEPS = 6e8, 2e9, 6e9
FINISHING_PER_SENSOR, FEWEST_PER_SENSOR = 1_000, 10
_GENTLE = {"heat": 0.01}
# Evaluations for each sensor: of an intricate problem, of swaps, and of swaps while counting.
INTRICATE_PER_SENSOR, SWAPS_PER_SENSOR, COUNTING_SWAPS_PER_SENSOR = 20_000, 200_000, 20_000
# The work of a search, in cells of a stamp, of which a few thousand million take a second. What a
# move costs besides, and what a point of a list and a cell that must be traced cost, are in those.
WORK, MOVE_WORK, POINT_WORK, TRACED_WORK = 4e10, 1_000, 10, 12
# From this reach in cells, a search on terrain begins on a sample of the ground.
LONG_REACH, SAMPLED_CELLS, SAMPLED_STEPS, SWEPT_CELLS = 200, 5_000, 6e10, 1.2e9


def flat_split(ground: Ground, radius: float) -> int:
    """How many ways to cut a cell's side for the search, on flat ground: a power of two."""
    wanted = math.ceil(math.log2(CELLS_IN_RADIUS * ground.cell / radius))
    return 1 << max(0, min(wanted, math.floor(math.log(MOST_CELLS / ground.counts.size, 4))))


def checking_split(survey: Survey) -> int:
    """How many ways to cut the search's cells again, to check its result."""
    wanted = CHECKED_IN_RADIUS * survey.ground.cell / survey.sensing.radius
    return 4 if wanted > 2 else 2 if wanted > 1 else 1


def terrain_split(instance: GridInstance, sensors: int) -> int:
    """The most ways to cut a cell's side that leave one placement quick to check.

    A search among candidates comes to trace them all, so there it is they that count.
    """
    most = CHECKING_STEPS
    if instance.candidate_sites:
        sensors, most = len(instance.candidate_sites.xy), CANDIDATE_STEPS
    steps = sum(_steps(instance, r) for r in instance.static[:, 2].tolist())
    steps += sensors * _steps(instance, instance.sensing.radius)
    by_cells = math.isqrt(MOST_TERRAIN_CELLS // instance.ground.counts.size)
    return min(int((most / steps) ** (1 / 3)), by_cells)


def exact_finish(survey: Survey) -> FinishingStage:
    """Neither a user's measure nor a rule has a gradient."""
    evaluations = functools.partial(exact_evaluations, survey)
    if survey.objective and survey.objective.has_own:
        return FinishingStage("hole-annealing", 0.5, lambda n: evaluations(n) // 10, _GENTLE)
    if survey.rules:
        return FinishingStage(
            "hole-annealing", 0.5, lambda n: 2 * evaluations(n), {**_GENTLE, "step": 0.3}
        )
    return FinishingStage("gradient-hopping", 0.75, evaluations)


def exact_evaluations(survey: Survey, sensors: int) -> int:
    """A budget that takes seconds, however crowded the discs and intricate the polygons."""
    ground, radius = survey.ground, survey.sensing.radius
    near = np.minimum(math.pi * (radius + survey.static[:, 2]) ** 2 / survey.discs.area, 1.0).sum()
    neighbours = near + sensors * min(4 * math.pi * radius**2 / survey.discs.area, 1.0)
    corners = 4 + survey.discs.corners * min(4 * radius**2 / (ground.width * ground.height), 1.0)
    terms = sensors + min(len(survey.static), sensors * near)
    cuts = terms * (neighbours + 4) * corners / 4
    return int(max(min(EXACT_PER_SENSOR * sensors, EXACT_CUTS / cuts), FEWEST_EXACT))


def terrain_finish(survey: Survey) -> FinishingStage:
    """Nearly every move on the finer grid has a viewshed to trace."""
    most = int(FINISHING_STEPS / _steps(survey, survey.sensing.radius))

    def evaluations(sensors: int) -> int:
        return min(FINISHING_PER_SENSOR * sensors, most) * (most >= FEWEST_PER_SENSOR * sensors)

    return FinishingStage("hole-annealing", 0.4, evaluations, _GENTLE)


def with_effort(plan: SearchPlan) -> SearchPlan:
    """An intricate problem gets more moves, as far as they stay affordable."""
    first = plan.first
    if not (isinstance(first, Survey) and first.scene.intricate) or plan.affordable:
        return plan
    affordable = functools.partial(_affordable, first)
    return replace(plan, per_sensor=INTRICATE_PER_SENSOR, affordable=affordable)


def on_front(survey: Survey) -> SearchPlan:
    """A trade-off is searched and measured as the study does, so that each point scores as told."""
    affordable = functools.partial(
        exact_evaluations if survey.uses_exact_area else _affordable, survey
    )
    return SearchPlan(survey, survey, survey, None, affordable, INTRICATE_PER_SENSOR)


def on_candidates(survey: Survey, request: PlanRequest) -> SearchPlan:
    """Search the study's own points, and then have HiGHS better the result or bound it."""
    finish, plan = None, with_effort(SearchPlan(survey, survey, survey))
    if request.planned and not (
        survey.mobile_sensors.aimed or survey.objective or survey.uses_exact_area
    ):
        finish = FinishingStage("exact-cover", 0.2, lambda _: 4, solver=True)
    if request.planned and not (survey.scene.link or survey.mobile_sensors.aimed):
        each = COUNTING_SWAPS_PER_SENSOR if request.coverage else SWAPS_PER_SENSOR
        plan = replace(plan, per_sensor=min(each, 200 * len(survey.scene.candidates)))
    return replace(plan, finish=finish)


def has_long_reach(survey: Survey) -> bool:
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
    return SearchPlan(survey, sampled, survey, finish, lambda _: int(SAMPLED_STEPS / steps))


def _affordable(survey: Survey, sensors: int) -> int:
    ground, scene = survey.ground, survey.scene
    share = min(survey.window.side**2 / ground.counts.size, 1.0)
    points = share * survey.points.weights.size
    work = float(MOVE_WORK)
    if scene.link or scene.spacing:
        work += 10.0 * (sensors + len(scene.static))
    work += points * (POINT_WORK if survey.stack.sparse else 1 + 2 * survey.mobile_sensors.aimed)
    if survey.detector.blocked:
        tracing = points * TRACED_WORK * (max(survey.window.reach / 4, 1) if survey.relief else 1)
        places = len(scene.candidates) or int(ground.standing.counts.sum())
        # Once every place has been traced, the cache answers.
        work += tracing * (places * tracing > WORK)
    elif survey.stack.sparse and not survey.candidate_sites:
        work += 2 * points * POINT_WORK
    return int(max(WORK / work, 100 * sensors))


def _steps(instance: GridInstance, radius: float) -> float:
    """Of all the sight lines of one viewshed, if none is blocked."""
    ground = instance.ground
    reach = min((radius + instance.sensing.fringe_at(radius)) / ground.cell, max(ground.shape))
    return 2 * max(reach, 1.0) ** 3
