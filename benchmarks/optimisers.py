"""The general optimisers beside other libraries' on the ozturk-2011 field: speed and score."""

import argparse
import functools
import json
import subprocess
import time
from pathlib import Path

import numpy as np
import pygmo
from objective import DIMENSION, SIDE, broadcast_score, objective_for, timed

from wsnlab import Study
from wsnlab.algorithms import find, names, warm_up
from wsnlab.analysis import paired_test
from wsnlab.problems import KINDS
from wsnlab.search import Budget
from wsnlab.studies import expand

EVALUATIONS = 10_000
ENDLESS = {"ftol": 0, "xtol": 0}


def in_pygmo(kind, size, each=None, **settings):
    """`each` is the evaluations of a generation, if that is not the population's size."""

    def search(objective, evaluations, seed):
        class Minimised:
            def fitness(self, x):
                return [-objective(x)]

            def get_bounds(self):
                return [0] * DIMENSION, [SIDE] * DIMENSION

        method = kind(evaluations // (each or size), seed=seed, **settings)
        # With the method's seed, its first draws would be the population's again.
        pygmo.algorithm(method).evolve(pygmo.population(Minimised(), size, seed=seed + 10**6))

    return functools.partial(timed, search)


def elsewhere(python):
    """The peers that need an environment of their own, by their names in mealpy_peer.py."""
    script, pipe = Path(__file__).with_name("mealpy_peer.py"), subprocess.PIPE
    process = subprocess.Popen([python, script], stdin=pipe, stdout=pipe, text=True)

    def ask(*order):
        print(json.dumps(order), file=process.stdin, flush=True)
        return json.loads(process.stdout.readline())

    return lambda name: functools.partial(ask, name)


def peers(python):
    """For each of ours, the others at the same settings, as nearly as they allow."""
    # pygmo's own default is another swarm: a ring, with constriction. Its inertia cannot fall.
    swarm = {"variant": 1, "neighb_type": 1, "omega": 0.65, "eta1": 1, "eta2": 1, "max_vel": 1}
    found = {
        "abc": {"pygmo": in_pygmo(pygmo.bee_colony, 10, 20, limit=100)},
        "pso": {
            "pygmo": in_pygmo(pygmo.pso, 20, **swarm),
            "pygmo, at its defaults": in_pygmo(pygmo.pso, 20),
        },
        "gwo": {"pygmo": in_pygmo(pygmo.gwo, 30)},
        "de": {"pygmo": in_pygmo(pygmo.de, 50, F=0.5, CR=0.9, variant=7, **ENDLESS)},
        "cma-es": {"pygmo": in_pygmo(pygmo.cmaes, 15, sigma0=0.3, force_bounds=True, **ENDLESS)},
    }
    if python:
        peer = elsewhere(python)
        for name in ("woa", "sparrow"):
            found[name] = {"mealpy": peer(name), "mealpy, mended": peer(f"{name}, mended")}
        found["cuckoo"] = {"NiaPy": peer("cuckoo")}
    return found


def ours(name, instance, seed):
    """As `timed`, and then the seconds an evaluation with set-up and the exact scores too."""
    began = time.perf_counter()
    outcome = find(name).search(instance, {}, Budget(EVALUATIONS), seed, seed)
    whole = time.perf_counter() - began
    return outcome.seconds / outcome.evaluations, outcome.score, whole / outcome.evaluations


def per_call(function, arguments):
    began = time.perf_counter()
    for argument in arguments:
        function(argument)
    return (time.perf_counter() - began) / len(arguments)


def compare(name, others, instances):
    """They take turns, field by field, so that a slow spell of the machine falls on all."""
    rows = {library: [] for library in ("wsnlab", *others)}
    for seed, instance in enumerate(instances):
        rows["wsnlab"].append(ours(name, instance, seed))
        for library, search in others.items():
            rows[library].append(search(instance.scene.static.tolist(), EVALUATIONS, seed))
    seconds, scores, whole = np.transpose(rows.pop("wsnlab"))
    print(f"| {name} | wsnlab | {seconds.mean() * 1e6:.2f} | | {scores.mean():.4f} | |", end="")
    print(f" {whole.mean() * 1e6:.2f} with set-up")
    for library, results in rows.items():
        theirs, found = np.transpose(results)
        speed = f"{theirs.mean() * 1e6:.0f} | {theirs.mean() / seconds.mean():.3g}"
        score = f"{found.mean():.4f} | {paired_test(scores, found):.2g}"
        print(f"| | {library} | {speed} | {score} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="only these algorithms")
    parser.add_argument("--runs", type=int, default=30)
    parser.add_argument("--mealpy", metavar="PYTHON", help="an interpreter with mealpy and NiaPy")
    options = parser.parse_args()
    scenario = expand(Study.load("ozturk-2011")).scenarios[0]
    instances = [scenario.instance(1, run) for run in range(options.runs)]

    static = instances[0].scene.static
    candidates = np.random.default_rng(0).uniform(0, SIDE, (5000, DIMENSION))
    broadcasting = per_call(
        lambda x: broadcast_score(np.vstack([static, x.reshape(-1, 2)])), candidates[:50]
    )
    print(f"NumPy broadcasting: {broadcasting * 1e6:,.0f} us an evaluation")
    print(f"plain Numba objective: {per_call(objective_for(static), candidates) * 1e6:.1f} us\n")

    others = peers(options.mealpy)
    print("| algorithm | library | us an evaluation | times wsnlab's | mean score | p |")
    for name in options.names or names():
        needs = find(name).needs
        if not (scenario.kind.refusal(needs) or scenario.kind.refusal_here(needs)):
            warm_up(find(name), KINDS["area"].sample())
            ours(name, scenario.instance(1, options.runs), 0)  # Stamps are made once for a study.
            compare(name, others.get(name, {}), instances)


if __name__ == "__main__":
    main()
