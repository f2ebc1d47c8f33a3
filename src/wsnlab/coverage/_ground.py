"""The field: its cells, what each counts for, and where a sensor may be."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar

import numpy as np

from wsnlab.coverage._candidate_sites import CandidateSites


def _no_circles() -> np.ndarray:
    return np.empty((0, 4))


@dataclass(frozen=True, eq=False)
class Ground:
    """The field [0, width] x [0, height] in metres, cut into square cells. Row 0 is in the south.

    Attributes:
        cell: The side of a cell.
        inside: The cells whose centre the site's polygons and elevation allow, or None for all.
        clear: The cells that they allow from edge to edge, or None for all.
        obstacles, preferred: Circles, as rows of x, y, radius and weight.
        outline: Given an inset, the closed rings of the ground that the polygons allow, less a
            strip of that width along their edges. It is None if there are no polygons.
        margin: How far a sensor that is not on a lattice keeps from forbidden ground.
        room: The same field as it is for placing sensors, if that differs from what is to be
            covered.
        spots: In a `room` along lines, the closely spaced positions that sensors are snapped to.
    """

    # Where in its cell, each way, the ground is judged.
    offset: ClassVar[float] = 0.5

    width: float
    height: float
    cell: float = 1.0
    inside: np.ndarray | None = None
    clear: np.ndarray | None = None
    obstacles: np.ndarray = field(default_factory=_no_circles)
    preferred: np.ndarray = field(default_factory=_no_circles)
    outline: Callable[[float], Sequence[np.ndarray]] | None = None
    margin: float = 1e-6
    room: "Ground | None" = None
    spots: CandidateSites | None = None

    @property
    def standing(self) -> "Ground":
        """The ground on which sensors may be placed: the `room`, or else this one."""
        return self.room or self

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and columns. A cell exists if its centre is in the field."""
        return math.floor(self.height / self.cell + 0.5), math.floor(self.width / self.cell + 0.5)

    @cached_property
    def counts(self) -> np.ndarray:
        """Which cells count towards the score."""
        return self._outside_obstacles(self.inside, slack=0.0)

    @cached_property
    def weights(self) -> np.ndarray:
        """What each cell counts for. Where preferred areas overlap, the heaviest holds."""
        weights = np.ones(self.shape)
        for circle in self.preferred[np.argsort(self.preferred[:, 3])]:
            weights[self._reached_by(circle, slack=0.0)] = circle[3]
        weights *= self.counts
        return weights

    @cached_property
    def total(self) -> float:
        """The weight of the whole field."""
        return float(self.weights.sum())

    @cached_property
    def free(self) -> np.ndarray:
        """The cells in which a sensor may be at any point."""
        return self._outside_obstacles(self.clear, slack=self.cell / 2) & self.counts

    def rings(self, inset: float) -> Sequence[np.ndarray]:
        """The closed rings of the `outline` with that inset, or else the field's edge."""
        corners = np.array([(0.0, 0), (1, 0), (1, 1), (0, 1), (0, 0)]) * (self.width, self.height)
        return self.outline(inset) if self.outline else [corners]

    def cells_of(self, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The rows and the columns of the cells that the positions fall in."""
        rows, columns = self.shape
        index = np.clip(np.floor(positions / self.cell), 0, [columns - 1, rows - 1]).astype(int)
        return index[:, 1], index[:, 0]

    def scatter(
        self, count: int, rng: np.random.Generator, avoiding_circles: bool = True
    ) -> np.ndarray:
        """So many random points, uniform over the cells that count.

        Unless it is `avoiding_circles`, a field with no polygons is taken whole, obstacles and all.
        """
        if self.spots:
            return self.spots.xy[rng.integers(len(self.spots.xy), size=count)]
        cells = np.flatnonzero(self.counts)
        has_shape = self.inside is not None or (avoiding_circles and len(self.obstacles))
        if not (has_shape and cells.size):
            return rng.random((count, 2)) * (self.width, self.height)
        draws = rng.random((count, 3))  # x and y within a cell, and which cell
        row, column = np.divmod(cells[(draws[:, 2] * cells.size).astype(int)], self.shape[1])
        # In a cell that is only partly allowed, the point goes to the centre.
        within = np.where(self.free[row, column, None], draws[:, :2], 0.5)
        points = (np.column_stack([column, row]) + within) * self.cell
        return np.minimum(points, (self.width, self.height))

    def _outside_obstacles(self, allowed: np.ndarray | None, slack: float) -> np.ndarray:
        """The `allowed` cells that no round obstacle reaches."""
        allowed = np.ones(self.shape, bool) if allowed is None else allowed.copy()
        for circle in self.obstacles:
            allowed &= ~self._reached_by(circle, slack)
        return allowed

    def _reached_by(self, circle: np.ndarray, slack: float) -> np.ndarray:
        """The cells whose centre, grown to a square by `slack` each way, is in the circle."""
        dy, dx = (
            np.maximum(np.abs((np.arange(count) + self.offset) * self.cell - centre) - slack, 0.0)
            for count, centre in zip(self.shape, circle[1::-1], strict=True)
        )
        return np.hypot(dx, dy[:, None]) < circle[2]


class Corners(Ground):
    """A field that is judged at 0, cell, 2 cell, ... up to its far edges, as in some papers.

    Each such point takes the place of a cell, and is its south-west corner. It is used only for
    scoring, and never for placing sensors.
    """

    offset = 0.0

    @property
    def shape(self) -> tuple[int, int]:
        rows, columns = (int(side / self.cell + 1e-9) + 1 for side in (self.height, self.width))
        return rows, columns
