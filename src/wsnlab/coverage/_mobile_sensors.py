"""Sensors as rows of a table, and what tells one mobile sensor from another."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

# The columns of a table of sensors. Lengths are metres. Angles are degrees: the bearing clockwise
# from north, and the whole field of view, which is `ALL_ROUND` for a sensor that has none.
X, Y, RADIUS, MAST, BEARING, VIEW = range(6)
ALL_ROUND = math.inf


def as_sensors(rows: np.ndarray, radius: float, mast: float) -> np.ndarray:
    """A table of sensors, from its first columns."""
    table = np.empty((len(rows), 6))
    table[:, RADIUS:] = radius, mast, 0.0, ALL_ROUND
    table[:, : rows.shape[1]] = rows
    return table


@dataclass(frozen=True, eq=False)
class MobileSensors:
    """The mobile sensors, with a row of `traits` for each: its radius, mast and field of view.

    If it is `aimed`, each row of a placement ends with a bearing. `types` is empty, or names each
    sensor's.
    """

    traits: np.ndarray
    aimed: bool = False
    types: tuple[str, ...] = ()

    @classmethod
    def alike(cls, count: int, radius: float, mast: float) -> Self:
        return cls(np.full((count, 3), (radius, mast, ALL_ROUND)))

    def __len__(self) -> int:
        return len(self.traits)

    @property
    def width(self) -> int:
        """How many coordinates a sensor has."""
        return 2 + self.aimed

    @property
    def radii(self) -> np.ndarray:
        return self.traits[:, 0]

    @cached_property
    def uniform(self) -> bool:
        return bool((self.traits == self.traits[:1]).all())

    @cached_property
    def kinds(self) -> tuple[np.ndarray, np.ndarray]:
        """The different rows of `traits`, and which of them each sensor has."""
        if self.uniform:
            return self.traits[:1], np.zeros(len(self), np.int64)
        return np.unique(self.traits, axis=0, return_inverse=True)

    def only(self, sensors: np.ndarray) -> Self:
        """The sensors of these numbers, which may repeat."""
        types = tuple(self.types[sensor] for sensor in sensors) if self.types else ()
        return replace(self, traits=self.traits[sensors], types=types)

    def at(self, placement: np.ndarray) -> np.ndarray:
        """The table of the sensors in a placement, which may have any length if all are alike."""
        table = np.zeros((len(placement), 6))
        table[:, :2] = placement[:, :2]
        if len(placement):
            table[:, [RADIUS, MAST, VIEW]] = self.traits[0] if self.uniform else self.traits
            table[:, BEARING] = placement[:, 2] if self.aimed else 0.0
        return table
