"""One random instance of the `volume` problem: sensors in a box, and the score of a placement.

A *placement* has a row of x, y and z for each mobile sensor. A sensor *counts* if it keeps the
rules on links. The *fixed* sensors are the static ones that count whatever the mobile ones do.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from wsnlab.coverage import (
    RADIUS,
    Graph,
    MeasureFunction,
    Network,
    Rules,
    Sensing,
    Surroundings,
    rules_kernel,
)
from wsnlab.problems._constrained import ConstrainedInstance
from wsnlab.problems._measure import CONNECTED
from wsnlab.problems.volume._bit_kernel import BitTablesInSpace
from wsnlab.problems.volume._list_kernel import ListTablesInSpace
from wsnlab.problems.volume._space import XYZ, Box, sensor_table
from wsnlab.search import Assessment, Kernel, Real, Scene


@dataclass(eq=False)
class VolumeInstance(ConstrainedInstance):
    """A box with its sensors. The score is the covered share of its cells or of its demand.

    Attributes:
        static: The table of the sensors that stay.
        radii, types: Each mobile sensor's radius, and the name of its type if the study has types.
        start: The mobile sensors' starting positions, if a file gives them.
        rules: The rules on links, if there are any.
    """

    space: Box
    sensing: Sensing
    static: np.ndarray
    radii: np.ndarray
    types: tuple[str, ...] = ()
    start: np.ndarray = field(default_factory=lambda: np.empty((0, 3)))
    rules: Rules | None = None
    constraints: Sequence[MeasureFunction] = ()

    def __post_init__(self) -> None:
        super().__init__(self.constraints)
        space, rules, demand = self.space, self.rules or Rules(), self.space.demand
        # As on an area, a point of demand at just the radius is covered, unlike a cell's centre.
        self.sensing = replace(self.sensing, offset=0.0 if demand else 0.5)
        self.scene = Scene(
            dimension=3 * len(self.radii),
            variables={"position": Real((max(len(self.radii), 1), 3), 0, space.size)},
            top=space.size,
            radius=float(self.radii.mean()) if len(self.radii) else self.sensing.radius,
            radii=self.radii,
            other_measures=bool(self.constraints),
            uncertainty=self.sensing.uncertainty,
            cell=space.cell,
            static=self.static[:, XYZ],
            start=self.start,
            link=rules.link,
            connectivity=rules.connectivity,
            sinks=rules.sinks[:, XYZ],
            demand=np.column_stack([demand.xyz, demand.weights]) if demand else np.empty((0, 4)),
        )

    def only(self, sensors: np.ndarray) -> Self:
        types = tuple(self.types[sensor] for sensor in sensors) if self.types else ()
        start = self.start[sensors] if len(self.start) else self.start
        return replace(self, radii=self.radii[sensors], types=types, start=start)

    def on_cells_of(self, cell: float) -> Self:
        """The same instance on another grid."""
        if cell == self.space.cell:
            return self
        return replace(self, space=replace(self.space, cell=cell))

    @property
    def footprint(self) -> int:
        return 32 * self._fixed_miss.size

    @functools.cached_property
    def initial(self) -> float:
        return self.score(np.empty((0, 3)))

    def score(self, placement: np.ndarray) -> float:
        return self.space.share(self.credit(placement))

    def assess(self, placement: np.ndarray) -> Assessment:
        measures = {}
        if self.rules:
            measures[CONNECTED.name] = float(self.counts(placement).mean())
        return replace(super().assess(placement), measures=measures)

    def credit(self, placement: np.ndarray) -> np.ndarray:
        """How much of its weight each point earns, from 0 to 1."""
        counts = self.counts(placement)
        counts[: len(self.static)] &= self._link_dependent
        others = self.sensors(placement)[counts]
        return self.sensing.credit(
            self.space.multiply(self._fixed_miss.copy(), self.sensing, others)
        )

    def sensors(self, placement: np.ndarray) -> np.ndarray:
        """The table of the static sensors and then the mobile ones."""
        return np.vstack([self.static, sensor_table(placement, self.radii[: len(placement)])])

    def network(self, placement: np.ndarray) -> Network | None:
        """The placement under the rules, or None if there are none."""
        if not self.rules:
            return None
        return self.rules.network(self.static, self.sensors(placement)[len(self.static) :])

    def counts(self, placement: np.ndarray) -> np.ndarray:
        """Which of the `sensors` count."""
        network = self.network(placement)
        return network.counts if network else np.ones(len(self.static) + len(placement), bool)

    def compiled_kernel(self) -> Kernel:
        kernel = self._tables.kernel()
        if not (rules := self.rules):
            return kernel
        nodes = np.vstack([self.sensors(np.zeros((len(self.radii), 3))), rules.sinks])
        # A search can put sensors anywhere, and would use the slack up.
        rules = replace(rules, slack=0.0)
        graph = Graph.of(rules, rules.links(), nodes, len(self.static), kernel.slots)
        return rules_kernel(kernel, graph, 3, np.flatnonzero(self._link_dependent), 0, None)[0]

    def surroundings(self) -> Surroundings:
        return Surroundings.of(self.scene, self.start, self.rules.links() if self.rules else None)

    @functools.cached_property
    def _link_dependent(self) -> np.ndarray:
        """For each static sensor, whether its counting depends on the mobile sensors."""
        if self.rules and not len(self.rules.sinks):
            return np.ones(len(self.static), bool)
        return ~self.counts(np.empty((0, 3)))

    @functools.cached_property
    def _fixed_miss(self) -> np.ndarray:
        fixed = self.static[~self._link_dependent]
        return self.space.multiply(self.space.empty_miss(self.sensing), self.sensing, fixed)

    @functools.cached_property
    def _tables(self) -> BitTablesInSpace | ListTablesInSpace:
        sensing, miss = self.sensing, self._fixed_miss
        radii = np.append(self.radii, self.static[self._link_dependent, RADIUS])
        if self.space.demand or not sensing.sharp:
            return ListTablesInSpace(self.space, sensing, miss, radii)
        needed = np.rint(sensing.lacking(miss) * sensing.degree).astype(np.uint8)
        return BitTablesInSpace(needed, self.space.cell, radii)
