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
    certainty: float


class Patch(NamedTuple):
    """One sensor's probabilities, for the cells from a first row and column on."""

    table: np.ndarray
    row: int
    column: int


@dataclass(frozen=True)
class Sensing:
    """A detection model: one of `detect`, or a user's `own`. Lengths are metres.

    `offset` is that of the ground which it is judged on. Under the binary model, a point may need
    a `degree` of k sensors. Each then detects with p = 1/2, and the threshold is 1 - 2^-k, which
    floats hold exactly. So all that serves a soft model serves k-coverage too.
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
    degree: int = 1

    @classmethod
    def of(cls, model: str | OwnModel, radius: float, degree: int = 1, **settings: float) -> Self:
        """Build one from a built-in model's name, or from a user's."""
        code, own = (MODELS.index(model), None) if isinstance(model, str) else (OWN, model)
        numbers = {key: float(value) for key, value in settings.items()}
        numbers |= {"threshold": 1 - 0.5**degree} if degree > 1 else {}
        return cls(code, float(radius), own=own, degree=degree, **numbers)

    @cached_property
    def law(self) -> Law:
        return Law(*(getattr(self, name) for name in Law._fields))

    @property
    def sharp(self) -> bool:
        """Whether a sensor detects all within its radius alike."""
        return self.model == BINARY

    @property
    def binary(self) -> bool:
        """Whether one such sensor covers a point."""
        return self.sharp and self.degree == 1

    @property
    def certainty(self) -> float:
        """The probability within the radius of a `sharp` model."""
        return 1.0 if self.degree == 1 else 0.5

    @property
    def graded(self) -> bool:
        """Whether a cell counts by its probability of detection, and not by a threshold on it."""
        return self.model == SIGMOID

    @property
    def fringe(self) -> float:
        """How far past its radius a mobile sensor can detect at all."""
        return self.fringe_at(self.radius)

    def fringe_at(self, radius: float) -> float:
        """How far past its radius a sensor of that radius can still detect."""
        if self.own:
            # It may detect at its very reach, unlike the built-in models.
            return max(self.own.reach * (1 + 1e-9) - 1, 0.0) * radius
        if self.graded:
            return math.log(1 / SIGMOID_FLOOR - 1) / self.steepness
        return self.uncertainty

    def detection(self, distances: np.ndarray, radius: float | None = None) -> np.ndarray:
        """The probability of detection at each of the distances, by default at its own radius."""
        radius = self.radius if radius is None else radius
        if self.own:
            return self.own.detection(distances, radius)
        found = _detect_each(self.law, radius, distances.astype(float).ravel())
        return found.reshape(distances.shape)

    def lacking(self, miss: np.ndarray) -> np.ndarray:
        """The evidence, from 0 to 1, that a point with that prod(1 - p) still needs."""
        still = np.maximum(1 - self.evidence(miss), np.finfo(float).eps)
        return np.where(1 - miss >= self.threshold, 0.0, still)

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
        return law.certainty if d < r or (d == r and not law.offset) else 0.0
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
