"""The non-dominated set of all that a search has evaluated, as it grows.

The first `tally[0]` rows of `values` are the points: their measures, scaled so that higher is
better, and not clipped. A row has three columns, and the last is 0 if there are only two measures,
or `criteria`. No point is as good as another in every measure. The same rows of `places` are their
placements.

Most new points are dominated by the row that dominated the last one, so that row is tested first.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np

from wsnlab.native import Callback, Floats, FloatTable, Ints, Struct, ask, inline_method, shared
from wsnlab.search._curve import Recorder
from wsnlab.search._feasibility import compiled_infeasible_criterion
from wsnlab.search._front import MOST_POINTS, hypervolume, thinned
from wsnlab.search._ledger import Ledger
from wsnlab.search._terms import Budget

# When it has so many points, it is thinned to half.
CAPACITY = 1000
# What `admit` returns for a point that is dominated, and if a full table could not be thinned.
REFUSED, FAILED = -1, -2


class ArchivePoints(NamedTuple):
    """An archive's arrays, which a `Watch` keeps in shared memory."""

    values: np.ndarray
    places: np.ndarray
    tally: np.ndarray
    criteria: int

    @classmethod
    def of(cls, criteria: int, dimension: int, share: bool = False) -> Self:
        zeros: Callable[..., np.ndarray] = shared if share else np.zeros
        return cls(
            zeros((CAPACITY, 3)), zeros((CAPACITY, dimension)), zeros((1,), np.int64), criteria
        )

    @property
    def scaled(self) -> np.ndarray:
        """The scaled measures of each point."""
        return self.values[: self.tally[0], : self.criteria]

    def candidates(self) -> np.ndarray:
        """The solutions at the points that a front keeps."""
        if not self.tally[0]:
            return self.places[:0]
        return self.places[thinned(self.scaled, MOST_POINTS)]


class Archive(Struct):
    """The non-dominated points of one search. A new point renews the search's patience.

    Attributes:
        latest: The clipped, scaled measures of the last evaluation.
        thinner: The address of the Python code that drops half the points when the table is full.
        objector: The row that turned down the last offer.
    """

    criteria: int
    values: FloatTable
    places: FloatTable
    tally: Ints
    latest: Floats
    ledger: Ledger
    thinner: int = 0
    objector: int = 0

    @classmethod
    def of(cls, criteria: int, dimension: int) -> Self:
        """An empty archive, which `serve` has yet to attach to a search's count of evaluations."""
        values, places, tally, _ = ArchivePoints.of(criteria, dimension)
        archive = cls(
            criteria=criteria,
            values=values,
            places=places,
            tally=tally,
            latest=np.zeros(3),
            ledger=_idle_ledger(),
        )
        archive.serve(archive.ledger)
        return archive

    @property
    def points(self) -> ArchivePoints:
        """The archive's arrays."""
        return ArchivePoints(self.values, self.places, self.tally, self.criteria)

    def serve(self, ledger: Ledger, points: ArchivePoints | None = None) -> None:
        """Have that ledger's curve be the hypervolume, and keep the points in those arrays."""
        points, self.ledger = points or self.points, ledger
        self.values, self.places, self.tally, _ = points
        self._callbacks = [Callback(functools.partial(f, points)) for f in (_thin, _volume)]
        self.thinner, ledger.recorder.best_callback = (
            callback.address for callback in self._callbacks
        )

    def check(self) -> None:
        """Raise what Python did while compiled code waited for it, such as an interrupt."""
        for callback in self._callbacks:
            callback.check()

    @inline_method
    def note_infeasible(self, fitness: float) -> None:
        """Set `latest` for an evaluation that broke a constraint, and so is no point."""
        for n in range(3):
            self.latest[n] = compiled_infeasible_criterion(fitness)

    @inline_method
    def admit(self, a: float, b: float, c: float) -> int:
        """Offer a point with those scaled measures, and drop the points that it dominates.

        It gives the row of `places` for the point's solution, or else `REFUSED` or `FAILED`.
        """
        values, count = self.values, self.tally[0]
        for turn in range(count):
            row = self.objector + turn
            row = (row if row < count else row - count) if self.objector < count else turn
            if values[row, 0] >= a and values[row, 1] >= b and values[row, 2] >= c:
                self.objector = row
                return REFUSED
        for row in range(count - 1, -1, -1):
            if values[row, 0] <= a and values[row, 1] <= b and values[row, 2] <= c:
                count -= 1
                for n in range(3):
                    values[row, n] = values[count, n]
                for j in range(self.places.shape[1]):
                    self.places[row, j] = self.places[count, j]
        if count == CAPACITY:
            ask(self.thinner)
            count = self.tally[0]
        if count == CAPACITY:
            return FAILED
        values[count, 0], values[count, 1], values[count, 2] = a, b, c
        self.tally[0], ledger = count + 1, self.ledger
        if ledger.limit:
            ledger.limit = min(ledger.budget, ledger.used + 1 + ledger.patience)
        return count


@functools.cache
def no_archive() -> Archive:
    """The archive of a problem with one criterion, to which nothing is written."""
    return Archive.of(1, 0)


def _idle_ledger() -> Ledger:
    return Ledger.of(Budget(1), Recorder.of(1, 0, None), None)


def _thin(points: ArchivePoints) -> float:
    kept = thinned(points.scaled, CAPACITY // 2)
    points.values[: len(kept)] = points.values[kept]
    points.places[: len(kept)] = points.places[kept]
    points.tally[0] = len(kept)
    return 0.0


def _volume(points: ArchivePoints) -> float:
    return hypervolume(points.scaled)
