"""The covariance matrix adaptation evolution strategy.

The symbols and the default rates are those of N. Hansen, "The CMA Evolution Strategy: A Tutorial"
(arXiv:1604.00772), table 1 and figure 6.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from wsnlab.algorithms._parameters import param
from wsnlab.algorithms._registry import algorithm
from wsnlab.algorithms._steps.covariance import (
    add_outer_products,
    correlate,
    decompose,
    set_identity,
)
from wsnlab.algorithms._steps.draws import ranking, within
from wsnlab.native import compiled, inlined, lean
from wsnlab.search import Evaluator

# Past this many coordinates, a full covariance matrix takes too long to learn and to decompose.
MOST_CORRELATED = 1000
# Shares of the field: the margin within which `folded` bends, and the bounds on a step. A wider
# step only samples the field at random, and at a narrower one the search restarts.
WALL_MARGIN, WIDEST_STEP, NARROWEST_STEP = 0.05, 1 / 3, 1e-11
# The search restarts after this many generations running in which most samples tie with the best.
FLAT_GENERATIONS = 2


class Rates(NamedTuple):
    """The learning rates, which depend only on the dimension and the generation's size.

    `weights` has the recombination weight of each rank.
    """

    weights: np.ndarray
    mu_eff: float
    c_sigma: float
    d_sigma: float
    c_c: float
    c_1: float
    c_mu: float


class Strategy(NamedTuple):
    """The distribution, on the unit cube, and its latest generation.

    `steps` has a row for each sample, and then one for the covariance's evolution path, so that
    one pass adds them all to the covariance, each with its entry of `shares`.
    """

    mean: np.ndarray
    covariance: np.ndarray
    factor: np.ndarray
    sigma_path: np.ndarray
    normals: np.ndarray
    steps: np.ndarray
    shares: np.ndarray


@compiled
def generation_size(factor: float, dimension: int) -> int:
    """The samples in a generation: Hansen's 4 + 3 ln n, times a factor."""
    return max(4, round(factor * (4 + int(3 * math.log(max(2, dimension))))))


@compiled
def rates_for(n: int, size: int) -> Rates:
    """The tutorial's default rates for `n` coordinates and generations of `size` samples.

    The better half of a generation has positive weights, and the worse half negative ones.
    """
    weights = np.empty(size)
    gains = gains_squared = losses = losses_squared = 0.0
    for rank in range(size):
        weights[rank] = weight = math.log((size + 1) / 2) - math.log(rank + 1)
        if weight > 0:
            gains, gains_squared = gains + weight, gains_squared + weight**2
        else:
            losses, losses_squared = losses - weight, losses_squared + weight**2
    mu_eff, mu_eff_of_losses = gains**2 / gains_squared, losses**2 / losses_squared
    # A diagonal has fewer entries to learn, and so learns faster (Ros and Hansen 2008).
    speed = (n + 2) / 3 if n > MOST_CORRELATED else 1.0
    c_1 = speed * 2 / ((n + 1.3) ** 2 + mu_eff)
    c_mu = min(1 - c_1, speed * 2 * (mu_eff - 2 + 1 / mu_eff) / ((n + 2) ** 2 + mu_eff))
    negative_sum = min(1 + c_1 / c_mu, 1 + 2 * mu_eff_of_losses / (mu_eff + 2))
    negative_sum = min(negative_sum, (1 - c_1 - c_mu) / (n * c_mu))
    for rank in range(size):
        weights[rank] *= 1 / gains if weights[rank] > 0 else negative_sum / losses
    c_sigma = (mu_eff + 2) / (n + mu_eff + 5)
    d_sigma = 1 + 2 * max(0.0, math.sqrt((mu_eff - 1) / (n + 1)) - 1) + c_sigma
    c_c = (4 + mu_eff / n) / (n + 4 + 2 * mu_eff / n)
    return Rates(weights, mu_eff, c_sigma, d_sigma, c_c, c_1, c_mu)


