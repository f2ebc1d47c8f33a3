"""Volumes, barriers, schedules and relays: `abc` beside pygmo's, and our searches beside baselines.

pygmo drives a plain Numba objective of each problem, as a researcher would write it.
"""

import argparse
import math
import time

import numba
import numpy as np
import pygmo

from wsnlab import Study
from wsnlab.algorithms import find
from wsnlab.search import Budget
from wsnlab.studies import expand

EVALUATIONS = 10_000
PROBLEMS = {
    "volume": {"width": 100, "height": 100, "depth": 100, "cell": 2, "mobile": 40, "radius": 20},
    "barrier": {"width": 500, "height": 100, "mobile": 100, "radius": 5},
    "schedule": {"width": 500, "height": 500, "static": 100, "targets": 20, "radius": 200},
    "targets": {"width": 400, "height": 400, "mobile": 150, "targets": 20, "radius": 10}
    | {"link": 25, "sink": [200, 200]},
}
# For each kind: our own search, and then its baselines.
SEARCHES = {
    "volume": ("void-annealing", "annealing", "abc"),
    "barrier": ("chain-search", "straight-line"),
    "schedule": ("set-repair", "exact", "critical-target"),
    "targets": ("relay-search", "spanning-tree"),
}


@numba.njit
def covered_share(x, cells, cell, radius):
    """A loop over each sphere's bounding box."""
    covered = np.zeros((cells, cells, cells), np.bool_)
    for sensor in range(0, x.size, 3):
        centre = x[sensor : sensor + 3]
        low = np.maximum((centre - radius) / cell, 0).astype(np.int64)
        high = np.minimum((centre + radius) / cell + 1, cells).astype(np.int64)
        for i in range(low[0], high[0]):
            for j in range(low[1], high[1]):
                flat = ((i + 0.5) * cell - centre[0]) ** 2 + ((j + 0.5) * cell - centre[1]) ** 2
                for k in range(low[2], high[2]):
                    if flat + ((k + 0.5) * cell - centre[2]) ** 2 < radius**2:
                        covered[i, j, k] = True
    return covered.sum() / covered.size


@numba.njit
def barrier_fitness(x, start, width, radius):
    """Less the movement, and a penalty on the least total of gaps, by Dijkstra's method."""
    xy = x.reshape(-1, 2)
    gaps, done, least = np.maximum(xy[:, 0] - radius, 0), np.zeros(len(xy), np.bool_), np.inf
    for _ in range(len(xy)):
        one = -1
        for other in range(len(xy)):
            if not done[other] and (one < 0 or gaps[other] < gaps[one]):
                one = other
        done[one] = True
        least = min(least, gaps[one] + max(width - radius - xy[one, 0], 0))
        for other in range(len(xy)):
            if not done[other]:
                d = math.sqrt((xy[one, 0] - xy[other, 0]) ** 2 + (xy[one, 1] - xy[other, 1]) ** 2)
                gaps[other] = min(gaps[other], gaps[one] + max(d - 2 * radius, 0))
    return -1e6 * least - np.sqrt(((xy - start) ** 2).sum(axis=1)).sum()


@numba.njit
def schedule_fitness(x, watches, sets):
    """The complete sets, and a little for the targets that the others watch."""
    watched = np.zeros((sets, watches.shape[1]), np.bool_)
    for sensor in range(len(x)):
        for target in range(watches.shape[1]):
            if watches[sensor, target]:
                watched[min(int(x[sensor]), sets - 1), target] = True
    shares = watched.sum(axis=1) / watches.shape[1]
    return (shares == 1).sum() + (shares[shares < 1] ** 2).sum() / sets


@numba.njit
def relay_fitness(x, start, targets, sink, radius, link):
    """Less the movement, and a penalty on each target's distance from the sink's network."""
    xy, network, linked = x.reshape(-1, 2), [sink], np.zeros(len(start), np.bool_)
    for node in network:
        for other in range(len(xy)):
            squared = (xy[other, 0] - node[0]) ** 2 + (xy[other, 1] - node[1]) ** 2
            if not linked[other] and squared <= link**2:
                linked[other] = True
                network.append(xy[other])
    shortfall = 0.0
    for target in targets:
        nearest = 1e6
        for node in network[1:]:
            nearest = min(nearest, (node[0] - target[0]) ** 2 + (node[1] - target[1]) ** 2)
        shortfall += max(math.sqrt(nearest) - radius, 0)
    return -1e6 * shortfall - np.sqrt(((xy - start) ** 2).sum(axis=1)).sum()


