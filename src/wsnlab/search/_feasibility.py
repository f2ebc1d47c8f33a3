"""One fitness for feasible and infeasible solutions alike, by the rules of Deb (2000).

A feasible solution beats any infeasible one, and infeasible ones go by the sum of their
violations. An algorithm sees a single number, so the infeasible ones get fitnesses far below any
that a score may have. A feasible one keeps its own, with all its digits.
"""

from typing import Any

from wsnlab.native import inlined

# No score may be this far from 0. Every fitness above its negative is a feasible one.
LARGEST_SCORE = 1e100
# The mean of a population with one infeasible member is then below `-LARGEST_SCORE` too, and the
# square of any fitness is still finite.
_INFEASIBLE, _LARGEST_VIOLATION = -1e110, 1e40


def infeasible_fitness(violation: float) -> float:
    """The fitness of a solution whose violations add up to this, which is above 0."""
    return _INFEASIBLE * (1 + min(violation, _LARGEST_VIOLATION))


def is_infeasible(fitness: Any) -> Any:
    """Whether a fitness, or each in an array, is that of an infeasible solution."""
    return fitness <= -LARGEST_SCORE


def infeasible_criterion(fitness: float) -> float:
    """Under a trade-off: what an infeasible solution has for every scaled measure, from -1 to 0.

    So any feasible solution dominates it, and so does one that violates less.
    """
    return _INFEASIBLE / fitness - 1


# The same three, for compiled code to call.
compiled_infeasible_fitness = inlined(infeasible_fitness)
compiled_is_infeasible = inlined(is_infeasible)
compiled_infeasible_criterion = inlined(infeasible_criterion)
