"""How likely one sensor is to detect at a distance."""

import math
from typing import Literal, NamedTuple, Self

import numpy as np

from wsnlab.coverage._native import compiled

Model = Literal["binary", "probabilistic", "sigmoid"]
BINARY, PROBABILISTIC, SIGMOID = range(3)
SIGMOID_FLOOR = 1e-4


class Sensing(NamedTuple):
    """A detection model. Lengths are metres, and `steepness` is per metre."""

    model: int
    radius: float
    uncertainty: float = 0.0
    threshold: float = 1.0
    lambda1: float = 1.0
    lambda2: float = 0.0
    beta1: float = 1.0
    beta2: float = 0.5
    steepness: float = 1.0

    @classmethod
    def of(cls, model: Model, radius: float, **settings: float) -> Self:
        """Build one from the model's name."""
        code = ("binary", "probabilistic", "sigmoid").index(model)
        return cls(code, float(radius), **{key: float(value) for key, value in settings.items()})

    @property
    def fringe(self) -> float:
        """How far past its radius a sensor can detect at all."""
        if self.model == SIGMOID:
            return math.log(1 / SIGMOID_FLOOR - 1) / self.steepness
        return self.uncertainty

    def detection(self, distances: np.ndarray) -> np.ndarray:
        """`detect` at each of the distances."""
        return _detect_each(self, distances.astype(float).ravel()).reshape(distances.shape)

    def evidence(self, miss: np.ndarray) -> np.ndarray:
        """-log(miss) in units of what covers a cell, at most 1. It adds up over sensors."""
        if self.threshold >= 1:
            return (miss <= 0).astype(float)
        with np.errstate(divide="ignore"):
            return np.minimum(np.log(miss) / math.log1p(-self.threshold), 1.0)


@compiled
def detect(sensing: Sensing, d: float, r: float) -> float:
    """The probability p that a sensor of radius r detects at the distance d, in metres.

    binary: 1 for d < r, else 0.

    probabilistic (Ozturk et al. 2011), with uncertainty e: 1 for d <= r - e, 0 for d >= r + e, and
    between them exp(-lambda1 a1^beta1 / a2^beta2 + lambda2), at most 1, where a1 = e - r + d and
    a2 = e + r - d.

    sigmoid (our reading of Ko and Gagnon 2015): 1 / (1 + exp(steepness (d - r))), and 0 below 1e-4.
    """
    if sensing.model == BINARY:
        return 1.0 if d < r else 0.0
    if sensing.model == SIGMOID:
        p = 1.0 / (1.0 + math.exp(sensing.steepness * (d - r)))
        return p if p >= SIGMOID_FLOOR else 0.0
    e = sensing.uncertainty
    if d <= r - e:
        return 1.0
    if d >= r + e:
        return 0.0
    a1, a2 = max(e - r + d, 0.0), e + r - d
    rise = a1 if sensing.beta1 == 1.0 else a1**sensing.beta1
    fall = math.sqrt(a2) if sensing.beta2 == 0.5 else a2**sensing.beta2
    return min(1.0, math.exp(-sensing.lambda1 * rise / fall + sensing.lambda2))


@compiled
def _detect_each(sensing: Sensing, distances: np.ndarray) -> np.ndarray:
    for i in range(distances.size):
        distances[i] = detect(sensing, distances[i], sensing.radius)
    return distances
