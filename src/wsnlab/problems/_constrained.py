"""An instance to which a study may add the user's constraints, by a slow path in Python."""

import functools
from abc import abstractmethod
from collections.abc import Sequence

import numpy as np

from wsnlab.coverage import MeasureFunction, Surroundings
from wsnlab.search import ENDLESS, Budget, Evaluator, Instance, Kernel, infeasible_fitness


class ConstrainedInstance(Instance):
    """An instance with a compiled kernel, in front of which any `constraints` are checked."""

    def __init__(self, constraints: Sequence[MeasureFunction]) -> None:
        self.constraints, self.runs_plugins = constraints, bool(constraints)

    @abstractmethod
    def compiled_kernel(self) -> Kernel:
        """A new kernel that knows nothing of the user's constraints."""

    @abstractmethod
    def surroundings(self) -> Surroundings:
        """What a user's constraint may read."""

    def violation(self, placement: np.ndarray) -> float:
        return sum((each.excess(placement, self._surroundings) for each in self.constraints), 0.0)

    def kernel(self) -> Kernel:
        if not self.constraints:
            return self.compiled_kernel()
        scorer = Evaluator.of(self.compiled_kernel(), self.scene, Budget(ENDLESS), seed=0)

        def fitness(candidate: np.ndarray) -> float:
            violation = self.violation(self.placement(candidate))
            return infeasible_fitness(violation) if violation else scorer.evaluate(candidate)

        return Kernel.plain(fitness, self.scene.dimension)

    @functools.cached_property
    def _surroundings(self) -> Surroundings:
        return self.surroundings()
