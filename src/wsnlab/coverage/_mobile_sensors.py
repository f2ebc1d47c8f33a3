"""The columns of a table of sensors, and the traits that tell mobile sensors apart."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

# The columns of a table of sensors. Lengths are metres. Angles are degrees: the bearing clockwise
# from north, and the whole field of view, which is `ALL_ROUND` for a sensor that has none.
X, Y, RADIUS, MAST, BEARING, VIEW = range(6)
ALL_ROUND = math.inf
# A placement of sensors that were bought has x, y, a bearing, and the number of each row's sensor.
SENSOR_NUMBER, NUMBERED_WIDTH = 3, 4


def as_sensors(rows: np.ndarray, radius: float, mast: float) -> np.ndarray:
    """A full table of sensors from its first columns, at least x and y.

    Missing columns get that radius and mast, and a view all round.
    """
    table = np.empty((len(rows), 6))
    table[:, RADIUS:] = radius, mast, 0.0, ALL_ROUND
    table[:, : rows.shape[1]] = rows
    return table


@dataclass(frozen=True, eq=False)
class MobileSensors:
    """The sensors that are to be placed, without their positions.

    Attributes:
        traits: A row for each sensor: its radius, the height of its mast, and its field of view.
        aimed: Whether each row of a placement ends with a bearing.
        types: The name of each sensor's type, or empty if the study names none.
    """

    traits: np.ndarray
    aimed: bool = False
    types: tuple[str, ...] = ()

    @classmethod
    def alike(cls, count: int, radius: float, mast: float) -> Self:
        """So many equal sensors that see all round."""
        return cls(np.full((count, 3), (radius, mast, ALL_ROUND)))

    def __len__(self) -> int:
        return len(self.traits)

    @property
    def width(self) -> int:
        """The number of columns in a placement: x, y and perhaps a bearing."""
        return 3 if self.aimed else 2

    @property
    def radii(self) -> np.ndarray:
        return self.traits[:, 0]

    @cached_property
    def uniform(self) -> bool:
        """Whether all the sensors have the same traits."""
        return bool((self.traits == self.traits[:1]).all())

    @cached_property
    def _by_type(self) -> tuple[np.ndarray, np.ndarray]:
        if self.uniform:
            return self.traits[:1], np.zeros(len(self), np.int64)
        return np.unique(self.traits, axis=0, return_inverse=True)

    @property
    def type_traits(self) -> np.ndarray:
        """The different rows of `traits`. Sensors with equal traits are of one type to a kernel."""
        return self._by_type[0]

    @property
    def type_numbers(self) -> np.ndarray:
        """For each sensor, the number of its row in `type_traits`."""
        return self._by_type[1]

    def only(self, sensors: np.ndarray) -> Self:
        """The sensors with these row numbers, which may repeat."""
        types = tuple(self.types[sensor] for sensor in sensors) if self.types else ()
        return replace(self, traits=self.traits[sensors], types=types)

    def numbers(self, placement: np.ndarray) -> np.ndarray:
        """Which sensor each row of a placement is. If all are alike, it may have any length."""
        if placement.shape[1] == NUMBERED_WIDTH:
            return placement[:, SENSOR_NUMBER].astype(int)
        if self.uniform and len(placement) != len(self):
            return np.zeros(len(placement), int)
        return np.arange(len(placement))

    def at(self, placement: np.ndarray) -> np.ndarray:
        """The table of the sensors in a placement."""
        table = np.zeros((len(placement), 6))
        table[:, :2] = placement[:, :2]
        if len(placement):
            table[:, [RADIUS, MAST, VIEW]] = self.traits[self.numbers(placement)]
            table[:, BEARING] = placement[:, 2] if self.aimed else 0.0
        return table
