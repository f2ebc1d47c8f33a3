"""`Service`: how far each row of demand is covered, by which sensors, and which it depends on."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from wsnlab.coverage._shapes import DemandPieces
from wsnlab.coverage.review._tally import JudgedPoints, PointTally

# Pairs of a point and a sensor are thinned to each point's nearest when there are this many more.
_PAIRS_AT_ONCE = 5_000_000
# At most so many rows, over all the sensors, are listed as depending on one.
_MOST_DEPENDENT = 1_000_000
# Under a graded score, a piece with less credit than this is a gap.
EVEN_CHANCE = 0.5


@dataclass(eq=False)
class Service:
    """What a placement does for the demand.

    Attributes:
        pieces: The demand, cut so that each piece is covered as a whole.
        credits: How much of its weight each piece earns, from 0 to 1.
        rows: The number of rows of demand.
        servers: Pairs of a row and a sensor that serves it, by rows. A point is served by the
            nearest sensors that detect it, as many as it needs.
        dependent_rows: For a sensor, the rows of which some part is no longer covered without it.
    """

    pieces: DemandPieces
    credits: np.ndarray
    rows: int
    servers: np.ndarray
    dependent_rows: dict[int, np.ndarray] = field(default_factory=dict)
    _listed: int = 0

    @classmethod
    def of(
        cls,
        pieces: DemandPieces,
        rows: int,
        points: JudgedPoints,
        sensors: np.ndarray,
        counts: np.ndarray,
    ) -> Self:
        """The service by the sensors that count. The `points` are the pieces, in that order.

        `sensors` has the position of each, with as many coordinates as the pieces have.
        """
        tally = PointTally(points, np.zeros(len(counts), bool), points.miss, lambda: True)
        tally.coverage(counts)
        needed = points.sensing.degree + np.rint(np.log2(points.miss)).astype(int)
        found, waiting = [np.empty((0, 3))], 0
        for sensor in np.flatnonzero(counts).tolist():
            reached = points.footprint(sensor)[0]
            distances = np.linalg.norm(pieces.xy[reached] - sensors[sensor], axis=1)
            found.append(np.column_stack([reached, distances, np.full(len(reached), sensor)]))
            if (waiting := waiting + len(reached)) > _PAIRS_AT_ONCE:
                found, waiting = [_nearest(np.vstack(found), needed)], 0
        credits = tally.credit(np.s_[:])
        served, _, servers = _nearest(np.vstack(found), needed).astype(int).T
        pairs = np.column_stack([pieces.rows[served], servers])[credits[served] > 0]
        codes = pairs[:, 0] * len(counts) + pairs[:, 1]
        return cls(pieces, credits, rows, pairs[np.unique(codes, return_index=True)[1]])

    def under_capacities(self, served: np.ndarray, servers: np.ndarray) -> Self:
        """The service with each piece's `served` share, and pairs of a piece and its sensor."""
        pairs = np.column_stack([self.pieces.rows[servers[:, 0]], servers[:, 1]])
        return replace(self, credits=served, servers=np.unique(pairs, axis=0))

    @property
    def weights(self) -> np.ndarray:
        """The weight of each row."""
        return np.bincount(self.pieces.rows, self.pieces.weights, self.rows)

    @property
    def covered(self) -> np.ndarray:
        """The covered share of each row, by weight or else by size. It is NaN if it has neither."""
        pieces = self.pieces
        amounts = np.where(self.weights[pieces.rows] > 0, pieces.weights, pieces.sizes)
        with np.errstate(invalid="ignore"):
            earned = np.bincount(pieces.rows, amounts * self.credits, self.rows)
            return np.asarray(earned / np.bincount(pieces.rows, amounts, self.rows))

    @property
    def is_gap(self) -> np.ndarray:
        """For each piece, whether it is left out."""
        return self.credits < EVEN_CHANCE

    @property
    def is_left_out(self) -> np.ndarray:
        """For each row, whether any piece of it is left out."""
        return np.bincount(self.pieces.rows, self.is_gap, self.rows) > 0

    @property
    def positions(self) -> np.ndarray:
        """A point of each row: in its largest gap, or else in its largest piece. It may be NaN."""
        pieces = self.pieces
        order = np.lexsort((-pieces.sizes, ~self.is_gap, pieces.rows))
        rows, firsts = np.unique(pieces.rows[order], return_index=True)
        positions = np.full((self.rows, pieces.xy.shape[1]), np.nan)
        positions[rows] = pieces.xy[order[firsts]]
        return positions

    def observer(self, tally: PointTally) -> Callable[[int, np.ndarray], None]:
        """A function that notes the rows that depend on a sensor, while a tally lacks it."""

        def observe(sensor: int, lost: np.ndarray) -> None:
            if self._listed < _MOST_DEPENDENT:
                near = np.concatenate([tally.points.footprint(each)[0] for each in lost.tolist()])
                opened = (self.credits[near] >= EVEN_CHANCE) & (tally.credit(near) < EVEN_CHANCE)
                self.dependent_rows[sensor] = np.unique(self.pieces.rows[near[opened]])
                self._listed += len(self.dependent_rows[sensor])

        return observe


def _nearest(found: np.ndarray, needed: np.ndarray) -> np.ndarray:
    """Of rows of a point, a distance and a sensor, the nearest that each point needs."""
    found = found[np.lexsort(found.T[::-1])]
    points = found[:, 0].astype(int)
    return found[np.arange(len(found)) - np.searchsorted(points, points) < needed[points]]
