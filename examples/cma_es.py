"""A plug-in that wraps an outside library. It needs the `peers` extra."""

import cma

import wsnlab


@wsnlab.algorithm("cma-es")
def cma_es(problem, rng, sigma: float = wsnlab.param(0.1, tune=(0.01, 0.5), log=True)):
    """CMA-ES on the unit cube. It minimises, so it is told the negated fitness."""
    options = {"bounds": [0, 1], "seed": int(rng.integers(1, 2**31)), "verbose": -9}
    strategy = cma.CMAEvolutionStrategy(problem.starts(1)[0] / problem.upper, sigma, options)
    while not problem.exhausted:
        batch = strategy.ask()
        strategy.tell(batch, [-problem.evaluate(x * problem.upper) for x in batch])
