"""An objective: a weighted sum of coverage, movement and users' measures."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from wsnlab.coverage._kernels.weighted import weighted_kernel
from wsnlab.coverage._lattice import Lattice
from wsnlab.coverage._measures import Gauge, Surroundings
from wsnlab.referee import Kernel

COVERAGE, MOVEMENT = "coverage", "movement"


@dataclass(frozen=True, eq=False)
class Objective:
    """`weights` has each measure by name, and `gauges` those of them that are users'.

    Movement is the sum of the straight distances from `start` to the positions, row by row.
    """

    weights: Mapping[str, float]
    gauges: Mapping[str, Gauge]
    start: np.ndarray

    @property
    def goes_past_coverage(self) -> bool:
        """Whether a placement can cover more and yet score no higher."""
        return any(w < 0 if name == COVERAGE else w for name, w in self.weights.items())

    @property
    def has_own(self) -> bool:
        """Whether a user's measure has any weight."""
        return any(self.weights[name] for name in self.gauges)

    def measures(
        self, coverage: float, placement: np.ndarray, scene: Surroundings
    ) -> dict[str, float]:
        """Each measure's exact value. Movement needs a position for each start."""
        found = {COVERAGE: coverage}
        if placement.shape == self.start.shape:
            found[MOVEMENT] = float(np.hypot(*(placement - self.start).T).sum())
        return found | {name: gauge.read(placement, scene) for name, gauge in self.gauges.items()}

    def total(self, measures: Mapping[str, float]) -> float:
        """The score, for which higher is better. The order of the study's keys plays no part."""
        return float(sum(self.weights[name] * measures[name] for name in sorted(self.weights)))

    def kernel(
        self, coverage: Kernel, lattice: Lattice, snaps: bool, scene: Surroundings
    ) -> Kernel:
        """The objective's kernel, around that of the coverage. A weight of 0 costs nothing."""
        own = [(self.gauges[name], self.weights[name]) for name in sorted(self.gauges)]
        weights = self.weights.get(COVERAGE, 0.0), self.weights.get(MOVEMENT, 0.0)
        return weighted_kernel(coverage, lattice, snaps, scene, *weights, [g for g in own if g[1]])
