"""An instance for one site that is searched again and again, and whose result is then mapped.

A long viewshed takes seconds, and `GridInstance` traces every sensor anew for each score and each
map. A `Survey` gives the same figures, but traces the static sensors once, in steps that can be
watched, and takes the mobile ones' viewsheds from the search's cache.

A point's *miss* is the probability that no sensor detects it. The *active* sensors are those that
count under the rules, other than the fixed static ones, which always do.
"""

import copy
import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import fields
from typing import Self

import numpy as np

from wsnlab.coverage._detection import Patch
from wsnlab.coverage._exact import FactoredMiss
from wsnlab.coverage._grid import NO_SENSORS, GridInstance
from wsnlab.coverage._mobile_sensors import NUMBERED_WIDTH, RADIUS
from wsnlab.coverage._relays import dependants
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
        self._last_factored: tuple[bytes, FactoredMiss] | None = None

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
            self.exact.factored_miss(self.static[:0], self._static_miss[:1], self.stack.views)
            self.exact.score_of(self._static_miss[:1])

    def coverage(self, placement: np.ndarray) -> float:
        if self.has_capacities:
            return super().coverage(placement)
        return self._coverage_by(self.active(placement))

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

    def contributions(
        self, placement: np.ndarray, in_time: Callable[[], bool] = lambda: True
    ) -> np.ndarray:
        """How much lower the coverage would be without each sensor, with the rules applied again.

        A sensor whose loss changes which others count takes longer. Once `in_time` answers False,
        such sensors get NaN.
        """
        from scipy.spatial import KDTree

        if self.has_capacities:  # other sensors take over what they can
            shares = np.full(len(placement), np.nan)
            for sensor in itertools.takewhile(lambda _: in_time(), range(len(placement))):
                shares[sensor] = self._loss_by_rescoring(placement, sensor)
            return shares
        shares, network = self._direct_contributions(placement), self.network(placement)
        if not (self.rules and network):
            return shares
        static_count, active = len(self.static), self.active(placement)
        # The network numbers the static sensors first, and `active` has the mobile ones first.
        node_of_active = np.append(
            static_count + np.flatnonzero(network.counts[static_count:]),
            np.flatnonzero(network.counts[:static_count] & self.link_dependent),
        )
        tree = KDTree(active[:, :2])
        overlap = 2 * (self.detector.reach(active[:, RADIUS].max(initial=0)) + self.ground.cell)
        if self.rules.connectivity > 1:  # a loss can stop others counting without cutting them off
            relays = dict.fromkeys(np.flatnonzero(network.spaced).tolist())
        else:
            relays = dependants(network, self.rules.links(self.detector))
        for node, cut_off in relays.items():
            sensor = node - static_count
            if sensor < 0:
                continue
            if not in_time():
                shares[sensor] = np.nan
            elif cut_off is None:
                shares[sensor] = self._loss_by_rescoring(placement, sensor)
            else:
                # Only the sensors near those that are lost bear on how much is lost with them.
                lost = np.flatnonzero(np.isin(node_of_active, [node, *cut_off]))
                near = np.unique(np.concatenate(tree.query_ball_point(active[lost, :2], overlap)))
                rest = np.setdiff1d(near, lost)
                shares[sensor] = self._coverage_by(active[near]) - self._coverage_by(active[rest])
        return shares

    def _direct_contributions(self, placement: np.ndarray) -> np.ndarray:
        """How much lower the coverage would be without what each sensor itself detects."""
        active, counts = self.active(placement), self.counts(placement)[1]
        if self.uses_exact_area:
            losses = self.discs.contributions(active)
        else:
            losses = self.exact.contributions(active, self._factored_miss(active), self.stack.views)
        shares = np.zeros(len(placement))
        shares[counts] = losses[: counts.sum()]
        return shares

    def _loss_by_rescoring(self, placement: np.ndarray, sensor: int) -> float:
        """The coverage of a placement, less that of the placement without one sensor."""
        others, smaller = np.delete(np.arange(len(placement)), sensor), self
        numbers = self.mobile_sensors.numbers(placement)
        if placement.shape[1] != NUMBERED_WIDTH:
            smaller = self.with_mobile_sensors(self.mobile_sensors.only(numbers[others]))
        return self.coverage(placement) - smaller.coverage(placement[others])

    def _coverage_by(self, active: np.ndarray) -> float:
        if self.uses_exact_area:
            return self.discs.share(active)
        if self.split > 1:
            return self.split_scorer(self.split).score(active)
        return self.exact.score_of(self._miss_by(active))

    def _miss_by(self, active: np.ndarray) -> np.ndarray:
        if self.demand:
            return self.exact.miss(active)
        return self._factored_miss(active).miss() if len(active) else self.fixed_miss()

    def _factored_miss(self, active: np.ndarray) -> FactoredMiss:
        """The last answer is kept, since a placement's score, map and contributions all need it."""
        key = active.tobytes()
        if self._last_factored is None or self._last_factored[0] != key:
            factored = self.exact.factored_miss(active, self._static_miss, self.stack.views)
            self._last_factored = key, factored
        return self._last_factored[1]
