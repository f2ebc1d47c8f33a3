"""Tallies, which give the coverage of one set of sensors after another.

Each is asked with a mask of the sensors that count, and works out only what differs from the mask
before. Sensors that are `fixed` are taken to count whatever the mask says.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from scipy.spatial import KDTree

from wsnlab.coverage._detection import Sensing
from wsnlab.coverage._discs import Discs
from wsnlab.coverage._mobile_sensors import RADIUS

# The evidence of a certain detection. It leaves a miss of 2^-64, which no score can tell from 0.
_CERTAIN = 64.0
# What adding evidence up and taking it away again may leave over.
_ROUNDING = 1e-11
# The footprints that are kept have at most so many points in all.
_KEPT_POINTS = 40_000_000


class OutOfTimeError(Exception):
    """The time for the review is up."""


class CoverageTally(Protocol):
    def coverage(self, counts: np.ndarray) -> float:
        """The coverage by the sensors in the mask. It may raise `OutOfTimeError`."""


@dataclass(eq=False)
class JudgedPoints:
    """The points on which coverage is judged, in one flat list, and what the sensors do to them.

    Attributes:
        weights: Each point's weight.
        miss: Its probability of going undetected before any sensor.
        trace: Gives, for a sensor's number, the points that it may detect and its probabilities.
    """

    weights: np.ndarray
    miss: np.ndarray
    sensing: Sensing
    trace: Callable[[int], tuple[np.ndarray, np.ndarray]]
    _footprints: dict[int, tuple[np.ndarray, np.ndarray]] = field(default_factory=dict)
    _kept: int = 0

    def footprint(self, sensor: int) -> tuple[np.ndarray, np.ndarray]:
        """The points that a sensor may detect, and its evidence at each, or one for them all."""
        if sensor in self._footprints:
            return self._footprints[sensor]
        points, p = self.trace(sensor)
        found = points, evidence_of(1 - (p[:1] if self.sensing.sharp else p))
        if self._kept < _KEPT_POINTS:
            self._footprints[sensor], self._kept = found, self._kept + len(points)
        return found


def evidence_of(miss: np.ndarray) -> np.ndarray:
    """-log2(miss), which adds up over sensors. Under a degree, each sensor's is exactly 1."""
    return np.asarray(-np.log2(np.maximum(miss, 2.0**-_CERTAIN)))


class PointTally:
    """The coverage of `JudgedPoints`. `fixed_miss` is what the sensors marked `fixed` leave."""

    def __init__(
        self,
        points: JudgedPoints,
        fixed: np.ndarray,
        fixed_miss: np.ndarray,
        in_time: Callable[[], bool],
    ) -> None:
        self.points, self._fixed, self._in_time = points, fixed, in_time
        self._needed = float(evidence_of(np.array(1 - points.sensing.threshold)))
        self._evidence, self._counts = evidence_of(fixed_miss), fixed.copy()
        self._total = float(points.weights.sum())
        self._covered = float(points.weights @ self.credit(np.s_[:]))

    def credit(self, points: np.ndarray | slice) -> np.ndarray:
        """How much of its weight each of these points earns, as the tally now stands."""
        return self._credit_of(self._evidence[points])

    def coverage(self, counts: np.ndarray) -> float:
        for sensor in np.flatnonzero((counts != self._counts) & ~self._fixed).tolist():
            if not self._in_time():
                raise OutOfTimeError
            points, evidence = self.points.footprint(sensor)
            before = self._evidence[points]
            after = before + evidence if counts[sensor] else before - evidence
            change = self._credit_of(after) - self._credit_of(before)
            self._covered += float(self.points.weights[points] @ change)
            self._evidence[points], self._counts[sensor] = after, counts[sensor]
        return self._covered / self._total

    def promise(self, sensor: int) -> float:
        """What one more sensor would add, with credit for the points that it covers in part.

        Unlike the true gain under a degree or a threshold, this never rises as others are added.
        """
        points, evidence = self.points.footprint(sensor)
        before = self._evidence[points]
        if self.points.sensing.graded:
            gains = self._credit_of(before + evidence) - self._credit_of(before)
        else:
            gains = np.clip(self._needed - before, 0, evidence) / self._needed
        return float(self.points.weights[points] @ gains) / self._total

    def _credit_of(self, evidence: np.ndarray) -> np.ndarray:
        if self.points.sensing.graded:
            return np.asarray(1 - np.exp2(-evidence))
        return 1.0 * (evidence >= self._needed - _ROUNDING)


class DiscTally:
    """The true area that a table of sensors covers. `discs` has none of them fixed."""

    def __init__(self, discs: Discs, sensors: np.ndarray, in_time: Callable[[], bool]) -> None:
        self._discs, self._sensors, self._in_time = discs, sensors, in_time
        self._tree, self._overlap = KDTree(sensors[:, :2]), 2 * sensors[:, RADIUS].max(initial=0)
        self._counts, self._share = np.zeros(len(sensors), bool), 0.0

    def coverage(self, counts: np.ndarray) -> float:
        changed = np.flatnonzero(counts != self._counts)
        if len(changed):
            if not self._in_time():
                raise OutOfTimeError
            # Only the sensors near those that change bear on how much changes with them.
            around = self._tree.query_ball_point(self._sensors[changed, :2], self._overlap)
            near = np.unique(np.concatenate(around))
            after, before = (self._sensors[near[mask[near]]] for mask in (counts, self._counts))
            self._share += self._discs.share(after) - self._discs.share(before)
            self._counts = counts.copy()
        return self._share

    def contributions(self, counts: np.ndarray) -> np.ndarray:
        """The share that each sensor in the mask covers alone. This is quick even in a crowd."""
        shares = np.zeros(len(counts))
        if counts.any():
            shares[counts] = self._discs.contributions(self._sensors[counts])
        return shares


@dataclass(frozen=True)
class RescoringTally:
    """A tally that scores every mask from scratch."""

    score: Callable[[np.ndarray], float]
    in_time: Callable[[], bool]

    def coverage(self, counts: np.ndarray) -> float:
        if not self.in_time():
            raise OutOfTimeError
        return self.score(counts)