def plain_objective(kind, instance):
    """A compiled function, its further arguments, and the upper bounds of its vector."""
    keys, scene = PROBLEMS[kind], instance.scene
    if kind == "volume":
        arguments = keys["width"] // keys["cell"], keys["cell"], keys["radius"]
        return covered_share, arguments, [keys["width"]] * 3 * keys["mobile"]
    if kind == "schedule":
        return schedule_fitness, (instance.watches, instance.most), [instance.most] * keys["static"]
    upper = [keys["width"], keys["height"]] * keys["mobile"]
    if kind == "barrier":
        return barrier_fitness, (scene.start, keys["width"], keys["radius"]), upper
    sink = np.array(keys["sink"], float)
    return relay_fitness, (scene.start, scene.targets, sink, keys["radius"], keys["link"]), upper


def pygmo_seconds(kind, instance, seed):
    """For an evaluation of pygmo's bee colony, set like `abc`."""
    objective, arguments, upper = plain_objective(kind, instance)

    class Minimised:
        def fitness(self, x):
            return [-objective(x, *arguments)]

        def get_bounds(self):
            return [0] * len(upper), upper

    population = pygmo.population(Minimised(), 10, seed=seed + 10**6)
    colony = pygmo.algorithm(pygmo.bee_colony(EVALUATIONS // 20, limit=100, seed=seed))
    began = time.perf_counter()
    evaluations = colony.evolve(population).problem.get_fevals()
    return (time.perf_counter() - began) / evaluations


def search(name, instance, seed, evaluations=EVALUATIONS):
    return find(name).search(instance, {}, Budget(evaluations), seed, seed)


def instances_of(keys, runs):
    study = Study(problem=keys, algorithm=["abc"], budget={"evaluations": 1})
    scenario = expand(study).scenarios[0]
    return [scenario.instance(1, run) for run in range(runs)]


def speeds(runs):
    print("| kind | abc, us an evaluation | pygmo's | times ours |")
    for kind, keys in PROBLEMS.items():
        instances, ours, theirs = instances_of({"kind": kind, **keys}, runs), [], []
        search("abc", instances[0], 0, 100)
        for seed, instance in enumerate(instances):
            outcome = search("abc", instance, seed)
            ours.append(outcome.seconds / outcome.evaluations)
            theirs.append(pygmo_seconds(kind, instance, seed))
        own, other = np.median(ours) * 1e6, np.median(theirs) * 1e6
        print(f"| {kind} | {own:.3g} | {other:.3g} | {other / own:.3g} |", flush=True)


def scores(runs):
    print(
        "\n| kind | algorithm | mean score | seconds | runs in which ours is better, level, worse |"
    )
    for kind, names in SEARCHES.items():
        instances = instances_of({"kind": kind, **PROBLEMS[kind]}, runs)
        found = {name: [search(name, one, n) for n, one in enumerate(instances)] for name in names}
        ours = np.array([instances[0].fitness(outcome.score) for outcome in found[names[0]]])
        for name, outcomes in found.items():
            theirs = np.array([instances[0].fitness(outcome.score) for outcome in outcomes])
            level = np.isclose(ours, theirs, rtol=1e-9, atol=0)
            record = [
                (~level & (ours > theirs)).sum(),
                level.sum(),
                (~level & (ours < theirs)).sum(),
            ]
            mean = np.mean([outcome.score for outcome in outcomes])
            seconds = np.median([outcome.seconds for outcome in outcomes])
            print(
                f"| {kind} | {name} | {mean:.5g} | {seconds:.2g} | {', '.join(map(str, record))} |",
                flush=True,
            )


def relocation(runs):
    """The two fields of Chasib and Al-Ogaili (2026), at their budget."""
    print("\n| algorithm | mean coverage with 25 sensors | with 33 |")
    field = {"width": 500, "height": 500, "cell": 5, "radius": 62.5}
    fields = [instances_of(field | {"mobile": count}, runs) for count in (25, 33)]
    for name in "virtual-force", "scaled-force", "lloyd", "pso", "hole-annealing":
        means = (
            np.mean([search(name, one, n, 9030).score for n, one in enumerate(instances)])
            for instances in fields
        )
        print(f"| {name} | {' | '.join(f'{mean:.4f}' for mean in means)} |", flush=True)


def main():
    parts = {"speeds": (speeds, 5), "scores": (scores, 30), "relocation": (relocation, 30)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", help=f"only these, of {', '.join(parts)}")
    parser.add_argument("--runs", type=int)
    options = parser.parse_args()
    for name in options.parts or parts:
        part, runs = parts[name]
        part(options.runs or runs)


if __name__ == "__main__":
    main()
