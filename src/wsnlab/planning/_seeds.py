"""How many seeds `place` searches from.

Without a time limit there is one round of searches, whose number of seeds comes from the problem
alone. So the result is the same on any machine, and with any number of workers.

With a time limit there is a search for each core in each round. Once the usual seeds have had their
turn, each round has twice the budget of the one before, and half of its searches go on from the
best so far: fresh starts suit small problems, and refining suits large ones. The rounds end when
the time is up, when the result cannot be bettered, or when several in a row have gained nothing.
"""

from dataclasses import replace

from wsnlab._wording import counted
from wsnlab.planning._found import Found, best_of, is_better
from wsnlab.planning._search import Searcher

# A search that is expected to take longer than this is run from one seed only.
LONG_SECONDS = 15.0
# The further seeds together may take as long as the first, so that two cores hide them. Where the
# first is short, they may take this long, or longer if the plan asks for many short restarts.
FURTHER_SECONDS, RESTART_SECONDS = 0.5, 5.5
# The fewer the sensors, the fewer the local optima: each seed past two needs this many sensors.
SENSORS_PER_SEED, MOST_SEEDS = 4, 32
# What it takes to start a search's processes, and to make a move if the kind gives no estimate.
START_SECONDS, UNKNOWN_MOVE_SECONDS = 0.1, 1e-5
# Under a time limit, so many rounds in a row that gain less than this share end the search.
IDLE_ROUNDS, LEAST_GAIN = 3, 1e-6


def seed_count(searcher: Searcher, sensors: int | None = None) -> int:
    """The number of seeds without a time limit, for that many sensors or the study's own."""
    plan, method = searcher.plan.with_sensors(sensors), searcher.method
    if not (method.algorithm.compiled and method.depends_on_seed):
        return 1  # a search in plain Python is long
    if plan.finish and plan.finish.solver:
        return 1  # the solver does more for the result than another seed would
    if plan.first.scene.tradeoff:
        return 1  # a front with a larger hypervolume may have a worse knee, the point written
    first, further = (_nominal_seconds(searcher, sensors, seed) for seed in (0, 1))
    if first > LONG_SECONDS:
        return 1
    allowed, most = FURTHER_SECONDS, plan.first.scene.sensors // SENSORS_PER_SEED
    if plan.restart_per_sensor:
        allowed, most = RESTART_SECONDS, plan.first.scene.sensors
    count = min(1 + int(max(first, allowed) / further), most, MOST_SEEDS)
    return max(count - count % 2, 2)


def _nominal_seconds(searcher: Searcher, sensors: int | None, seed: int) -> float:
    """Roughly how long the search from that seed takes, worked out from counts alone."""
    plan = searcher.plan.with_sensors(sensors)
    budget, finishing_budget = searcher.budgets(sensors, seed)
    moves = budget.evaluations
    if not searcher.method.planned:
        moves *= plan.first.scene.sensors  # another algorithm may move them all in each evaluation
    estimate = plan.nominal_seconds or (lambda _, moves: moves * UNKNOWN_MOVE_SECONDS)
    seconds = START_SECONDS + estimate(plan.first, moves)
    if finishing_budget:
        seconds += estimate(plan.final, finishing_budget.evaluations)
    return seconds


def search_from_seeds(
    searcher: Searcher,
    sensors: int | None = None,
    earlier: Found | None = None,
    goal: float | None = None,
) -> Found | None:
    """The best result of all the rounds, or None if they were stopped with nothing.

    Args:
        searcher: Runs the rounds.
        sensors: How many sensors to place, or None for the study's own.
        earlier: The result of seed 0, if that has been searched already.
        goal: A coverage that is enough, so that no further round is needed.
    """
    clock, usual = searcher.clock, seed_count(searcher, sensors)
    best, searched = earlier, 1
    if best is None:
        searched = _round_size(searcher, sensors) if clock.limited else usual
        best = searcher.search(range(searched), sensors)
    effort, idle_rounds = 1, 0
    while best and _may_gain(searcher, best, goal):
        if searched >= usual:
            if not clock.limited or idle_rounds >= IDLE_ROUNDS:
                break
            effort *= 2
        count = _round_size(searcher, sensors) if clock.limited else usual - searched
        so_far = searcher.scenario.measure.amount(best.score)
        fallback = f" (the best from {counted(searched, 'earlier seed')} is {so_far})"
        seeds, refine = range(searched, searched + count), best if effort > 1 else None
        found = searcher.search(seeds, sensors, 1.0, fallback, effort, refine)
        if found or not clock.interrupted:
            searched += count
        if found and is_better(found, best, LEAST_GAIN):
            idle_rounds = 0
        elif effort > 1:
            idle_rounds += 1
        best = replace(best_of([best, found]) or best, bound=best.bound)
        out_of_time = clock.now > searcher.forecast.deadline(best.instance)
        if clock.interrupted or out_of_time or (found and found.cut):
            return replace(best, cut=f"after it had tried {counted(searched, 'seed')}")
    return best


def _round_size(searcher: Searcher, sensors: int | None) -> int:
    """How many searches to run side by side under a time limit."""
    count = sensors or searcher.plan.first.scene.sensors
    if searcher.method.depends_on_seed and searcher.forecast.has_time_to_retrace(count):
        return searcher.runner.capacity
    return 1


def _may_gain(searcher: Searcher, best: Found, goal: float | None) -> bool:
    """Whether a further round could be of use."""
    if best.cut or not searcher.method.depends_on_seed:
        return False
    if best.violation:
        return True
    if goal is not None and (best.score >= goal or (best.bound is not None and best.bound < goal)):
        return False
    ideals = [searcher.scenario.measure.perfect, best.bound]
    return all(is_better(replace(best, score=ideal), best) for ideal in ideals if ideal is not None)
