"""Stamps: a sensor's effect on the cells around it, tabulated once for each place within a cell.

A stamp has a byte for each cell of the sensor's window. The byte is the sensor's *evidence* there:
-log(1 - p), scaled so that a sum of `full_evidence` covers the cell. Where the score is the mean
probability, there is no such sum, and the byte is a scaled square root of -log(1 - p).
"""

import functools
import math
from dataclasses import dataclass

import numpy as np

from wsnlab.coverage._detection import Sensing
from wsnlab.coverage._window import Window
from wsnlab.native import aligned
from wsnlab.native.lanes import HALVING_STEPS, HALVING_UNIT, LANES

# The evidence that covers a cell. A byte resolves the edge of a footprint more finely than the
# lattice does.
FULL = 255
# Under a mean, a byte b stands for (b² >> SQUARE_SHIFT) / HALVING_STEPS halvings of the miss. So
# small probabilities have fine steps. `CERTAIN_BYTE` leaves nothing of `HALVING_UNIT`.
SQUARE_SHIFT = 5
CERTAIN_BYTE = math.ceil(math.sqrt(HALVING_UNIT.bit_length() * HALVING_STEPS << SQUARE_SHIFT))
# A lattice has 2^shift positions along the side of a cell.
FINEST_SHIFT = 4
# Coarser lattices are used until the bank fits a level-2 cache. That happens only where the radius
# is many cells, so that the step stays small beside it.
BANK_BYTES = 2**19


def window_for(sensing: Sensing, cell: float, shape: tuple[int, int]) -> Window:
    """The smallest window that holds all that a sensor detects from any point of its cell."""
    reach = (sensing.radius + sensing.fringe) / cell
    cells = math.ceil(reach + 0.5) - 1 if sensing.offset else math.floor(reach + 1e-9) + 1
    return Window(min(cells, max(shape)))


def full_evidence(sensing: Sensing) -> int:
    """The sum of the stamps' bytes at which a cell is covered."""
    return sensing.degree if sensing.sharp else FULL


def finest_shift(window: Window) -> int:
    """The shift of the finest lattice whose stamps fit `BANK_BYTES`, and at least 1."""
    size = window.side * window.pitch
    return max([1] + [s for s in range(1, FINEST_SHIFT + 1) if 4**s * size <= BANK_BYTES])


@dataclass(frozen=True, eq=False)
class Bank:
    """The stamps of one type of sensor, for the 2^shift x 2^shift places within a cell.

    They lie end to end in `stamps`, row by row of places, between two margins of `LANES` zeros.
    """

    stamps: np.ndarray
    window: Window
    shift: int


def places_in_cell(shift: int) -> np.ndarray:
    """A lattice's positions along the side of a cell, as shares of that side."""
    return np.arange(2**shift) / 2**shift if shift else np.array([0.5])


def stamp_of(sensing: Sensing, window: Window, detection: np.ndarray) -> np.ndarray:
    """The stamp for these probabilities of detection over a window."""
    if sensing.mean:
        return window.widen(_nearest_bytes(1 - detection))
    evidence = sensing.evidence(1 - detection) * full_evidence(sensing)
    return window.widen(np.rint(evidence).astype(np.uint8))


def _nearest_bytes(miss: np.ndarray) -> np.ndarray:
    """Under a mean: for each probability of a miss, the byte that stands for the nearest."""
    misses = 0.5 ** ((np.arange(CERTAIN_BYTE + 1) ** 2 >> SQUARE_SHIFT) / HALVING_STEPS)
    return np.searchsorted(-(misses[:-1] + misses[1:]) / 2, -miss).astype(np.uint8)


@functools.lru_cache(maxsize=32)
def stamp_bank(sensing: Sensing, cell: float, window: Window, shift: int) -> Bank:
    """Tabulate a model, for each of the 2^shift x 2^shift places within a cell."""
    places = places_in_cell(shift) + (0.5 - sensing.offset)
    distances = (window.distances(cell, x, y) for y in places for x in places)
    stamps = [stamp_of(sensing, window, sensing.detection(d)) for d in distances]
    return Bank(aligned(np.pad(np.ravel(stamps), LANES)), window, shift)
