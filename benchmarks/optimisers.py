"""wsnlab beside the usual ways of running the ozturk-2011 study, with each one's score."""

import argparse
import json
import subprocess
import time
from pathlib import Path

import numpy as np
import pygmo
from objective import SIDE, broadcast_score, objective_for

from wsnlab import Study
from wsnlab.algorithms import find, names, warm_up
from wsnlab.problems import KINDS, kinds_for
from wsnlab.referee import Budget
from wsnlab.studies import expand

EVALUATIONS, FIELDS = 20_000, 6
# pygmo's own default is another swarm: a ring, with constriction. Its inertia cannot fall.
LIKE_OURS = {"variant": 1, "neighb_type": 1, "omega": 0.65, "eta1": 1, "eta2": 1, "max_vel": 1}


class Minimised:
    def __init__(self, objective):
        self.objective = objective

    def fitness(self, x):
        return [-self.objective(x)]

    def get_bounds(self):
        return [0] * 40, [SIDE] * 40


def with_pygmo(name, instance, seed, **settings):
    problem = pygmo.problem(Minimised(objective_for(instance.scene.static)))
    generations = EVALUATIONS // 20
    size, method = 10, pygmo.bee_colony(generations, 100, seed)
    if name == "pso":
        size, method = 20, pygmo.pso(generations, seed=seed, **settings)
    began = time.perf_counter()
    population = pygmo.algorithm(method).evolve(pygmo.population(problem, size, seed=seed))
    seconds = (time.perf_counter() - began) / population.problem.get_fevals()
    return seconds, -population.champion_f[0]


def with_wsnlab(name, instance, seed):
    """The search alone, and then the whole trial: set-up and both exact scores too."""
    warm_up(find(name), KINDS["area"].sample())
    began = time.perf_counter()
    outcome = find(name).search(instance, {}, Budget(EVALUATIONS), seed, seed)
    whole = time.perf_counter() - began
    return outcome.seconds / outcome.evaluations, outcome.score, whole / outcome.evaluations


def with_mealpy(python, instances):
    order = {"evaluations": EVALUATIONS, "fields": [i.scene.static.tolist() for i in instances]}
    script = Path(__file__).with_name("mealpy_peer.py")
    return json.loads(subprocess.check_output([python, script], input=json.dumps(order), text=True))


def per_call(function, arguments):
    began = time.perf_counter()
    for argument in arguments:
        function(argument)
    return (time.perf_counter() - began) / len(arguments)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--mealpy", metavar="PYTHON", help="an interpreter that has mealpy")
    mealpy = parser.parse_args().mealpy
    scenario = expand(Study.load("ozturk-2011")).scenarios[0]
    instances = [scenario.instance(1, run) for run in range(FIELDS)]

    static, candidates = (
        instances[0].scene.static,
        np.random.default_rng(0).uniform(0, SIDE, (5000, 40)),
    )
    broadcasting = per_call(
        lambda x: broadcast_score(np.vstack([static, x.reshape(-1, 2)])), candidates[:50]
    )
    print(f"NumPy broadcasting: {broadcasting * 1e6:,.0f} us an evaluation")
    print(f"plain Numba objective: {per_call(objective_for(static), candidates) * 1e6:.1f} us\n")

    theirs = with_mealpy(mealpy, instances) if mealpy else {}
    with_wsnlab("abc", scenario.instance(1, FIELDS), 0)  # Stamps are made once for a study.
    print("| algorithm | library | us an evaluation | score | times as slow as wsnlab |")
    for name in ("abc", "pso"):
        ours = np.mean([with_wsnlab(name, i, seed) for seed, i in enumerate(instances)], axis=0)
        rows = {
            "wsnlab": ours[:2],
            "wsnlab, with set-up and exact scores": ours[2:0:-1],
            "pygmo": np.mean(
                [with_pygmo(name, i, seed) for seed, i in enumerate(instances)], axis=0
            ),
        } | ({"mealpy": np.mean(theirs[name], axis=0)} if theirs else {})
        if name == "pso":
            rows["pygmo, set like ours"] = np.mean(
                [with_pygmo(name, i, seed, **LIKE_OURS) for seed, i in enumerate(instances)], axis=0
            )
        for library, (seconds, score) in rows.items():
            figures = f"{seconds * 1e6:.2f} | {score:.4f} | {seconds / ours[0]:.1f}"
            print(f"| {name} | {library} | {figures} |")

    print("\n| built-in | us an evaluation | score |")
    for name in (name for name in names() if "area" in kinds_for(find(name).needs)):
        seconds, score, _ = np.mean(
            [with_wsnlab(name, i, s) for s, i in enumerate(instances)], axis=0
        )
        print(f"| {name} | {seconds * 1e6:.2f} | {score:.4f} |")


if __name__ == "__main__":
    main()
