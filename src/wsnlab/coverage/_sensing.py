"""How likely one sensor is to detect at a distance."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from wsnlab.coverage._own_model import OwnModel
from wsnlab.native import compiled, inlined

MODELS = "binary", "probabilistic", "sigmoid"
BINARY, PROBABILISTIC, SIGMOID, OWN = range(4)
SIGMOID_FLOOR = 1e-4


class Law(NamedTuple):
    """What compiled code needs of a `Sensing`."""

    model: int
    uncertainty: float
    threshold: float
    lambda1: float
    lambda2: float
    beta1: float
    beta2: float
    steepness: float
    offset: float


class Patch(NamedTuple):
    """One sensor's probabilities, for the cells from a first row and column on."""

    table: np.ndarray
    row: int
    column: int


@dataclass(frozen=True)
class Sensing:
    """A detection model: one of `detect`, or a user's `own`. Lengths are metres.

    `offset` is that of the ground which it is judged on.
    """

    model: int
    radius: float
    uncertainty: float = 0.0
    threshold: float = 1.0
    lambda1: float = 1.0
    lambda2: float = 0.0
    beta1: float = 1.0
    beta2: float = 0.5
    steepness: float = 1.0
    own: OwnModel | None = None
    offset: float = 0.5

    @classmethod
    def of(cls, model: str | OwnModel, radius: float, **settings: float) -> Self:
        """Build one from a built-in model's name, or from a user's."""
        code, own = (MODELS.index(model), None) if isinstance(model, str) else (OWN, model)
        return cls(code, float(radius), own=own, **{k: float(v) for k, v in settings.items()})

    @cached_property
    def law(self) -> Law:
        return Law(*(getattr(self, name) for name in Law._fields))

    @property
    def binary(self) -> bool:
        return self.model == BINARY

    @property
    def graded(self) -> bool:
        """Whether a cell counts by its probability of detection, and not by a threshold on it."""
        return self.model == SIGMOID

    @property
    def fringe(self) -> float:
        """How far past its radius a mobile sensor can detect at all."""
        return self.fringe_at(self.radius)

    def fringe_at(self, radius: float) -> float:
        """The same for a sensor of that radius."""
        if self.own:
            # It may detect at its very reach, unlike the built-in models.
            return max(self.own.reach * (1 + 1e-9) - 1, 0.0) * radius
        if self.graded:
            return math.log(1 / SIGMOID_FLOOR - 1) / self.steepness
        return self.uncertainty

    def detection(self, distances: np.ndarray) -> np.ndarray:
        """A mobile sensor's probability of detection at each of the distances."""
        if self.own:
            return self.own.detection(distances, self.radius)
        found = _detect_each(self.law, self.radius, distances.astype(float).ravel())
        return found.reshape(distances.shape)

    def patch(self, sensor: np.ndarray, cell: float, rows: range, columns: range) -> Patch | None:
        """What the sensor (x, y, radius) detects of those cells, if a user's model decides it."""
        if not self.own:
            return None
        (x, y, radius), spans = sensor.tolist(), []
        reach = radius + self.fringe_at(radius) + cell
        for centre, allowed in ((y, rows), (x, columns)):
            first = max(allowed.start, int((centre - reach) / cell))
            spans.append(range(first, min(allowed.stop, int((centre + reach) / cell) + 1)))
        dy, dx = (
            (np.arange(span.start, span.stop) + self.offset) * cell - centre
            for span, centre in zip(spans, (y, x), strict=True)
        )
        table = self.own.detection(np.sqrt(dx * dx + (dy * dy)[:, None]), radius)
        return Patch(table, spans[0].start, spans[1].start)

    def evidence(self, miss: np.ndarray) -> np.ndarray:
        """-log(miss) in units of what covers a cell, at most 1. It adds up over sensors."""
        if self.threshold >= 1:
            return (miss <= 0).astype(float)
        with np.errstate(divide="ignore"):
            return np.minimum(np.log(miss) / math.log1p(-self.threshold), 1.0)


@compiled
def detect(law: Law, d: float, r: float) -> float:
    """The probability p that a sensor of radius r detects at the distance d, in metres.

    binary: 1 for d < r, else 0. At the cells' corners, as in the papers that judge there, d <= r.

    probabilistic (Ozturk et al. 2011), with uncertainty e: 1 for d <= r - e, 0 for d >= r + e, and
    between them exp(-lambda1 a1^beta1 / a2^beta2 + lambda2), at most 1, where a1 = e - r + d and
    a2 = e + r - d.

    sigmoid (our reading of Ko and Gagnon 2015): 1 / (1 + exp(steepness (d - r))), and 0 below 1e-4.
    """
    if law.model == BINARY:
        return 1.0 if d < r or (d == r and not law.offset) else 0.0
    if law.model == SIGMOID:
        p = 1.0 / (1.0 + math.exp(law.steepness * (d - r)))
        return p if p >= SIGMOID_FLOOR else 0.0
    e = law.uncertainty
    if d <= r - e:
        return 1.0
    if d >= r + e:
        return 0.0
    a1, a2 = max(e - r + d, 0.0), e + r - d
    rise = a1 if law.beta1 == 1.0 else a1**law.beta1
    fall = math.sqrt(a2) if law.beta2 == 0.5 else a2**law.beta2
    return min(1.0, math.exp(-law.lambda1 * rise / fall + law.lambda2))


@inlined
def patched(patch: Patch, row: int, column: int) -> float:
    """The probability for a cell, which is 0 off the patch."""
    i, j = row - patch.row, column - patch.column
    return patch.table[i, j] if 0 <= i < len(patch.table) and 0 <= j < patch.table.shape[1] else 0.0


@compiled
def _detect_each(law: Law, radius: float, distances: np.ndarray) -> np.ndarray:
    for i in range(distances.size):
        distances[i] = detect(law, distances[i], radius)
    return distances
