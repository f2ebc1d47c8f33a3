"""A search among candidate sites that swaps one site for another.

A *member* of the population is a pair of arrays that must agree: the flat vector of a placement,
and the number of each sensor's candidate site. A *graft* is a crossover by region: a host takes a
donor's sensors around one point, and a short annealing then repairs the seam.
"""

import math

import numpy as np
from numpy.random import Generator

from wsnlab.algorithms._parameters import param
from wsnlab.algorithms._registry import algorithm
from wsnlab.algorithms._steps.draws import copy, pick, pick_other, ranking
from wsnlab.algorithms._steps.proposals import exchange_places, pose_of, set_pose, turned
from wsnlab.native import compiled, lean
from wsnlab.search import Evaluator

# The share of the budget that anneals the first population.
FOUNDING_SHARE = 0.35
# The population is small enough for each first annealing to have this many swaps for each sensor.
FEWEST_SWAPS = 40
# The most sensors in a graft.
MOST_GRAFTED = 40
# A graft's repair has this many swaps for each sensor that may move, at this share of the heat.
REPAIR_SWAPS, REPAIR_HEAT = 300, 1 / 3
# The factor by which the temperature falls over one annealing.
COOLING = 0.08
# The chance that two drawn sensors of unequal radii exchange their sites.
EXCHANGE_RATE = 0.05


@lean
def propose_site(problem: Evaluator, rng: Generator, site: int, far: float) -> int:
    """A site to move to from `site`: one of its nearest, or with the chance `far` any site.

    A far site is drawn up to four times, to find one on uncovered ground.
    """
    if rng.random() >= far:
        return problem.nearby[site, int(problem.nearby.shape[1] * rng.random() ** 2)]
    for _ in range(4):
        site = pick(rng, len(problem.candidates))
        if problem.uncovered(0, problem.candidates[site, 0], problem.candidates[site, 1]):
            break
    return site


@compiled
def anneal(
    problem: Evaluator,
    rng: Generator,
    member: tuple[np.ndarray, np.ndarray],
    movers: np.ndarray,
    share: float,
    heat: float,
    far: float,
) -> float:
    """Anneal the sites of the sensors in `movers`, for that share of the budget.

    The member is left as the best placement that was met, and its fitness is returned.
    """
    x, sites = member[0].copy(), member[1].copy()
    began, fitness = problem.progress, problem.hold(0, x)
    best, temperature, swaps = fitness, 0.0, 0
    while not problem.exhausted and (problem.other_measures or best < 1):
        if not swaps % 16:
            spent = (problem.progress - began) / share
            if spent >= 1:
                break
            temperature = heat * abs(fitness) / sites.size * COOLING**spent
        threshold, swaps = fitness + temperature * math.log(1 - rng.random()), swaps + 1
        sensor, other = movers[pick(rng, movers.size)], pick(rng, sites.size)
        site, before = sites[sensor], pose_of(problem, x, sensor)
        if problem.radii[sensor] != problem.radii[other] and rng.random() < EXCHANGE_RATE:
            fitness = exchange_places(problem, x, sensor, other, threshold, fitness)
            if pose_of(problem, x, sensor) != before:
                sites[sensor], sites[other] = sites[other], site
        else:
            bearing = turned(rng, before[2]) if problem.coordinates > 2 else 0.0
            if problem.coordinates == 2 or rng.random() < 0.5:
                site = propose_site(problem, rng, site, far)
            pose = problem.candidates[site, 0], problem.candidates[site, 1], bearing
            found = problem.aim(0, sensor, pose[0], pose[1], bearing)
            if found >= threshold:
                problem.accept()
                set_pose(problem, x, sensor, pose)
                fitness, sites[sensor] = found, site
        if fitness > best:
            best = fitness
            copy(x, member[0])
            copy(sites, member[1])
    return best


@compiled
def nearest_first(problem: Evaluator, sites: np.ndarray, centre: int) -> np.ndarray:
    """The sensors, which stand on `sites`, in order of their distance from the site `centre`."""
    xy, closeness = problem.candidates, np.empty(sites.size)
    for sensor, site in enumerate(sites):
        closeness[sensor] = -math.hypot(xy[site, 0] - xy[centre, 0], xy[site, 1] - xy[centre, 1])
    return ranking(closeness)


@lean
def snap_to_sites(problem: Evaluator, x: np.ndarray, sites: np.ndarray) -> None:
    """Snap each sensor in `x` to a candidate site, and write that site's number into `sites`."""
    xy = problem.candidates
    for sensor in range(sites.size):
        east, north, bearing = pose_of(problem, x, sensor)
        (east, north), site = problem.stand(east, north), 0
        while site < len(xy) - 1 and (xy[site, 0] != east or xy[site, 1] != north):
            site += 1
        sites[sensor] = site
        set_pose(problem, x, sensor, (east, north, bearing))


@algorithm("swap-search", needs="candidates", geometric=True)
@compiled
def swap_search(
    problem: Evaluator,
    rng: Generator,
    population: int = param(16, valid=(1, 1000), tune=(2, 64), log=True, doc="placements, at most"),
    heat: float = param(
        0.06,
        valid=(0, 100),
        tune=(0.006, 0.6),
        log=True,
        doc="first temperature, as a share of the score for each sensor",
    ),
    far: float = param(
        0.1, valid=(0, 1), tune=(0.01, 0.8), log=True, doc="share of swaps with any site at all"
    ),
) -> None:
    """Annealing on swaps of one candidate site for another, with grafts. It is wsnlab's own.

    Short annealings found a population, as large as a third of the budget allows. Then a member
    takes over another's sensors around a random point, and a short annealing mends the seam. The
    result replaces it unless it is worse. So the best districts of all runs come together.
    """
    if not len(problem.candidates):
        raise ValueError("swap-search needs candidate sites")
    sensors = problem.radii.size
    count = max(1, min(population, int(FOUNDING_SHARE * problem.budget / (FEWEST_SWAPS * sensors))))
    members, sites = problem.starts(count), np.empty((count, sensors), np.int64)
    fitness, everyone = np.empty(count), np.arange(sensors)
    for m in range(count):
        snap_to_sites(problem, members[m], sites[m])
        share = FOUNDING_SHARE / count if count > 1 else 1.0
        fitness[m] = anneal(problem, rng, (members[m], sites[m]), everyone, share, heat, far)
    while not problem.exhausted and (problem.other_measures or problem.best_fitness < 1):
        problem.observe(fitness)
        host = pick(rng, count)
        donor = pick_other(rng, count, host) if count > 1 else host
        x, child_sites, centre = (
            members[host].copy(),
            sites[host].copy(),
            sites[host, pick(rng, sensors)],
        )
        host_order = nearest_first(problem, child_sites, centre)
        donor_order = nearest_first(problem, sites[donor], centre)
        grafted = 1 + pick(rng, min(MOST_GRAFTED, sensors))
        for n in range(grafted):
            set_pose(problem, x, host_order[n], pose_of(problem, members[donor], donor_order[n]))
            child_sites[host_order[n]] = sites[donor, donor_order[n]]
        # The repair may move the grafted sensors, and the nearest of those around them.
        movers = host_order[: grafted + grafted // 2 + 2].copy()
        share = REPAIR_SWAPS * movers.size / problem.budget
        found = anneal(problem, rng, (x, child_sites), movers, share, REPAIR_HEAT * heat, far)
        if found >= fitness[host]:
            copy(x, members[host])
            copy(child_sites, sites[host])
            fitness[host] = found
