"""An instance on a grid in which the number and the mix of the sensors are decided too.

Its mobile sensors are a *pool* to buy from, and its `Catalogue` has their prices. A placement has a
row for each sensor that is bought: x, y, a bearing or 0, and the number of a sensor in the pool.
"""

import functools
from collections.abc import Mapping
from dataclasses import replace
from typing import Self

import numpy as np

from wsnlab.coverage._catalogue import COST, Catalogue
from wsnlab.coverage._grid import GridInstance
from wsnlab.coverage._kernels.checkout import TOLERANCE, Checkout, purchase_kernel
from wsnlab.coverage._mobile_sensors import NUMBERED_WIDTH, SENSOR_NUMBER
from wsnlab.coverage._objective import COVERAGE
from wsnlab.coverage._survey import Survey
from wsnlab.search import Assessment, Binary, Kernel, Real, Scene, Variable


class Purchase(GridInstance):
    """The score is the coverage within `spend` or, if a coverage is `required`, the cost.

    It always has `rules`, even if they are empty, since their kernel can leave sensors out.
    """

    catalogue: Catalogue

    @property
    def seeks_cheapest(self) -> bool:
        """Whether the score is the cost."""
        return self.catalogue.required is not None

    @functools.cached_property
    def initial(self) -> float:
        return np.nan if self.seeks_cheapest else self.coverage(np.empty((0, NUMBERED_WIDTH)))

    def with_sensors(self, count: int) -> Self:
        """The instance itself, since a placement may have any number of sensors."""
        return self

    def only(self, sensors: np.ndarray) -> Self:
        """The instance itself, since a placement says which sensors it has."""
        return self

    def kernel(self) -> Kernel:
        # A soft model's kernel rounds, and so could not tell whether the required share is met.
        if self.has_capacities or (self.seeks_cheapest and not self.sensing.sharp):
            return self.slow_kernel()
        checkout = Checkout.of(self, self.stack.snapping(self))
        return purchase_kernel(checkout, self.stack.ruled_kernel(self)[0], self.catalogue.required)

    def placement(self, candidate: np.ndarray) -> np.ndarray:
        numbers, rows = self._checkout.bought(candidate)
        placement = np.zeros((len(rows), NUMBERED_WIDTH))
        placement[:, : rows.shape[1]], placement[:, SENSOR_NUMBER] = rows, numbers
        return placement

    def candidate(self, placement: np.ndarray) -> np.ndarray:
        """The vector that buys a placement's sensors, as far as the pool has them."""
        pool, types = self.mobile_sensors, self.catalogue.types_of(self.mobile_sensors)
        rows, bought = np.zeros((len(pool), 3)), np.zeros(len(pool))
        wanted = types[pool.numbers(placement)]
        for each in np.unique(wanted):
            sensors = np.flatnonzero(types == each)[: (wanted == each).sum()]
            rows[sensors], bought[sensors] = placement[wanted == each][: len(sensors), :3], 1.0
        return np.concatenate([rows[:, :2].ravel(), rows[:, 2 : pool.width].ravel(), bought])

    def weigh(self, placement: np.ndarray) -> Assessment:
        covered, cost = super().weigh(placement), self.cost(placement)
        measures = {**covered.measures, COVERAGE: covered.score, COST: cost}
        return Assessment(cost if self.seeks_cheapest else covered.score, measures=measures)

    def violation(self, placement: np.ndarray) -> float:
        """The coverage that is lacking, and for a user's placement any cost past `spend`."""
        required, spend, violation = self.catalogue.required, self.catalogue.spend, 0.0
        if required is not None and (coverage := self.coverage(placement)) < required - TOLERANCE:
            violation += required - coverage
        if (cost := self.cost(placement)) > spend * (1 + TOLERANCE):
            violation += cost - spend
        return violation

    def assess(self, placement: np.ndarray) -> Assessment:
        if self.seeks_cheapest:
            return replace(self.weigh(placement), violation=self.violation(placement))
        return super().assess(placement)

    def true_score(self, placement: np.ndarray, measures: Mapping[str, float]) -> float:
        return np.nan if self.seeks_cheapest else super().true_score(placement, measures)

    def fitness(self, score: float) -> float:
        return -score if self.seeks_cheapest else score

    def scores(self, fitnesses: np.ndarray) -> np.ndarray:
        return -fitnesses if self.seeks_cheapest else fitnesses

    @functools.cached_property
    def _checkout(self) -> Checkout:
        return Checkout.of(self, self.stack.snapping(self))

    def _scene(self) -> Scene:
        scene, size = super()._scene(), max(self.sensors, 1)
        variables: dict[str, Variable] = {"position": Real((size, 2), 0, scene.top[:2])}
        if self.mobile_sensors.aimed:
            variables["bearing"] = Real(size, 0, 360)
        variables["bought"] = Binary(size)
        dimension = sum(variable.size for variable in variables.values())
        return replace(
            scene, dimension=dimension, top=Scene.top, positional=False, variables=variables
        )


class PurchaseSurvey(Purchase, Survey):
    """A `Purchase` that keeps what it has traced, as a `Survey` does."""
