"""What an evaluation of a user's kind costs, and `de` and `pso` on one beside pymoo's and pygmo's.

    python benchmarks/own_kinds.py

Times are this process's CPU time. The overhead is the whole time of an evaluation, on a kind whose
methods do next to nothing.

The peers minimise the same compiled function, Rastrigin's in 30 dimensions, with our
population sizes and budget. pymoo is given whole populations, which is its fastest way.
Their default swarms are other variants than ours, so they also run as the plain, global-best one.
"""

import functools
import time

import numba
import numpy as np
import pygmo
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.pso import PSO
from pymoo.core.problem import Problem
from pymoo.optimize import minimize

import wsnlab
from wsnlab.algorithms import find
from wsnlab.search import Budget, instance_of

DIMENSION, EDGE, EVALUATIONS, RUNS, ROUNDS = 30, 5.12, 20_000, 30, 7
# The settings of our `pso`, as nearly as each peer allows. Their inertia is fixed, at our mean.
PYGMO_SWARM = {"variant": 1, "neighb_type": 1, "omega": 0.65, "eta1": 1, "eta2": 1, "max_vel": 1}
PYMOO_SWARM = {"w": 0.65, "c1": 1, "c2": 1, "max_velocity_rate": 1, "initial_velocity": "zero"}
PYMOO_SWARM |= {"adaptive": False, "pertube_best": False}


@numba.njit
def rastrigin(x):
    total = 10.0 * x.size
    for value in x:
        total += value * value - 10 * np.cos(2 * np.pi * value)
    return total


@numba.njit
def rastrigin_of_rows(rows):
    return np.array([rastrigin(row) for row in rows])


@wsnlab.kind("rastrigin", better="lower")
class Rastrigin:
    def __init__(self, rng):
        self.variables = {"x": wsnlab.Real(DIMENSION, -EDGE, EDGE)}

    @numba.njit
    def score(self, x):
        return rastrigin(x)


def register_trivial(name, variables, constrained, compile):
    """A kind whose methods take next to no time, so that all the rest shows."""

    class Trivial:
        def __init__(self, rng):
            self.variables = variables

        @compile
        def score(self, x):
            return x[0]

    if constrained and compile is numba.njit:
        Trivial.constraints = numba.njit(lambda self, x: x[0] - 5.0)
    elif constrained:
        Trivial.constraints = lambda self, x: {"first": x[0] - 5.0}
    wsnlab.kind(name)(Trivial)


def overheads():
    print("| variable | constraint | plain, µs | compiled, µs |")
    cases = {
        "30 reals": wsnlab.Real(30, 0, 1),
        "30 integers": wsnlab.Integer(30, 0, 4),
        "60 bits": wsnlab.Binary(60),
        "a permutation of 30": wsnlab.Permutation(30),
    }
    for title, variable in cases.items():
        for constrained in (False, True):
            cells = []
            for compile in (lambda function: function, numba.njit):
                register_trivial("trivial", {"x": variable}, constrained, compile)
                problem = wsnlab.problem(kind="trivial")
                population = problem.starts(5000)
                seconds = min(timed(problem.evaluate_all, population)[0] for _ in range(ROUNDS))
                cells.append(f"{seconds / len(population) * 1e6:.2f}")
            print(f"| {title} | {'one' if constrained else 'none'} | {' | '.join(cells)} |")


def timed(function, *arguments):
    began = time.process_time()
    answer = function(*arguments)
    return time.process_time() - began, answer


class ForPygmo:
    def fitness(self, x):
        return [rastrigin(x)]

    def get_bounds(self):
        return [-EDGE] * DIMENSION, [EDGE] * DIMENSION


class ForPymoo(Problem):
    def __init__(self):
        super().__init__(n_var=DIMENSION, n_obj=1, xl=-EDGE, xu=EDGE)

    def _evaluate(self, x, out, *_, **__):
        out["F"] = rastrigin_of_rows(x)


def searches(name):
    """Each library's search, from a seed to its best score."""
    algorithm, instance = find(name), instance_of(wsnlab.problem(kind="rastrigin"))
    size = algorithm.defaults["population" if name == "de" else "swarm_size"]

    def ours(seed):
        return algorithm.search(instance, {}, Budget(EVALUATIONS), seed, seed).score

    def by_pygmo(seed, **swarm):
        generations = EVALUATIONS // size - 1
        if name == "de":
            method = pygmo.de(generations, F=0.5, CR=0.9, variant=7, ftol=0, xtol=0, seed=seed)
        else:
            method = pygmo.pso(generations, seed=seed, **swarm)
        # A seed of its own keeps the method from repeating the population's draws.
        population = pygmo.population(ForPygmo(), size, seed=seed + RUNS + 1)
        return pygmo.algorithm(method).evolve(population).champion_f[0]

    def by_pymoo(seed, **swarm):
        if name == "de":
            method = DE(size, variant="DE/rand/1/bin", F=0.5, CR=0.9)
        else:
            method = PSO(size, **swarm)
        return minimize(ForPymoo(), method, ("n_eval", EVALUATIONS), seed=seed).F[0]

    found = {"wsnlab": ours, "pygmo": by_pygmo, "pymoo": by_pymoo}
    if name == "pso":
        found["pygmo, set as ours"] = functools.partial(by_pygmo, **PYGMO_SWARM)
        found["pymoo, set as ours"] = functools.partial(by_pymoo, **PYMOO_SWARM)
    return found


def beside_peers():
    print(
        "| algorithm | library | µs an evaluation | times ours | mean score | its standard error |"
    )
    for name in ("de", "pso"):
        ours = None
        for library, search in searches(name).items():
            search(0)
            seconds, scores = np.array([timed(search, seed) for seed in range(1, RUNS + 1)]).T
            each = np.median(seconds) / EVALUATIONS * 1e6
            ours = ours or each
            score = f"{scores.mean():.1f} | {scores.std(ddof=1) / RUNS**0.5:.1f}"
            print(f"| {name} | {library} | {each:.2f} | {each / ours:.1f} | {score} |")
    rows = np.random.default_rng(0).uniform(-EDGE, EDGE, (EVALUATIONS, DIMENSION))
    alone = min(timed(rastrigin_of_rows, rows)[0] for _ in range(ROUNDS))
    print(f"The function alone takes {alone / EVALUATIONS * 1e6:.2f} µs.")


if __name__ == "__main__":
    overheads()
    beside_peers()
