"""A search among candidate sites that swaps one site for another."""

import math

import numpy as np
from numpy.random import Generator

from wsnlab.algorithms._parameters import param
from wsnlab.algorithms._registry import algorithm
from wsnlab.algorithms._steps.draws import copy, pick, pick_other, ranking
from wsnlab.algorithms._steps.proposals import pose_of, put, trade, turned
from wsnlab.native import compiled, lean
from wsnlab.referee import Evaluator

# The share of the budget that founds the population, and the fewest swaps a sensor for a member.
FOUNDING, FEWEST_SWAPS = 0.35, 40
# A graft has at most so many sensors, and is mended by so many swaps for each, at less heat.
GRAFTED, MENDING_SWAPS, MENDING_HEAT = 40, 300, 1 / 3
COOLING, TRADES = 0.08, 0.05


@lean
def swap_for(problem: Evaluator, rng: Generator, site: int, far: float) -> int:
    """Mostly one of the nearest sites. Otherwise any, and rather one on open ground."""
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
    """Swap the `movers` for that share of the budget. The member ends as the best that it was."""
    x, sites = member[0].copy(), member[1].copy()
    began, fitness = problem.progress, problem.hold(0, x)
    best, temperature, swaps = fitness, 0.0, 0
    while not problem.exhausted and (problem.other_measures or best < 1):
        if not swaps % 16:
            spent = (problem.progress - began) / share
            if spent >= 1:
                break
            temperature = heat * abs(fitness) / sites.size * COOLING**spent
        least, swaps = fitness + temperature * math.log(1 - rng.random()), swaps + 1
        sensor, other = movers[pick(rng, movers.size)], pick(rng, sites.size)
        site, before = sites[sensor], pose_of(problem, x, sensor)
        if problem.radii[sensor] != problem.radii[other] and rng.random() < TRADES:
            fitness = trade(problem, x, sensor, other, least, fitness)
            if pose_of(problem, x, sensor) != before:
                sites[sensor], sites[other] = sites[other], site
        else:
            bearing = turned(rng, before[2]) if problem.coordinates > 2 else 0.0
            if problem.coordinates == 2 or rng.random() < 0.5:
                site = swap_for(problem, rng, site, far)
            pose = problem.candidates[site, 0], problem.candidates[site, 1], bearing
            found = problem.aim(0, sensor, pose[0], pose[1], bearing)
            if found >= least:
                problem.accept()
                put(problem, x, sensor, pose)
                fitness, sites[sensor] = found, site
        if fitness > best:
            best = fitness
            copy(x, member[0])
            copy(sites, member[1])
    return best


@compiled
def nearest_first(problem: Evaluator, sites: np.ndarray, centre: int) -> np.ndarray:
    """The sensors on those sites, by their distance from another."""
    xy, closeness = problem.candidates, np.empty(sites.size)
    for sensor, site in enumerate(sites):
        closeness[sensor] = -math.hypot(xy[site, 0] - xy[centre, 0], xy[site, 1] - xy[centre, 1])
    return ranking(closeness)


@lean
def settle(problem: Evaluator, x: np.ndarray, sites: np.ndarray) -> None:
    """Find the site of each sensor."""
    xy = problem.candidates
    for sensor in range(sites.size):
        east, north, bearing = pose_of(problem, x, sensor)
        (east, north), site = problem.stand(east, north), 0
        while site < len(xy) - 1 and (xy[site, 0] != east or xy[site, 1] != north):
            site += 1
        sites[sensor] = site
        put(problem, x, sensor, (east, north, bearing))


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
    count = max(1, min(population, int(FOUNDING * problem.budget / (FEWEST_SWAPS * sensors))))
    members, sites = problem.starts(count), np.empty((count, sensors), np.int64)
    fitness, everyone = np.empty(count), np.arange(sensors)
    for m in range(count):
        settle(problem, members[m], sites[m])
        share = FOUNDING / count if count > 1 else 1.0
        fitness[m] = anneal(problem, rng, (members[m], sites[m]), everyone, share, heat, far)
    while not problem.exhausted and (problem.other_measures or problem.best_fitness < 1):
        problem.observe(fitness)
        host = pick(rng, count)
        donor = pick_other(rng, count, host) if count > 1 else host
        x, own, centre = members[host].copy(), sites[host].copy(), sites[host, pick(rng, sensors)]
        ours = nearest_first(problem, own, centre)
        theirs = nearest_first(problem, sites[donor], centre)
        grafted = 1 + pick(rng, min(GRAFTED, sensors))
        for n in range(grafted):
            put(problem, x, ours[n], pose_of(problem, members[donor], theirs[n]))
            own[ours[n]] = sites[donor, theirs[n]]
        movers = ours[: grafted + grafted // 2 + 2].copy()
        share = MENDING_SWAPS * movers.size / problem.budget
        found = anneal(problem, rng, (x, own), movers, share, MENDING_HEAT * heat, far)
        if found >= fitness[host]:
            copy(x, members[host])
            copy(own, sites[host])
            fitness[host] = found
