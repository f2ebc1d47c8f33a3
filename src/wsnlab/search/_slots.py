"""Held placements, and the cheapest way to score a change to each.

An algorithm can have the evaluator hold a placement in a numbered *slot*, and then ask for the
score of moving one sensor. The *kernel*, which is the compiled scorer, has slots of its own, in
which it remembers how a placement covers the field. It answers `SPOILT` if it cannot do so.

Row s + 1 of `held` is the algorithm's slot s. Row 0, the *anchor*, is the evaluator's own: it
follows the whole solutions that are near the best. A row is *fast* if the kernel's slot of that
number represents it, so that a move touches only the cells around the sensor's old and new places.
Otherwise it is *slow*, and is scored whole.

The caller fills in `move` with `begin`, sets its destination, and scores it with `probe`. While it
may still `commit` that move, `pending` is its row, and otherwise -1.
"""

from typing import Self

import numpy as np

from wsnlab.native import Floats, FloatTable, Ints, Struct, call, inline_method
from wsnlab.search._kernel import FROM, MAX_SLOTS, MOVE_SIZE, SENSOR, SPOILT, TO, WIDEST, Kernel
from wsnlab.search._terms import Scene

ANCHOR = 0
EMPTY, SLOW, FAST = range(3)


class Slots(Struct):
    """The held solutions of one search, and the kernel that scores changes to them.

    `width` is the number of coordinates of a sensor. `spare` is for the evaluator's own moves.
    """

    kernel: Kernel
    width: int
    held: FloatTable
    states: Ints
    move: Floats
    spare: Floats
    pending: int = -1

    @classmethod
    def of(cls, kernel: Kernel, scene: Scene) -> Self:
        """Empty slots, for solutions of that scene."""
        return cls(
            kernel=kernel,
            width=len(scene.top),
            held=np.empty((MAX_SLOTS, scene.padded)),
            states=np.zeros(MAX_SLOTS, np.int64),
            move=np.zeros(MOVE_SIZE),
            spare=np.zeros(MOVE_SIZE),
        )

    @inline_method
    def keep(self, row: int, candidate: np.ndarray) -> float:
        """Score a candidate into a row."""
        for j in range(candidate.size):
            self.held[row, j] = candidate[j]
        fitness = self._fill(row)
        if fitness != SPOILT:
            return fitness
        return call(self.kernel.whole, self.kernel.whole_state, 0, candidate)

    @inline_method
    def follow(self, candidate: np.ndarray) -> float:
        """Score a candidate by moving those of the anchor's sensors that differ from it."""
        anchor, move, width, fitness = self.held[ANCHOR], self.spare, self.width, SPOILT
        if self.states[ANCHOR] == FAST:
            for j in range(0, candidate.size, width):
                # The first sensor is always moved, so that a repeated candidate has a score too.
                moved = j == 0
                for axis in range(WIDEST):
                    moved |= axis < width and anchor[j + axis] != candidate[j + axis]
                if moved:
                    for axis in range(WIDEST):
                        if axis < width:
                            move[FROM + axis] = anchor[j + axis]
                            move[TO + axis] = anchor[j + axis] = candidate[j + axis]
                    move[SENSOR] = j // width
                    fitness = call(self.kernel.commit, self.kernel.state, ANCHOR, move)
                    if fitness == SPOILT:
                        break
        return self.keep(ANCHOR, candidate) if fitness == SPOILT else fitness

    @inline_method
    def begin(self, move: np.ndarray, slot: int, sensor: int) -> int:
        """Fill in a move that leaves the sensor where it is, and give the slot's row."""
        if not (0 <= slot < MAX_SLOTS - 1 and self.states[slot + 1] != EMPTY):
            raise ValueError("the slot is empty: call hold first")
        if not 0 <= sensor * self.width < self.held.shape[1]:
            raise ValueError("there is no such sensor or coordinate")
        for axis in range(WIDEST):
            if axis < self.width:
                value = self.held[slot + 1, np.uint64(sensor * self.width + axis)]
                move[FROM + axis] = move[TO + axis] = value
        move[SENSOR] = sensor
        return slot + 1

    @inline_method
    def probe(self, row: int, move: np.ndarray) -> float:
        """Score a row with a move, and leave the row as it is."""
        if self.states[row] == FAST:
            return call(self.kernel.probe, self.kernel.state, row, move)
        self._write(row, move, TO)
        fitness = call(self.kernel.whole, self.kernel.whole_state, 0, self.held[row])
        self._write(row, move, FROM)
        return fitness

    @inline_method
    def commit(self) -> None:
        """Make the pending move."""
        row, self.pending = self.pending, -1
        self._write(row, self.move, TO)
        if self.states[row] == FAST:
            if call(self.kernel.commit, self.kernel.state, row, self.move) == SPOILT:
                self.states[row] = SLOW
        elif row < self.kernel.slots:
            self._fill(row)

    @inline_method
    def _write(self, row: int, move: np.ndarray, end: int) -> None:
        first = int(move[SENSOR]) * self.width
        for axis in range(WIDEST):
            if axis < self.width:
                self.held[row, np.uint64(first + axis)] = move[end + axis]

    @inline_method
    def _fill(self, row: int) -> float:
        fitness = SPOILT
        if row < self.kernel.slots:
            fitness = call(self.kernel.hold, self.kernel.state, row, self.held[row])
        self.states[row] = SLOW if fitness == SPOILT else FAST
        return fitness