@inlined
def folded(value: float) -> float:
    """Map any number into [0, 1], so that the search itself needs no bounds.

    The map is the identity in the middle, a parabola within `WALL_MARGIN` of each wall, and is
    mirrored beyond. So it is smooth, also where it touches a wall.
    """
    span = 1 + 2 * WALL_MARGIN
    shifted = abs(value + WALL_MARGIN)
    if shifted > span:
        shifted = abs(shifted - 2 * span * np.rint(shifted / (2 * span)))
    if shifted < 2 * WALL_MARGIN:
        return shifted**2 / (4 * WALL_MARGIN)
    if shifted > span - 2 * WALL_MARGIN:
        return 1 - (span - shifted) ** 2 / (4 * WALL_MARGIN)
    return shifted - WALL_MARGIN


@inlined
def unfolded(share: float) -> float:
    """The number nearest to the unit interval that is `folded` to this share."""
    if share < WALL_MARGIN:
        return math.sqrt(4 * WALL_MARGIN * share) - WALL_MARGIN
    if share > 1 - WALL_MARGIN:
        return 1 + WALL_MARGIN - math.sqrt(4 * WALL_MARGIN * (1 - share))
    return share


@inlined
def squared_length(vector: np.ndarray) -> float:
    total = 0.0
    for value in vector:
        total += value * value
    return total


