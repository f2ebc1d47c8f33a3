"""A radio's link budget, and the laws by which a signal fades with distance.

Two ends hear each other if their *margin* is at least 0:

    margin = power - sensitivity - allowance - loss by distance - diffraction - walls

The *allowance* is for shadowing. What the three losses may add up to is the *budget*. Powers are in
dBm, losses in dB, frequencies in MHz and lengths in metres.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from wsnlab.coverage._detection.own_loss import OwnLoss
from wsnlab.native import inlined

LOG_DISTANCE = "log-distance"
RADIO_MODELS = LOG_DISTANCE, "hata-urban", "hata-suburban", "hata-open"
# A wavelength is this over the frequency.
LIGHT = 299.8
# No path is taken to be longer.
LONGEST_PATH = 1e7


class DistanceLaw(NamedTuple):
    """The loss by distance. `frequency` is 0 unless it is Hata's.

    Attributes:
        reference, slope: Under log-distance, the loss at 1 m, and what each tenfold distance adds.
            Under Hata's model, `reference` is the correction for the kind of area.
    """

    reference: float
    slope: float
    frequency: float = 0.0

    @classmethod
    def of(
        cls, model: str, frequency: float, exponent: float = 2.0, reference: float | None = None
    ) -> "DistanceLaw":
        """The law of a built-in model. Any other name gives that of free space."""
        decades = math.log10(frequency)
        corrections = {
            "hata-urban": 0.0,
            "hata-suburban": -2 * math.log10(frequency / 28) ** 2 - 5.4,
            "hata-open": -4.78 * decades**2 + 18.33 * decades - 40.94,
        }
        if model in corrections:
            return cls(corrections[model], 0.0, frequency)
        if reference is None:
            reference = 20 * math.log10(4 * math.pi * frequency / LIGHT)
        return cls(reference, 10 * exponent)

    def line(self, one: float, other: float) -> tuple[float, float]:
        """The function `loss_line`, for Python."""
        return loss_line.py_func(self, one, other)


@inlined
def loss_line(law: tuple[float, float, float], one: float, other: float) -> tuple[float, float]:
    """The loss at 1 m, and for each tenfold distance, between antennas at these two heights.

    Hata's (1980) is that for a small or medium city. The higher antenna is its base station, so
    that a path loses the same both ways.
    """
    reference, slope, frequency = law
    if not frequency:
        return reference, slope
    decades, base = math.log10(frequency), math.log10(max(one, other, 1.0))
    mobile = (1.1 * decades - 0.7) * min(one, other) - (1.56 * decades - 0.8)
    slope = 44.9 - 6.55 * base
    return 69.55 + 26.16 * decades - 13.82 * base - mobile + reference - 3 * slope, slope


@dataclass(frozen=True, eq=False)
class Radio:
    """One link budget on one site.

    A sensor's power is told by its radius, which the rest of wsnlab knows it by. A sensor of the
    usual `power` has the `radius`, and a stronger one has more, by as much as its range would grow.

    Attributes:
        law: The loss by distance, unless the user's `own` loss takes its place and diffraction's.
        mast, target_height: The usual heights of the two ends.
        curvature: As for a `Relief`.
        wall_losses: The loss of each of the site's walls.
        has_terrain: Whether the ground has heights.
        has_other_masts: Whether any antenna on the site is at another height than `mast`.
        span: The longest path that the site has.
    """

    frequency: float
    power: float
    sensitivity: float
    allowance: float
    law: DistanceLaw
    mast: float
    target_height: float
    own: OwnLoss | None = None
    curvature: float = 0.75
    wall_losses: np.ndarray = field(default_factory=lambda: np.empty(0))
    has_terrain: bool = False
    span: float = LONGEST_PATH
    has_other_masts: bool = False

    @property
    def needs_heights(self) -> bool:
        """Whether the loss depends on the antennas' heights even over flat ground."""
        return bool(self.own or self.law.frequency)

    @property
    def is_disc(self) -> bool:
        """Whether distance alone decides, so that a sensor is heard just within its radius."""
        if self.needs_heights and self.has_other_masts:
            return False
        return not (self.own or self.has_terrain or len(self.wall_losses))

    @property
    def radius(self) -> float:
        """The range of a sensor with the usual power.

        Unless that `is_disc`, it is only the scale on which searches move sensors.
        """
        if self.is_disc:
            return self.open_range(self.power) * (1 + 1e-12)  # a margin of just 0 is enough
        return min(self.open_range(self.power), self.span / 4)

    def open_range(self, power: float) -> float:
        """The distance at which the margin is 0, with no loss but that by the `law`."""
        at_one_metre, slope = self.law.line(self.mast, self.target_height)
        decades = (self.budget(power) - at_one_metre) / slope
        return float(10 ** min(decades, math.log10(LONGEST_PATH)))

    def budget(self, power: float) -> float:
        """The most that a path may lose, from a sensor of that power."""
        return power - self.sensitivity - self.allowance

    def radius_ratio(self, power: float) -> float:
        """The radius of a sensor with that power, over the usual `radius`."""
        return float(10 ** ((power - self.power) / self._slope))

    def power_of(self, radius: float) -> float:
        """The power of a sensor with that radius."""
        return round(self.power + self._slope * math.log10(radius / self.radius), 9)

    def reach(self, radius: float) -> float:
        """A distance past which a sensor of that radius is never heard on the site."""
        if self.is_disc:
            return radius
        if self.needs_heights:
            return max(self.span, radius)
        return max(min(self.open_range(self.power_of(radius)) * (1 + 1e-9), self.span), radius)

    @property
    def _slope(self) -> float:
        return self.law.line(self.mast, self.target_height)[1]
