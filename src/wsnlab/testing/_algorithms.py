"""The contract that every algorithm must keep."""

import contextlib
import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from wsnlab.algorithms import Algorithm, Parameter, Value, find
from wsnlab.plugins import load_plugin
from wsnlab.problems import KINDS, RESERVED_KINDS, Kind, OwnKind, kinds_for
from wsnlab.search import Budget, Instance, Outcome
from wsnlab.testing._scenario import SEED, scenario_of

_BUDGETS = (1, 3, 57)
_SEEDS = range(4)


def check_algorithm(
    name: str,
    *,
    plugin: str | os.PathLike[str] | None = None,
    evaluations: int = 1500,
    problem: Mapping[str, Any] | None = None,
) -> None:
    """Raise `AssertionError`, saying which rule is broken, unless the algorithm keeps them all.

    On small instances of the problems that it accepts, it must stay within its budget, even one
    smaller than a population; offer only candidates within bounds; repeat itself from the same
    seed; and have a curve that never worsens. And each parameter must change the search. An
    error of the algorithm's own is raised as it is, with a note on where it happened.

    Args:
        name: The name that it is registered under.
        plugin: A file to load first.
        evaluations: The longest budget tried. Raise it if a parameter matters only late.
        problem: The keys of a `[problem]` table to check it on instead, as in `{"kind": "awake"}`
            for an algorithm that suits only a kind of your own. That kind must be registered, by
            the `plugin` or by an import.

    >>> import wsnlab.testing
    >>> wsnlab.testing.check_algorithm("abc")
    """
    if plugin:
        load_plugin(Path(plugin))
    algorithm = find(name)
    given_instances = []
    if problem is None:
        one_of_each_kind = {k.name: k.sample_for(algorithm.needs) for k in _kinds(algorithm)}
    else:
        scenario = scenario_of(problem)
        given_instances = [scenario.instance(SEED, run) for run in _SEEDS]
        one_of_each_kind = {scenario.problem.kind: given_instances[0]}
    for kind_name, instance in one_of_each_kind.items():
        for budget in (*_BUDGETS, evaluations):
            try:
                _check_trial(algorithm, kind_name, instance, budget)
            except AssertionError:
                raise
            except Exception as error:
                error.add_note(
                    f"That was {name} on the kind '{kind_name}', with a budget of {budget}. If it "
                    'is not meant for that kind, say what it needs, as in needs="positions". If '
                    'it is for a kind of your own, check it with problem={"kind": NAME}.'
                )
                raise
    for parameter in algorithm.parameters:
        if not _matters(algorithm, parameter, evaluations, given_instances or _samples(algorithm)):
            raise AssertionError(
                f"{name}: changing '{parameter}' changes nothing. If it matters only beside other "
                "settings, declare those with param(when=...)."
            )


def _kinds(algorithm: Algorithm) -> list[type[Kind[Any]]]:
    """The built-in kinds on which to check an algorithm, or failing any a sample of a user's.

    A plug-in that has passed must go on passing, so it meets a later kind only if it needs that.
    """
    accepted = kinds_for(algorithm.needs)
    first_released = tuple(name for name in accepted if name in RESERVED_KINDS)
    names = accepted if algorithm.builtin else first_released or accepted
    return [KINDS[name] for name in names] or [OwnKind]


def _search(
    algorithm: Algorithm, instance: Instance, values: Mapping[str, Value], budget: int
) -> Outcome:
    return algorithm.search(instance, values, Budget(budget), starts=1, seed=2)


def _check_trial(algorithm: Algorithm, kind: str, instance: Instance, budget: int) -> None:
    first, again = (_search(algorithm, instance, {}, budget) for _ in range(2))
    fitness = [instance.fitness(score) for score in first.curve.best if not np.isnan(score)]
    rules = {
        "went past its budget": first.evaluations <= budget,
        "offered a candidate outside problem.lower and problem.upper": not first.clamped,
        "does not repeat itself: draw from `rng` alone": _same(first, again),
        "has a curve that worsens": fitness == sorted(fitness),
    }
    for broken, kept in rules.items():
        if not kept:
            raise AssertionError(
                f"{algorithm.name}, on {kind} with a budget of {budget}, {broken}."
            )


def _same(one: Outcome, other: Outcome) -> bool:
    return one.checksum == other.checksum and np.array_equal(one.placement, other.placement)


def _matters(algorithm: Algorithm, name: str, budget: int, samples: Iterable[Instance]) -> bool:
    parameter = algorithm.parameters[name]
    needed = {other: values[0] for other, values in parameter.when.items()}
    for instance in samples:
        usual = _search(algorithm, instance, needed, budget)
        for value in _alternatives(parameter):
            if not _same(usual, _search(algorithm, instance, {**needed, name: value}, budget)):
                return True
    return False


def _samples(algorithm: Algorithm) -> Iterator[Instance]:
    """Trade-offs come last, for a parameter that matters only to a front."""
    kinds = _kinds(algorithm)
    yield from (kind.sample_for(algorithm.needs, seed) for seed in _SEEDS for kind in kinds)
    if algorithm.needs not in ("gradient", "candidates"):
        yield from filter(None, (kind.sample_tradeoff() for kind in kinds))


def _alternatives(parameter: Parameter) -> Iterator[Value]:
    default, others = parameter.default, [*(parameter.choices or ()), *(parameter.tune or ())]
    if isinstance(default, bool):
        others.append(not default)
    elif not isinstance(default, str):
        others += [parameter.kind(default / 2), default * 2 + 1, *(parameter.valid or ())[:1]]
    for value in others:
        with contextlib.suppress(ValueError):
            if (checked := parameter.checked(value)) != default:
                yield checked
