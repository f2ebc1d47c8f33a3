"""The limit on how far a sensor may end from its start: the key `travel`.

A position beyond the limit is pulled straight back to it, and then *snapped* to where a sensor may
be: off forbidden ground, or onto a candidate site or a cell's centre. If that takes it beyond the
limit again, nearer points on the same line are tried. When none will do, the sensor stays at its
start, snapped too if the limit allows.
"""

import math
from collections.abc import Callable
from typing import Self

import numpy as np

from wsnlab.native import FloatTable, Pointer, Struct, address_of, call, compiled, inlined

# How many points on the line back to the start are tried.
_STEPS = 16
# In metres: by how much rounding may take a sensor past the limit.
TRAVEL_TOLERANCE = 1e-10


class Tether(Struct):
    """The sensors' `starts`, as rows of x and y, and the furthest that they may `travel`.

    `snap` and `snap_state` are the addresses of the routine that snaps a position and of its
    struct, or 0 if a sensor may be anywhere.
    """

    starts: FloatTable
    travel: float
    snap: int = 0
    snap_state: int = 0

    @classmethod
    def of(
        cls, starts: np.ndarray, travel: float, snapping: tuple[Struct, Callable[..., float]] | None
    ) -> Self:
        """The tether of sensors that are snapped by that struct and routine, if by any."""
        tether = cls(starts=starts[:, :2], travel=travel)
        if snapping:
            state, routine = snapping
            tether.snap, tether.snap_state = address_of(routine, type(state)), state.address
            tether.keep_alive(state)
        return tether

    def pulled(self, positions: np.ndarray) -> np.ndarray:
        """Where the sensors end if they are asked for at these positions, one for each."""
        return _pull_each(self, np.array(positions, float))


@inlined
def _pull(tether: Tether, sensor: int, position: Pointer) -> None:
    x, y = tether.starts[sensor, 0], tether.starts[sensor, 1]
    dx, dy = position[0] - x, position[1] - y
    length = math.sqrt(dx * dx + dy * dy)
    share = tether.travel / length if length > tether.travel else 1.0
    for step in range(_STEPS + 1):
        if step or share < 1:
            along = share * (1 - step / _STEPS)
            position[0], position[1] = x + along * dx, y + along * dy
        if not tether.snap:
            return
        call(tether.snap, tether.snap_state, 0, position)
        if math.hypot(position[0] - x, position[1] - y) <= tether.travel + TRAVEL_TOLERANCE:
            return
    position[0], position[1] = x, y


def pull_back(tether: Tether, sensor: int, position: Pointer) -> float:
    """Replace the x and y in `position` by where that sensor ends if it is asked for there."""
    _pull(tether, sensor, position)
    return 0.0


@compiled
def _pull_each(tether: Tether, positions: np.ndarray) -> np.ndarray:
    position = np.empty(5)  # a snap may write a Jacobian after the x and y
    for sensor in range(len(positions)):
        position[0], position[1] = positions[sensor, 0], positions[sensor, 1]
        _pull(tether, sensor, position)
        positions[sensor, 0], positions[sensor, 1] = position[0], position[1]
    return positions
