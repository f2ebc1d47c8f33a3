"""Annealing over which sensors form each chain of a barrier, and in what order.

A chain is a `SensorLayout`, from west to east. Given its sensors and their order, `settle` finds
where they should end, so the search is over those choices alone.
"""

import math

import numpy as np
from numpy.random import Generator
from scipy.optimize import minimize_scalar

from wsnlab.algorithms._registry import algorithm
from wsnlab.algorithms._steps.bridges import EFFORT, SensorLayout, a_near_one, bridge, temperatures
from wsnlab.algorithms._steps.least_travel import PRECISELY, ROUGHLY, Forest, settle
from wsnlab.algorithms._steps.lines import belt_of, best_lines, positions_with
from wsnlab.problems.barrier.belt import Belt
from wsnlab.search import Problem

# The chains that a step changes, by their numbers.
Change = dict[int, SensorLayout]


@algorithm("chain-search", needs="barrier", geometric=True)
def chain_search(problem: Problem, rng: Generator, effort: int = EFFORT) -> None:
    """Annealing over the sensors in each chain, whose positions are solved for. It is wsnlab's own.

    It begins with `straight-line`'s barrier, and so never moves further than that. A step drops,
    adds, replaces or swaps a sensor, crosses two chains over, or lays a stretch anew through
    sensors that already lie well. The least movement for the new chains is a convex problem, which
    it solves by an interior-point method.

    It pays one evaluation for each layout, but does far more work for one than a general optimiser.
    """
    belt, start = belt_of(problem), problem.start

    def evaluate(layouts: list[SensorLayout]) -> float:
        ends = positions_with(start, layouts).clip(0, (belt.width, belt.height))
        return problem.evaluate(ends.ravel())

    best = chains = best_lines(belt, start)
    best_fitness = fitness = evaluate(chains)
    if evaluate([]) == 0:  # no sensor need move
        return
    steps = effort * belt.degree * max(belt.shortest_chain, 10)
    for temperature in temperatures(problem, steps, 2 * belt.radius):
        # The Metropolis rule, as a threshold: a step is accepted if it scores at least this.
        threshold = fitness + temperature * math.log(1 - rng.random())
        change = _proposed(rng, belt, start, chains)
        if not change or min(len(chain.sensors) for chain in change.values()) < belt.shortest_chain:
            continue
        allowed = -threshold - sum(
            _travel(start, c) for n, c in enumerate(chains) if n not in change
        )
        for chain in change.values():
            allowed -= _settled(belt, start, chain, ROUGHLY, allowed)
        trial = [change.get(number, chain) for number, chain in enumerate(chains)]
        if (found := evaluate(trial)) >= threshold:
            chains, fitness = trial, found
        if found > best_fitness:
            best, best_fitness = trial, found
    for chain in best:
        _settled(belt, start, chain, PRECISELY, math.inf)
    evaluate(best)


def _travel(start: np.ndarray, chain: SensorLayout) -> float:
    return float(np.hypot(*(chain.xy - start[chain.sensors]).T).sum())


def _settled(
    belt: Belt, start: np.ndarray, chain: SensorLayout, rounds: int, ceiling: float
) -> float:
    """Move a chain to its best positions, and give its travel, or infinity past the `ceiling`."""
    count, starts = len(chain.sensors), start[chain.sensors]
    if count == belt.shortest_chain and 2 * belt.radius * count < belt.width * (1 + 1e-6):
        # With no slack at all, the chain is a straight line, and only its height is free.
        chain.xy[:] = belt.line(0.0)
        across = chain.xy[:, 0] - starts[:, 0]
        best = minimize_scalar(
            lambda y: np.hypot(across, y - starts[:, 1]).sum(), bounds=(0, belt.height)
        )
        chain.xy[:, 1] = best.x
        return float(best.fun)
    edges = np.array([(0, 0, 0, belt.radius, 0), (count - 1, belt.width, 0, belt.radius, 0)], float)
    forest = Forest(starts, np.arange(count) - 1, 2.0 * belt.radius, edges)
    return float(settle(forest, chain.xy, rounds, ceiling))


def _proposed(rng: Generator, belt: Belt, start: np.ndarray, chains: list[SensorLayout]) -> Change:
    """A random change to one chain or two. It is empty if the move drawn cannot be made."""
    number, draw = int(rng.integers(len(chains))), rng.random()
    chain = chains[number].part(slice(None))
    at = int(rng.integers(len(chain.sensors)))
    owners = np.full(len(start), -1)
    for other, layout in enumerate(chains):
        owners[layout.sensors] = other
    if draw < 0.4:
        return {number: _laid_anew(rng, belt, start, chain, np.flatnonzero(owners < 0))}
    if draw < 0.52:
        return {number: chain.part(np.arange(len(chain.sensors)) != at)}
    if draw < 0.6:
        chain.sensors[at : at + 2] = chain.sensors[at : at + 2][::-1].copy()
        return {number: chain}
    if draw < 0.68 and len(chains) > 1:
        return _crossed(rng, chains, number, at)
    if not len(outside := np.flatnonzero(owners != number)):
        return {}
    sensor = a_near_one(rng, start, outside, chain.xy[at])
    change, owner = {}, int(owners[sensor])
    if owner >= 0:
        change[owner] = chains[owner].part(slice(None))
    if draw < 0.86:  # it takes the place of the sensor there
        if owner >= 0:
            change[owner].sensors[change[owner].sensors == sensor] = chain.sensors[at]
        chain.sensors[at] = sensor
        return change | {number: chain}
    if owner >= 0:
        change[owner] = change[owner].part(change[owner].sensors != sensor)
    added, at = (
        SensorLayout(np.array([sensor]), chain.xy[[at]]),
        at + int(start[sensor, 0] > chain.xy[at, 0]),
    )
    return change | {
        number: SensorLayout.joined(chain.part(slice(at)), added, chain.part(slice(at, None)))
    }


def _laid_anew(
    rng: Generator, belt: Belt, start: np.ndarray, chain: SensorLayout, free: np.ndarray
) -> SensorLayout:
    """The chain with a stretch of any length replaced. One at an end may meet the edge anywhere."""
    count = len(chain.sensors)
    span = int((2 * count) ** rng.random()) + 1
    middle = int(rng.integers(count))
    first, end = max(middle - span // 2, 0), min(middle + (span + 1) // 2, count)
    # An edge is a sensor's radius nearer than a neighbour may be.
    ends = np.array([(-belt.radius, chain.xy[0, 1]), (belt.width + belt.radius, chain.xy[-1, 1])])
    ends[:, 1] = (ends[:, 1] + rng.normal(0, 0.6 * span * belt.radius, 2)).clip(0, belt.height)
    if first:
        ends[0] = chain.xy[first - 1]
    if end < count:
        ends[1] = chain.xy[end]
    free = np.append(free, chain.sensors[first:end])
    stretch = bridge(rng, start, free, ends, 2.0 * belt.radius)
    return SensorLayout.joined(chain.part(slice(first)), stretch, chain.part(slice(end, None)))


def _crossed(rng: Generator, chains: list[SensorLayout], number: int, at: int) -> Change:
    """Two chains that exchange their eastern parts, from near the sensor `at` of the first."""
    other = (number + int(rng.integers(1, len(chains)))) % len(chains)
    one, two = chains[number], chains[other]
    cut = int(np.hypot(*(two.xy - one.xy[at]).T).argmin())
    return {
        number: SensorLayout.joined(one.part(slice(at)), two.part(slice(cut, None))),
        other: SensorLayout.joined(two.part(slice(cut)), one.part(slice(at, None))),
    }
