"""A swarm or a colony that looks for each target's sensor in turn."""

from dataclasses import replace

from numpy.random import Generator

from wsnlab.algorithms._parameters import param
from wsnlab.algorithms._registry import algorithm
from wsnlab.algorithms._steps.plans import CYCLES, Draft, submit_with_relays
from wsnlab.search import Problem

_SEARCH = replace(
    param("abc", choices=("abc", "pso", "vabc"), doc="what looks for each sensor"), revision=2
)


@algorithm("per-target", needs="targets", geometric=True)
def per_target(
    problem: Problem,
    rng: Generator,
    search: str = _SEARCH,
    cycles: int = CYCLES,
) -> None:
    """The baselines of Jagtap and Gomathi: one search for the nearest free sensor for each target.

    A plain scan of the sensors finds each such minimum exactly, so the search can only add error.

    Our reading: as in `v-vabc`. Targets are taken in their given order.
    """
    draft = Draft(problem)
    for target in range(len(draft.targets)):
        if draft.already_covered(target):
            continue
        if (sensor := draft.searched(target, search, cycles, rng)) is not None:
            draft.pull(sensor, target)
    submit_with_relays(problem, draft.plan)
