"""Artificial bee colony."""

from numpy.random import Generator

from wsnlab.algorithms._registry import algorithm
from wsnlab.algorithms._steps import colony
from wsnlab.algorithms._steps.colony import (
    colony_cost,
    employed_phase,
    found_colony,
    onlooker_phase,
    scout_phase,
)
from wsnlab.native import compiled
from wsnlab.search import Evaluator


@algorithm("abc", cost=colony_cost)
@compiled
def abc(
    problem: Evaluator,
    rng: Generator,
    colony_size: int = colony.COLONY_SIZE,
    limit: int = colony.LIMIT,
    modification_rate: float = colony.MODIFICATION_RATE,
) -> None:
    """Artificial bee colony (Karaboga 2005), as Ozturk et al. (2011) apply it.

    A bee moves one coordinate of a food source by a random share of its distance from another
    source, and keeps the move only if it is strictly better.

    Our reading: with `modification_rate`, one coordinate always changes. Scouts are paid for from
    the budget, also from one given in iterations. If a fitness is negative, the onlookers' odds
    count from the worst source.
    """
    hive = found_colony(problem, colony_size)
    while not problem.exhausted:
        problem.observe(hive.fitness)
        employed_phase(problem, rng, hive, modification_rate)
        onlooker_phase(problem, rng, hive, modification_rate)
        scout_phase(problem, rng, hive, limit)
