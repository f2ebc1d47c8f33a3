"""One random instance of the `schedule` problem: which sensors watch which targets.

A set is *complete* if its sensors watch every target. A placement has a row for each sensor, with
its x, its y and the number of its set.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from wsnlab.coverage import MeasureFunction, Surroundings
from wsnlab.problems._constrained import ConstrainedInstance
from wsnlab.problems.schedule._kernel import watchers_kernel
from wsnlab.problems.targets.geometry import TOLERANCE, distances
from wsnlab.search import Integer, Kernel, Scene


class ScheduleInstance(ConstrainedInstance):
    """Sensors that stay, and targets. The score is the number of complete sets.

    Attributes:
        watches: Whether each sensor (row) watches each target (column).
        most: The fewest sensors that any target has. It is the number of sets, and a bound.
    """

    def __init__(
        self,
        sensors: np.ndarray,
        targets: np.ndarray,
        radii: np.ndarray,
        constraints: Sequence[MeasureFunction] = (),
        field: tuple[float, float] = (1.0, 1.0),
    ) -> None:
        """`field` is the width and the height, for the user's constraints."""
        super().__init__(constraints)
        self._field = field
        self.watches = distances(sensors, targets) <= radii[:, None] + TOLERANCE
        self.most = int(self.watches.sum(axis=0).min())
        variables = {"set": Integer(len(sensors), 0, max(self.most - 1, 0))}
        radius = float(radii.mean())
        self.scene = Scene.of(
            variables, radius=radius, radii=radii, static=sensors, targets=targets
        )

    @property
    def footprint(self) -> int:
        return 5 * self.watches.size

    @property
    def why_impossible(self) -> str | None:
        if self.most:
            return None
        unwatched = np.flatnonzero(~self.watches.any(axis=0))
        gap = distances(self.scene.static, self.scene.targets[unwatched[:1]]).min()
        others = f", nor {len(unwatched) - 1} more" if len(unwatched) > 1 else ""
        return (
            f"no schedule exists: no sensor can watch target {unwatched[0] + 1}, which is "
            f"{gap:,.4g} m from the nearest{others}"
        )

    def compiled_kernel(self) -> Kernel:
        return watchers_kernel(self.watches, max(self.most, 1))

    def surroundings(self) -> Surroundings:
        return Surroundings.of(replace(self.scene, top=self._field), self.scene.start)

    def placement(self, candidate: np.ndarray) -> np.ndarray:
        return np.column_stack([self.scene.static, self.scene.encoding.decode(candidate)["set"]])

    def complete_sets(self, sets: np.ndarray) -> list[int]:
        """The numbers of the complete sets, given each sensor's."""
        numbers = np.unique(sets).astype(int).tolist()
        return [number for number in numbers if self.watches[sets == number].any(axis=0).all()]

    def score(self, placement: np.ndarray) -> float:
        return float(len(self.complete_sets(placement[:, 2])))

    def scores(self, fitnesses: np.ndarray) -> np.ndarray:
        """The whole part of each fitness. The rest rewards the sets that are nearly complete."""
        return np.floor(fitnesses)
