"""An instance for one site that is searched again and again, and whose result is then mapped.

A long viewshed takes seconds, and `GridInstance` traces every sensor anew for each score and each
map. A `Survey` gives the same figures, but traces the static sensors once, in steps that can be
watched, and takes the mobile ones' viewsheds from the search's cache.

A point's *miss* is the probability that no sensor detects it. The *active* sensors are those that
count under the rules, other than the fixed static ones, which always do.
"""

import copy
import math
from collections.abc import Iterator
from dataclasses import fields
from typing import Self

import numpy as np

from wsnlab.coverage._detection import Patch
from wsnlab.coverage._grid import NO_SENSORS, GridInstance
from wsnlab.coverage._timing import exact_tracing_seconds, viewshed_tracing_seconds


class Survey(GridInstance):
    """A `GridInstance` that keeps what it has traced. Run `prepare` to its end before scoring.

    Attributes:
        split: The coverage is judged with each cell cut into `split` by `split` parts.
    """

    def __init__(self, instance: GridInstance) -> None:
        super().__init__(*(getattr(instance, field.name) for field in fields(instance)))
        self.surroundings, self.split = instance.surroundings, 1
        self._static_miss = np.ones(self.points.shape)
        self._last_miss: tuple[bytes, np.ndarray] | None = None

    def checked(self, split: int) -> Self:
        """A copy that shares this survey's tables and maps, and scores with that `split`."""
        other = copy.copy(self)
        other.split = split
        return other

    def shares_tables_with(self, other: "Survey") -> bool:
        """Whether preparing one of the two surveys prepares both."""
        return self._static_miss is other._static_miss

    def sensor_seconds(self, radius: float) -> float:
        """An estimate of how long the exact scorer takes for one sensor of that radius."""
        return 0.0 if self.demand else exact_tracing_seconds(self, radius)

    def viewshed_seconds(self) -> float:
        """An estimate of how long the search takes to trace what one mobile sensor sees."""
        if self.views and (self.views.swept or self.extras.walls):
            return viewshed_tracing_seconds(self.views, self.ground)
        return self.sensor_seconds(self.sensing.radius) if self.detector.blocked else 0.0

    def prepare(self, steps: int = 1) -> Iterator[float]:
        """Trace the static sensors in about so many steps, giving the share done after each."""
        miss, rows = self._static_miss, self.points.shape[0]
        if self.demand:
            miss[:] = self.exact.miss(self.static[:0])
            return
        rows_per_step = math.ceil(rows / steps)
        for first in range(0, rows, rows_per_step):
            band = miss[first : first + rows_per_step]
            self.exact.multiply(band, self.fixed, first, skip_covered=self.sensing.binary)
            yield (first + len(band)) / rows
        for views in self.stack.views.values():
            views.share()

    def warm_up(self) -> None:
        """Compile or load the code that scoring and mapping a placement will run."""
        self.placement(np.zeros(self.scene.dimension))
        if self.uses_exact_area:
            self.discs.contributions(np.ones((1, 3)))
        if not self.demand:
            self.exact.multiply(self._static_miss[:1], self.static[:0], viewsheds=self.stack.views)
            self.exact.score_of(self._static_miss[:1])

    def coverage(self, placement: np.ndarray) -> float:
        if self.has_capacities or self.uses_exact_area or self.demand:
            return super().coverage(placement)
        if self.split > 1:
            return self.split_scorer(self.split).score(self.active(placement))
        return self.exact.score_of(self.miss(placement))

    def fixed_miss(self) -> np.ndarray:
        return self._static_miss.copy()

    def miss(self, placement: np.ndarray = NO_SENSORS) -> np.ndarray:
        return self._miss_by(self.active(placement))

    def seen_by(self, sensor: np.ndarray) -> Patch:
        """One sensor's probability of detection at the centre of each cell around it, for a map.

        Under a `degree`, it is 1 within the sensor's range, as it is without one.
        """
        patch = self.detector.patch_for_map(sensor, self.stack.views)
        return patch._replace(table=patch.table / self.sensing.certainty)

    def _miss_by(self, active: np.ndarray) -> np.ndarray:
        """The last answer on a grid is kept, since a placement's score and its map both need it."""
        if self.demand:
            return self.exact.miss(active)
        key = active.tobytes()
        if self._last_miss is None or self._last_miss[0] != key:
            miss, is_binary = self.fixed_miss(), self.sensing.binary
            if len(active):
                self.exact.multiply(miss, active, 0, is_binary, self.stack.views)
            self._last_miss = key, miss
        return self._last_miss[1]
