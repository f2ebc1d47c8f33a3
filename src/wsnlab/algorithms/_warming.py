"""Compiling ahead of the trials."""

import contextlib
import functools

import numba
import numpy as np

from wsnlab.algorithms._parameters import Value
from wsnlab.algorithms._registry import Algorithm
from wsnlab.native import Step, in_any_order
from wsnlab.plugins import seed_numba
from wsnlab.search import Budget, Evaluator, Instance, NoPlanError, Problem, run_search


def warm_up(algorithm: Algorithm, instance: Instance) -> None:
    """Compile or load all that a trial on this small instance runs, so that none is charged for it.

    A plug-in is compiled but not run, since it might never return.
    """
    in_any_order(warm_up_steps(algorithm, instance))


def warm_up_steps(algorithm: Algorithm, instance: Instance) -> list[Step]:
    """`warm_up` in parts, which several processes can compile side by side."""
    return [
        functools.partial(_compile, algorithm, instance),
        instance.kernel,
        functools.partial(_assess, instance),
        functools.partial(_run_briefly, algorithm, instance),
    ]


def _compile(algorithm: Algorithm, instance: Instance) -> None:
    """Compile a Numba algorithm for the types of its default arguments, without running it."""
    if not algorithm.compiled:
        return
    arguments = (np.random.default_rng(0), *algorithm.arguments({}).values())
    function = algorithm.form_for(instance.scene)
    with algorithm.running():
        function.compile((Evaluator._numba_type_, *map(numba.typeof, arguments)))


def _assess(instance: Instance) -> None:
    """Score one placement, which compiles the instance's exact scorer."""
    with contextlib.suppress(NoPlanError):
        instance.assess(instance.placement(np.zeros(instance.scene.dimension)))


def _run_briefly(algorithm: Algorithm, instance: Instance) -> None:
    """Run a built-in for two evaluations, or for a plug-in call what it might call."""
    with contextlib.suppress(NoPlanError):
        if algorithm.builtin:
            for choice in _choices(algorithm):
                algorithm.search(instance, choice, Budget(2), starts=0, seed=0)
        else:
            seed_numba(0)
            search = functools.partial(_call_each_method, instance=instance)
            run_search(instance, Budget(11), 0, search, compiled=False)


def _choices(algorithm: Algorithm) -> list[dict[str, Value]]:
    """The settings to warm up with: one for each choice of each parameter, or else the defaults.

    In a Python algorithm, a choice may decide which compiled code is called.
    """
    if algorithm.compiled:
        return [{}]
    settings = [
        {name: choice}
        for name, parameter in algorithm.parameters.items()
        for choice in parameter.choices or ()
    ]
    return settings or [{}]


def _call_each_method(problem: Problem, instance: Instance) -> None:
    """Call the methods of `Problem` that this instance supports, so that each is compiled."""
    x = problem.starts(1)[0]
    problem.observe([problem.evaluate(x), problem.hold(0, x)])
    problem.evaluate_all([x])
    problem.objectives(x)
    problem.move(0, 0, 0.0, 0.0)
    problem.nudge(0, 0, 0.0)
    problem.accept()
    problem.uncovered(0, 0.0, 0.0)
    if instance.kernel().gradient:
        problem.gradient(x)
    if instance.scene.has_sensor_rows:
        problem.without(0, 0)
    if instance.scene.takes_plans:
        problem.submit(problem.start)
