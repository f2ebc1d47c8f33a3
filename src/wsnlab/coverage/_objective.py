"""A weighted sum of coverage, movement, the network's measures and users' measures."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from wsnlab.coverage._kernels.traded import COUNTING, COVERED, FIRST_OWN, LASTING, TRAVELLED
from wsnlab.coverage._kernels.weighted import Weights
from wsnlab.coverage._measures import MeasureFunction, Surroundings
from wsnlab.coverage._rules import CONNECTED, LIFETIME
from wsnlab.search import Tradeoff

COVERAGE, MOVEMENT = "coverage", "movement"


@dataclass(frozen=True, eq=False)
class Objective:
    """`weights` has each measure by name, and `measure_functions` those of them that are users'.

    Movement is the sum of the straight distances from `start` to the positions, row by row.
    Under a `tradeoff` the score is the mean of the scaled measures, and the weights its slopes.
    A placement is feasible if none of the `constraints` is above 0.
    """

    weights: Mapping[str, float]
    measure_functions: Mapping[str, MeasureFunction]
    start: np.ndarray
    tradeoff: Tradeoff | None = None
    constraints: Sequence[MeasureFunction] = ()

    @property
    def goes_past_coverage(self) -> bool:
        """Whether a placement can cover more and yet score no higher."""
        if self.constraints or self.weights.get(COVERAGE, 0.0) < 0:
            return True
        return any(weight for name, weight in self.weights.items() if name != COVERAGE)

    @property
    def has_own(self) -> bool:
        """Whether a search calls any of the user's measures or constraints."""
        return bool(self.constraints) or any(self.weights[name] for name in self.measure_functions)

    def measures(
        self, coverage: float, placement: np.ndarray, scene: Surroundings
    ) -> dict[str, float]:
        """Each measure's exact value. Movement needs a position for each start."""
        found = {COVERAGE: coverage}
        if len(placement) == len(self.start):
            found[MOVEMENT] = float(np.hypot(*(placement[:, :2] - self.start).T).sum())
        return found | {
            name: measure_function.read(placement, scene)
            for name, measure_function in self.measure_functions.items()
        }

    def violation(self, placement: np.ndarray, scene: Surroundings) -> float:
        """The sum of the amounts by which a placement breaks the constraints."""
        return sum((constraint.excess(placement, scene) for constraint in self.constraints), 0.0)

    def total(self, measures: Mapping[str, float]) -> float:
        """The score, for which higher is better. The order of the study's keys plays no part."""
        if self.tradeoff:
            return self.tradeoff.mean(measures)
        return float(sum(self.weights[name] * measures[name] for name in sorted(self.weights)))

    @property
    def for_kernel(self) -> Weights:
        """The weights as the kernel takes them. A measure with a weight of 0 is never called."""
        own = [
            (self.measure_functions[name], self.weights[name])
            for name in sorted(self.measure_functions)
        ]
        coverage, movement, *network = (
            self.weights.get(name, 0.0) for name in (COVERAGE, MOVEMENT, CONNECTED, LIFETIME)
        )
        weighted = [(function, weight) for function, weight in own if weight]
        return Weights(coverage, movement, network, weighted, self.constraints)

    def sources(self, names: Iterable[str]) -> list[int]:
        """Where a trade-off's kernel finds those measures."""
        built_in = {COVERAGE: COVERED, MOVEMENT: TRAVELLED, CONNECTED: COUNTING, LIFETIME: LASTING}
        places = built_in | {
            name: at for at, name in enumerate(sorted(self.measure_functions), FIRST_OWN)
        }
        return [places[name] for name in names]
