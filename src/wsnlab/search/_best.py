"""The best solution so far, kept without copying it whole.

The evaluator *holds* placements in the rows of a table, its *slots*, and scores one-sensor moves
from them. A *move* is an array with the sensor's number at `SENSOR` and its new place from `TO` on.

A copy at each improvement would make a move cost as much as there are sensors. But an improvement
mostly comes from the held placement that gave the last one, which is called the *twin*. So:

    `vector` equals the twin, but for the sensors in `strays[:strayed]`.

Bringing `vector` up to date then takes only those. `twin` is -1 when no such row is known.
"""

from typing import Self

import numpy as np

from wsnlab.native import Floats, Ints, Struct, inline_method
from wsnlab.search._kernel import SENSOR, TO, WIDEST
from wsnlab.search._terms import Scene


class Best(Struct):
    """The best solution so far, as `vector`. `width` is the number of coordinates of a sensor."""

    vector: Floats
    width: int
    strays: Ints
    strayed: int = 0
    twin: int = -1

    @classmethod
    def of(cls, scene: Scene, vector: np.ndarray | None) -> Self:
        """An empty record of the best solution, which is kept in `vector` if one is given."""
        return cls(
            vector=np.zeros(scene.padded) if vector is None else vector,
            width=len(scene.top),
            strays=np.empty(scene.padded // len(scene.top) + 1, np.int64),
        )

    @inline_method
    def become(self, candidate: np.ndarray) -> None:
        """Make a whole solution the best."""
        for j in range(self.vector.size):
            self.vector[j] = candidate[j]
        self.twin = -1

    @inline_method
    def become_moved(self, row: int, held: np.ndarray, move: np.ndarray) -> None:
        """Record as the best the solution `held`, which is in that row, with one sensor moved."""
        vector, width, sensor = self.vector, self.width, int(move[SENSOR])
        if row == self.twin:
            for stray in range(self.strayed):
                for axis in range(WIDEST):
                    if axis < width:
                        j = width * self.strays[stray] + axis
                        vector[j] = held[j]
        else:
            self.become(held)
        for axis in range(WIDEST):
            if axis < width:
                vector[width * sensor + axis] = move[TO + axis]
        self.twin, self.strays[0], self.strayed = row, sensor, 1

    @inline_method
    def note_move(self, row: int, move: np.ndarray) -> None:
        """Record that a move is being made in that row of the slots."""
        if row == self.twin:
            self.strays[self.strayed] = int(move[SENSOR])
            self.strayed += 1
            if self.strayed == self.strays.size:
                self.twin = -1
