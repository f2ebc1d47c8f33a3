"""One random instance of the `barrier` problem. A placement has where each sensor ends."""

from collections.abc import Sequence

import numpy as np

from wsnlab.coverage import MeasureFunction, Surroundings
from wsnlab.problems._constrained import ConstrainedInstance
from wsnlab.problems.barrier._kernel import chains_kernel
from wsnlab.problems.barrier.belt import Belt
from wsnlab.search import Kernel, Scene


class BarrierInstance(ConstrainedInstance):
    """Sensors at their starts in a belt. The score is their total movement, to be made least."""

    def __init__(
        self, belt: Belt, start: np.ndarray, constraints: Sequence[MeasureFunction] = ()
    ) -> None:
        super().__init__(constraints)
        self.belt = belt
        self.scene = Scene(
            dimension=start.size,
            top=(belt.width, belt.height),
            positional=True,
            radius=belt.radius,
            radii=np.full(len(start), belt.radius),
            other_measures=True,
            start=start,
        )

    def compiled_kernel(self) -> Kernel:
        return chains_kernel(self.belt, self.scene.start)

    def surroundings(self) -> Surroundings:
        return Surroundings.of(self.scene, self.scene.start)

    def placement(self, candidate: np.ndarray) -> np.ndarray:
        return np.array(candidate, float).reshape(-1, 2)

    def score(self, placement: np.ndarray) -> float:
        return float(np.hypot(*(placement - self.scene.start).T).sum())

    def violation(self, placement: np.ndarray) -> float:
        """The least total length of the gaps, and any excess of the user's constraints."""
        return self.belt.least_gaps(placement)[0] + super().violation(placement)

    def fitness(self, score: float) -> float:
        return -score

    def scores(self, fitnesses: np.ndarray) -> np.ndarray:
        return 0.0 - fitnesses  # which is never -0.0
