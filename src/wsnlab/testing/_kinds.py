"""The contract that every kind of problem must keep, built in or a user's."""

import math
import os
import pickle
from collections.abc import Iterator
from typing import Any

import numpy as np

from wsnlab._errors import InputError, PluginError
from wsnlab.algorithms import find
from wsnlab.plugins import seeded_globals
from wsnlab.problems import Bounded
from wsnlab.search import ENDLESS, Budget, Instance, NoPlanError
from wsnlab.studies import Scenario, seeds_of
from wsnlab.testing._scenario import SEED, scenario_of

_RANDOM_SOLUTIONS, _SEARCH_BUDGET = 20, 500
# A grid's kernel uses tables and integers, and may judge a cell at the very threshold otherwise.
_GRID_ROUNDING, _ROUNDING = 0.003, 1e-9


def check_kind(name: str, /, *, plugin: str | os.PathLike[str] | None = None, **keys: Any) -> None:
    """Raise `AssertionError`, saying which rule is broken, unless the kind keeps them all.

    Its methods must give finite numbers, at random solutions and at the bounds. An instance must
    follow from `rng` alone, and give one solution the same score every time, in a search too. No
    feasible solution may beat its bound. And it must be able to travel to a worker.

    Args:
        name: The name that it is registered under.
        plugin: A file to load first.
        **keys: Those of a study's `[problem]` table. A small setting is checked soonest.

    >>> import wsnlab.testing
    >>> wsnlab.testing.check_kind("targets", width=50, height=50, mobile=6, targets=4, radius=5)
    """
    try:
        scenario = scenario_of({"kind": name, **keys}, plugin)
        scenario.kind.try_parts(seeds_of(SEED, 0))
        broken = next(_broken_rules(scenario, SEED), None)
    except PluginError as error:
        raise AssertionError(str(error)) from error
    if broken:
        raise AssertionError(f"The kind '{name}' {broken}.")


def _broken_rules(scenario: Scenario, seed: int) -> Iterator[str]:
    instance = scenario.instance(seed, 0)
    referee = instance.evaluator(Budget(ENDLESS), 0)
    vectors = [*referee.starts(_RANDOM_SOLUTIONS), referee.lower, referee.upper]
    exact = _exact_fitnesses(instance, vectors)
    if _exact_fitnesses(instance, vectors[::-1])[::-1] != exact:
        yield "scores one solution differently when asked again: its methods keep state, or draw"
    if _exact_fitnesses(scenario.instance(seed, 0), vectors) != exact:
        yield "does not repeat its instance from the same seed: draw from `rng` alone"
    rounding = _GRID_ROUNDING if instance.scene.cell else 0.0
    for vector, wanted in zip(vectors, exact, strict=True):
        found = referee.evaluate(vector)
        if wanted is not None and not math.isclose(
            found, wanted, rel_tol=_ROUNDING, abs_tol=rounding
        ):
            yield f"gives a fitness of {found:.9g} in a search, but {wanted:.9g} when asked exactly"
    yield from _beaten_bound(scenario, instance)
    try:
        travelled = pickle.loads(pickle.dumps(scenario.packed()))
    except InputError as error:
        yield f"cannot travel: {str(error).rstrip('.')}"
        return
    if _exact_fitnesses(travelled.instance(seed, 0), vectors) != exact:
        yield "gives other scores once it has been packed for a worker"


def _exact_fitnesses(instance: Instance, vectors: list[np.ndarray]) -> list[float | None]:
    """The fitness of each vector by the exact score, or None if it stands for no valid plan."""
    fitnesses: list[float | None] = []
    with seeded_globals(0):
        for vector in vectors:
            placement = instance.placement(vector)
            if instance.valid(placement):
                instance.assess(placement)  # which checks the measures too
                fitnesses.append(instance.exact_fitness(placement))
            else:
                fitnesses.append(None)
    return fitnesses


def _beaten_bound(scenario: Scenario, instance: Instance) -> Iterator[str]:
    try:
        best = find("abc", builtin=True).search(instance, {}, Budget(_SEARCH_BUDGET), 0, 0)
    except NoPlanError:
        return
    if isinstance(scenario.kind, Bounded) and not best.violation:
        bound = scenario.kind.bound(instance).value
        beaten = instance.fitness(best.score) > instance.fitness(bound)
        if beaten and not math.isclose(best.score, bound, rel_tol=1e-6):
            yield f"has the bound {bound:.9g}, but a feasible solution scores {best.score:.9g}"