@lean
def adapt(strategy: Strategy, rates: Rates, order: np.ndarray, sigma: float, age: int) -> float:
    """Learn from a generation, ranked in that `order`, and return the next sigma.

    `age` counts the generations since the last start, with this one.
    """
    mean, normals, steps, shares = strategy.mean, strategy.normals, strategy.steps, strategy.shares
    n, size, weights = mean.size, order.size, rates.weights
    sigma_path, path = strategy.sigma_path, steps[size]

    # Update sigma's evolution path. `stretch` is its length over that expected of a random walk.
    pull = math.sqrt(rates.c_sigma * (2 - rates.c_sigma) * rates.mu_eff)
    for j in range(n):
        sigma_path[j] *= 1 - rates.c_sigma
    for rank in range(size // 2):
        for j in range(n):
            sigma_path[j] += pull * weights[rank] * normals[order[rank], j]
    expected_length = math.sqrt(n) * (1 - 1 / (4 * n) + 1 / (21 * n**2))
    stretch = math.sqrt(squared_length(sigma_path)) / expected_length

    # While sigma is far too small, the covariance's path stalls.
    stalls = stretch / math.sqrt(1 - (1 - rates.c_sigma) ** (2.0 * age)) >= 1.4 + 2 / (n + 1)
    pull = 0.0 if stalls else math.sqrt(rates.c_c * (2 - rates.c_c) * rates.mu_eff)
    for j in range(n):
        path[j] *= 1 - rates.c_c
    for rank in range(size // 2):
        for j in range(n):
            path[j] += pull * weights[rank] * steps[order[rank], j]
            mean[j] += sigma * weights[rank] * steps[order[rank], j]

    # The rank-one and rank-mu updates of the covariance, in one pass.
    kept = 1 - rates.c_1 + (rates.c_1 * rates.c_c * (2 - rates.c_c) if stalls else 0.0)
    shares[size] = rates.c_1
    for rank in range(size):
        shares[order[rank]] = rates.c_mu * weights[rank]
        kept -= rates.c_mu * weights[rank]
        if weights[rank] < 0:
            shares[order[rank]] *= n / squared_length(normals[order[rank]])
    add_outer_products(strategy.covariance, kept, shares, steps)
    return sigma * math.exp(min(1.0, rates.c_sigma / rates.d_sigma * (stretch - 1)))


@lean
def sample(
    problem: Evaluator,
    rng: Generator,
    strategy: Strategy,
    sigma: float,
    solution: np.ndarray,
    fitness: np.ndarray,
) -> None:
    """Sample a generation, and score it."""
    size = fitness.size
    for k in range(size):
        for j in range(solution.size):
            strategy.normals[k, j] = rng.standard_normal()
    correlate(strategy.factor, strategy.normals, strategy.steps[:size])
    for k in range(size):
        for j in range(solution.size):
            share = folded(strategy.mean[j] + sigma * strategy.steps[k, j])
            solution[j] = share * problem.upper[j]
        fitness[k] = problem.evaluate(solution)


@compiled
def search_until_stalled(
    problem: Evaluator, rng: Generator, mean: np.ndarray, sigma: float, rates: Rates
) -> None:
    """Run one start of CMA-ES from `mean`, until the budget ends or a restart is due."""
    n, size = mean.size, rates.weights.size
    shape = n, 1 if n > MOST_CORRELATED else n
    strategy = Strategy(
        mean=mean,
        covariance=np.empty(shape),
        factor=np.empty(shape),
        sigma_path=np.zeros(n),
        normals=np.empty((size, n)),
        steps=np.zeros((size + 1, n)),
        shares=np.empty(size + 1),
    )
    set_identity(strategy.covariance)
    set_identity(strategy.factor)
    solution, fitness = np.empty(n), np.empty(size)
    # The covariance changes slowly, so its factor is worked out only every so many generations.
    decompose_every = max(1, int(0.5 / (n * (rates.c_1 + rates.c_mu))))
    widest_allowed, age, flat_generations = max(sigma, WIDEST_STEP), 0, 0
    while not problem.exhausted and flat_generations < FLAT_GENERATIONS:
        sample(problem, rng, strategy, sigma, solution, fitness)
        problem.observe(fitness)
        order, age = ranking(fitness), age + 1
        sigma = adapt(strategy, rates, order, sigma, age)
        if age % decompose_every == 0 and not decompose(strategy.covariance, strategy.factor):
            return
        variance = 0.0
        for j in range(n):
            variance = max(variance, strategy.covariance[j, 0])
        sigma = min(sigma, widest_allowed / math.sqrt(variance))
        if not sigma * math.sqrt(variance) > NARROWEST_STEP:
            return
        flat_generations = (
            flat_generations + 1 if fitness[order[0]] == fitness[order[3 * size // 4]] else 0
        )


@algorithm(
    "cma-es", cost=lambda p, n: (1, generation_size.py_func(p.population_factor, n)), revision=2
)
@compiled
def cma_es(
    problem: Evaluator,
    rng: Generator,
    sigma: float = param(
        0.3, valid=(1e-6, 1), tune=(0.02, 0.33), log=True, doc="first step, as a share of the field"
    ),
    population_factor: float = param(
        1.0, valid=(0.1, 1000), tune=(0.5, 8.0), log=True, doc="times the usual 4 + 3 ln n"
    ),
) -> None:
    """Covariance matrix adaptation (Hansen and Ostermeier 2001), as in Hansen's tutorial of 2016.

    It samples a normal distribution, whose mean, step and shape follow the better samples, and
    whose shape also shuns the worse ones. The rates are the tutorial's. A Cholesky factor stands
    in for the covariance's square root (Krause, Arbones and Igel 2016).

    Our reading: coordinates are scaled to the unit cube, and the first mean is the first shared
    candidate. A sample past a wall is mirrored back. No coordinate's step grows past a third of
    the field, or past `sigma` if that is more. It starts again from a random point once the step
    has vanished, or three quarters of the samples tie with the best in two generations running.
    Past 1000 coordinates the covariance is diagonal.
    """
    n, first = problem.dimension, problem.starts(1)[0]
    problem.evaluate(first)
    # A generation that is larger than the budget would never be ranked.
    rates = rates_for(n, min(generation_size(population_factor, n), max(4, problem.budget)))
    mean = np.empty(n)
    for j in range(n):
        mean[j] = unfolded(within(first[j] / problem.upper[j], 1.0))
    while not problem.exhausted:
        search_until_stalled(problem, rng, mean, sigma, rates)
        for j in range(n):
            mean[j] = unfolded(rng.random())
