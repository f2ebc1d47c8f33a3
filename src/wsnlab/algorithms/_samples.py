"""Small instances of each problem, for compiling ahead of trials and for checking algorithms."""

import contextlib

import numba
import numpy as np

from wsnlab.algorithms._generators import seed_numba
from wsnlab.algorithms._parameters import Value
from wsnlab.algorithms._registry import Algorithm
from wsnlab.coverage import (
    Budget,
    Evaluator,
    GridInstance,
    Ground,
    Instance,
    NoPlanError,
    Problem,
    Relief,
    Sensing,
    TargetsInstance,
    conduct,
)


def sample_instance(kind: str, seed: int = 0, graded: bool = False) -> Instance:
    """A field with something of everything that the kind has. `graded` makes terrain sigmoid."""
    rng = np.random.default_rng(seed)
    if kind == "targets":
        return TargetsInstance(rng.uniform(0, 150, (25, 2)), rng.uniform(0, 150, (25, 2)), 5.0)
    static = rng.uniform(0, 40, (6, 2))
    if kind == "terrain":
        relief = Relief(rng.normal(0, 0.4, (40, 50)))
        sensing = Sensing.of("sigmoid" if graded else "binary", 7)
        return GridInstance(Ground(50, 40), sensing, static, 7, relief)
    ground = Ground(
        50, 40, obstacles=np.array([[15.0, 20, 4, 1]]), preferred=np.array([[38.0, 25, 5, 2]])
    )
    sensing = Sensing.of("probabilistic", 5, uncertainty=2, threshold=0.3)
    return GridInstance(ground, sensing, static, 8)


def warm_up(algorithm: Algorithm, kind: str, graded: bool) -> None:
    """Compile or load all that such a trial runs, so that none is charged for it.

    A plug-in is compiled but not run, since it might never return.
    """
    instance = sample_instance(kind, graded=graded)
    with contextlib.suppress(NoPlanError):
        if algorithm.builtin:
            for choice in _choices(algorithm):
                algorithm.search(instance, choice, Budget(2), starts=0, seed=0)
            return
        seed_numba(0)
        conduct(instance, Budget(9), 0, _try_everything, compiled=False)
    if algorithm.compiled:
        arguments = (np.random.default_rng(0), *algorithm.arguments({}).values())
        with algorithm.running():
            algorithm.function.compile((Evaluator._numba_type_, *map(numba.typeof, arguments)))


def _choices(algorithm: Algorithm) -> list[dict[str, Value]]:
    """A choice of a Python algorithm may decide which compiled code it calls."""
    parameters = {} if algorithm.compiled else algorithm.parameters
    return [{name: c} for name, p in parameters.items() for c in p.choices or ()] or [{}]


def _try_everything(problem: Problem) -> None:
    x = problem.starts(1)[0]
    problem.observe([problem.evaluate(x), problem.hold(0, x)])
    problem.move(0, 0, 0.0, 0.0)
    problem.nudge(0, 0, 0.0)
    problem.accept()
    problem.uncovered(0, 0.0, 0.0)
    if problem.cell:
        problem.without(0, 0)
    else:
        problem.submit(problem.start)
