"""Trade-offs: the measures' scales, the non-dominated set, its hypervolume and its knee."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

# Of a front, so many points are measured exactly and stored.
MOST_POINTS = 200


@dataclass(frozen=True, eq=False)
class Tradeoff:
    """Two or three measures, each of which is scaled to 0 at its `worst` and 1 at its `best`."""

    names: tuple[str, ...]
    worst: np.ndarray
    best: np.ndarray

    @classmethod
    def of(cls, ranges: Mapping[str, tuple[float, float]]) -> Self:
        return cls(tuple(ranges), *np.array(list(ranges.values()), float).T)

    def __str__(self) -> str:
        ends = zip(self.names, self.worst, self.best, strict=True)
        return ", ".join(f"{name} {worst:g} to {best:g}" for name, worst, best in ends)

    def scaled(self, values: np.ndarray) -> np.ndarray:
        """Rows of the measures on that scale, not yet clipped to it."""
        return (values - self.worst) / (self.best - self.worst)

    def mean(self, measures: Mapping[str, float]) -> float:
        """The score of one placement: the mean of its scaled measures, each clipped to [0, 1]."""
        values = np.array([measures[name] for name in self.names])
        return float(self.scaled(values).clip(0, 1).mean())

    def misses(self, values: np.ndarray) -> str:
        """A clause on how a front lies wholly outside the ranges, or nothing if it does not."""
        scaled = self.scaled(values)
        for at, name in enumerate(self.names):
            for side, end, past in (
                ("no better than its worst", self.worst, scaled <= 0),
                ("past its best", self.best, scaled > 1),
            ):
                if past[:, at].all():
                    low, high = values[:, at].min(), values[:, at].max()
                    return f"{name} is from {low:.4g} to {high:.4g}, {side} value, {end[at]:g}"
        inside = (scaled > 0).all(axis=1).any()
        return "" if inside else "no point is better than the worst value in all measures at once"


@dataclass(frozen=True, eq=False)
class Front:
    """Placements of which none dominates another, with a row of exact `values` for each.

    They go from the worst in the first measure to the best.
    """

    placements: np.ndarray
    values: np.ndarray

    @classmethod
    def of(cls, tradeoff: Tradeoff, placements: np.ndarray, values: np.ndarray) -> Self:
        """The front of those placements and their measures. Of equal points, one is kept."""
        import moocore

        merits = values * np.sign(tradeoff.best - tradeoff.worst)
        kept = np.flatnonzero(moocore.is_nondominated(merits, maximise=True))
        kept = kept[np.lexsort(merits[kept].T[::-1])]
        return cls(placements[kept], values[kept])

    def knee(self, tradeoff: Tradeoff) -> int:
        """The point with the highest sum of measures, each scaled to the front's own extent.

        In two measures it lies furthest from the line between the ends. Only points inside the
        ranges take part, if there are any. In a tie it is the one that dominates most.
        """
        scaled = tradeoff.scaled(self.values)
        rivals = np.flatnonzero((scaled > 0).all(axis=1))
        rivals, scaled = (
            (rivals, scaled[rivals].clip(0, 1)) if len(rivals) else (np.arange(len(scaled)), scaled)
        )
        extents = np.ptp(scaled, axis=0)
        sums = ((scaled - scaled.min(axis=0)) / np.where(extents, extents, 1)).sum(axis=1)
        return int(rivals[np.lexsort((scaled.prod(axis=1), sums.round(9)))[-1]])


def hypervolume(scaled: np.ndarray) -> float:
    """The share of the unit square or cube that those points dominate, from the origin."""
    import moocore

    if not len(scaled):
        return 0.0
    return float(moocore.hypervolume(scaled.clip(0, 1), np.zeros(scaled.shape[1]), maximise=True))


def thinned(scaled: np.ndarray, most: int) -> np.ndarray:
    """The rows to keep: the best in each measure, and those that add most hypervolume.

    Two close points each add little, but not both may go. So a round drops every other one.
    """
    import moocore

    kept, origin = np.argsort(scaled[:, 0], kind="stable"), np.zeros(scaled.shape[1])
    while (spare := len(kept) - most) > 0:
        own = moocore.hv_contributions(scaled[kept].clip(0, 1), origin, maximise=True)
        own[scaled[kept].argmax(axis=0)] = np.inf
        least = np.argsort(own, kind="stable")[: 2 * (spare // 8) + 1]
        kept = np.delete(kept, np.sort(least)[::2])
    return np.sort(kept)
