"""Sensing models: how likely one sensor is to detect at a distance, and when a point is covered.

Sensors detect independently, so a point's *miss* is the product of 1 - p over them. Under most
models the point is covered if 1 - miss reaches a threshold. Its *evidence* is -log(miss), scaled so
that 1 covers it. Evidence adds up over sensors, which is why the kernels work with it. Under a
*graded* score there is no threshold, and a point counts by 1 - miss itself.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from wsnlab.coverage._detection.own_model import OwnModel
from wsnlab.coverage._detection.radio import Radio
from wsnlab.native import compiled, inlined

MODELS = "binary", "probabilistic", "sigmoid", "elfes"
BINARY, PROBABILISTIC, SIGMOID, ELFES, OWN = range(5)
# In place of a threshold: the score is the mean probability of detection.
MEAN = "mean"
# The sigmoid never reaches 0, so it is cut off at this probability.
SIGMOID_FLOOR = 1e-4


class Law(NamedTuple):
    """The members of a `Sensing` that compiled code needs, under the same names."""

    model: int
    uncertainty: float
    threshold: float
    lambda1: float
    lambda2: float
    beta1: float
    beta2: float
    steepness: float
    decay: float
    power: float
    offset: float
    certainty: float
    graded: bool


@dataclass(frozen=True)
class Sensing:
    """A sensing model: one whose formula `detect` gives, or a user's. Lengths are metres.

    Attributes:
        model: `BINARY`, `PROBABILISTIC`, `SIGMOID`, `ELFES` or `OWN`.
        radius: The largest radius of any mobile sensor.
        uncertainty, lambda1, lambda2, beta1, beta2: The parameters of the probabilistic model.
        threshold: The joint probability of detection at which a point is covered.
        steepness: The parameter of the sigmoid model, per metre.
        decay, power: The parameters of Elfes' model, beside the `uncertainty`.
        mean: Whether the study gives `MEAN` in place of a threshold.
        own: The user's model, if `model` is `OWN`.
        offset: Where in a cell the ground is judged, each way: 0.5 at its centre, 0 at a corner.
        degree: Under the binary model, the most sensors k that any point needs. Each then
            detects with p = 1/2, and the threshold is 1 - 2^-k, which floats hold exactly. So all
            the code for a threshold serves k-coverage too.
        radio: The link budget that a binary model stands for, if any.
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
    decay: float = 0.5
    power: float = 0.5
    mean: bool = False
    own: OwnModel | None = None
    offset: float = 0.5
    degree: int = 1
    radio: Radio | None = None

    @classmethod
    def of(cls, model: str | OwnModel, radius: float, degree: int = 1, **settings: Any) -> Self:
        """Build a model from a built-in one's name, or from a user's."""
        code, own = (MODELS.index(model), None) if isinstance(model, str) else (OWN, model)
        numbers: dict[str, Any] = {
            key: float(value) for key, value in settings.items() if value not in (None, MEAN)
        }
        numbers["mean"] = settings.get("threshold") == MEAN
        if degree > 1:
            numbers["threshold"] = 1 - 0.5**degree
        return cls(code, float(radius), own=own, degree=degree, **numbers)

    @cached_property
    def law(self) -> Law:
        """The model in the form that compiled code takes."""
        return Law(*(getattr(self, name) for name in Law._fields))

    @property
    def name(self) -> str:
        """The built-in model's name, or the title of the user's."""
        return self.own.title if self.own else MODELS[self.model]

    @property
    def traced_radio(self) -> Radio | None:
        """The radio, if more than distance decides where it is heard. It replaces `detection`."""
        return self.radio if self.radio and not self.radio.is_disc else None

    @property
    def sharp(self) -> bool:
        """Whether a sensor detects equally well everywhere within its radius, and not past it."""
        return self.model == BINARY

    @property
    def binary(self) -> bool:
        """Whether a point is covered just when it is within some sensor's radius."""
        return self.sharp and self.degree == 1

    @property
    def certainty(self) -> float:
        """The probability within the radius of a `sharp` model."""
        return 1.0 if self.degree == 1 else 0.5

    @property
    def graded(self) -> bool:
        """Whether a cell counts by its probability of detection, and not by a threshold on it."""
        return self.mean or self.model == SIGMOID

    @property
    def fringe(self) -> float:
        """How far past its radius a mobile sensor can detect at all."""
        return self.fringe_at(self.radius)

    def fringe_at(self, radius: float) -> float:
        """How far past its radius a sensor of that radius can still detect."""
        if self.own:
            # Unlike the built-in models, a user's may detect at its very reach.
            return max(self.own.reach * (1 + 1e-9) - 1, 0.0) * radius
        if self.radio:
            return self.radio.reach(radius) - radius
        if self.model == SIGMOID:
            return math.log(1 / SIGMOID_FLOOR - 1) / self.steepness
        return self.uncertainty

    def detection(self, distances: np.ndarray, radius: float | None = None) -> np.ndarray:
        """The probability of detection at each distance, by default for the model's radius."""
        radius = self.radius if radius is None else radius
        if self.own:
            return self.own.detection(distances, radius)
        found = _detect_each(self.law, radius, distances.astype(float).ravel())
        return found.reshape(distances.shape)

    def initial_miss(self, points: int, degrees: np.ndarray | None) -> np.ndarray:
        """The miss of so many points before any sensor, given how many sensors each one needs.

        A point that needs fewer than `degree` starts as if it had the others already.
        """
        return np.ones(points) if degrees is None else 0.5 ** (self.degree - degrees)

    def credit(self, miss: np.ndarray) -> np.ndarray:
        """The function `credit`, for an array of points."""
        return credit.py_func(self.law, miss)

    def lacking(self, miss: np.ndarray) -> np.ndarray:
        """The evidence, from 0 to 1, that each point with that miss still needs to be covered."""
        needed = np.maximum(1 - self.evidence(miss), np.finfo(float).eps)
        return np.where(1 - miss >= self.threshold, 0.0, needed)

    def evidence(self, miss: np.ndarray) -> np.ndarray:
        """-log(miss), in units of what covers a point, and at most 1."""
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

    elfes (after Elfes 1989): as the probabilistic model, but between r - e and r + e it is
    exp(-decay a1^power).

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
    if law.model == ELFES:
        return math.exp(-law.decay * a1**law.power)
    rise = a1 if law.beta1 == 1.0 else a1**law.beta1
    fall = math.sqrt(a2) if law.beta2 == 0.5 else a2**law.beta2
    return min(1.0, math.exp(-law.lambda1 * rise / fall + law.lambda2))


@inlined
def credit(law: Law, miss: float) -> float:
    """How much of its weight a point earns, if all sensors miss it with that probability."""
    return 1 - miss if law.graded else 1.0 * (1 - miss >= law.threshold)


@compiled
def _detect_each(law: Law, radius: float, distances: np.ndarray) -> np.ndarray:
    for i in range(distances.size):
        distances[i] = detect(law, distances[i], radius)
    return distances
