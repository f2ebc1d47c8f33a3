"""Choosing a sensor's stamp for a kernel of stamps, and cutting it by sight and field of view.

A *stamp* is a sensor's evidence over the window of cells around it, as bytes. All stamps lie end to
end in one array, and go by their numbers. Where stamps are cut, numbers 0 and 1 are *buffers* for
the results, so that a move can have its old stamp and its new one at once.

The kernel calls a routine here with the request `2 * cell + buffer`, and with an array of the
sensor's place within its cell, its number and its bearing. The answer is the number of the stamp to
use.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from wsnlab.coverage._detection.field_of_view import (
    PER_DEGREE,
    TURN,
    directions,
    half_widths,
    whole_degrees,
)
from wsnlab.coverage._sight import Viewsheds
from wsnlab.coverage._stamps import Bank, places_in_cell
from wsnlab.native import Bytes, Ints, Pointer, Struct, Words, address_of, call, inlined
from wsnlab.native.lanes import LANES, above, keep, load, on_arc, store

# The entries of the array that describes the sensor to a routine.
PLACE_IN_CELL, SENSOR_NUMBER, SENSOR_BEARING = range(3)


@dataclass(frozen=True)
class StampSource:
    """Where a kernel gets its stamps.

    With no `routine`, a sensor's stamp is the one in `stamps` for its place within its cell.
    Otherwise the routine, called on `state`, gives the stamp's number.
    """

    stamps: np.ndarray
    state: Struct | None = None
    routine: Callable[..., float] | None = None


@inlined
def locate(k: Any, sensor: int, points: Pointer, at: int, buffer: int) -> tuple[int, int, int]:
    """The row and column of the cell of the sensor at `points[at]`, and where its stamp starts.

    A stamp that has to be cut is written to that `buffer`, 0 or 1. `k` is the struct of a kernel
    of stamps, which has the fields of `threshold.Levels` that are read here.
    """
    i, j = k.lattice.snap(points[at], points[at + 1])
    shift = k.lattice.shift
    row, column, within = j >> shift, i >> shift, (1 << shift) - 1
    stamp = ((j & within) << shift) + (i & within)
    if k.chooser:
        bearing = points[at + k.width - 1]
        k.described[PLACE_IN_CELL], k.described[SENSOR_NUMBER] = stamp, sensor
        k.described[SENSOR_BEARING] = bearing
        request = 2 * (row * k.lattice.columns + column) + buffer
        stamp = int(call(k.choose_stamp, k.chooser, request, k.described))
    return row, column, LANES + stamp * k.side * k.pitch


class ViewshedCut(Struct):
    """The state for cutting the stamp `disc` by a viewshed, into a buffer of `stamps`."""

    views: Viewsheds
    disc: Bytes
    stamps: Bytes


def _cut_by_viewshed(cut_state: ViewshedCut, request: int, _: Pointer) -> float:
    """Write to the requested buffer the part of the stamp that the requested cell sees."""
    cell, buffer = request >> 1, request & 1
    seen = cut_state.views.viewshed(cell // cut_state.views.columns, cell % cut_state.views.columns)
    disc = cut_state.disc
    stamps = cut_state.stamps
    side = cut_state.views.side
    pitch = cut_state.views.pitch
    for run in range(pitch // LANES):
        for row in range(side):
            at, mask = LANES + row * pitch + run * LANES, seen[np.uint64(run * side + row)]
            store(stamps, at + buffer * side * pitch, keep(mask, load(disc, at)))
    return buffer


def uniform_stamps(bank: Bank, views: Viewsheds | None) -> StampSource:
    """The source of stamps for sensors that are all the same, and see all round."""
    if views is None:
        return StampSource(bank.stamps)
    buffers = np.zeros(2 * (bank.window.side * bank.window.pitch + LANES), np.uint8)
    return StampSource(
        buffers, ViewshedCut(views=views, disc=bank.stamps, stamps=buffers), _cut_by_viewshed
    )


class StampChoice(Struct):
    """The state for choosing among the stamps of sensors that differ.

    Attributes:
        stamps, size: All the stamps, and the number of bytes in each.
        first_stamps, varies: For each sensor, the number of its first stamp, and whether it has one
            for each place within a cell.
        viewshed_cuts: For each sensor, the address of its `ViewshedCut`, or 0. `cut_by_viewshed` is
            the address of that routine.
        half_widths: For each sensor, half its field of view, in the integer units of `angles`.
        angles: The direction from the sensor of each byte in a bank of stamps.
    """

    stamps: Bytes
    size: int
    first_stamps: Ints
    varies: Ints
    viewshed_cuts: Ints
    cut_by_viewshed: int
    half_widths: Ints
    angles: Words


def _choose_stamp(k: StampChoice, request: int, described: Pointer) -> float:
    """The number of a sensor's stamp, after any cutting by sight and by its field of view."""
    sensor, buffer = int(described[SENSOR_NUMBER]), request & 1
    place_in_cell = int(described[PLACE_IN_CELL]) if k.varies[sensor] else 0
    stamp, half_width = k.first_stamps[sensor] + place_in_cell, k.half_widths[sensor]
    if k.viewshed_cuts[sensor]:
        stamp = int(call(k.cut_by_viewshed, k.viewshed_cuts[sensor], request, described))
    if half_width == TURN:
        return stamp
    bearing = int(whole_degrees(described[SENSOR_BEARING])) * PER_DEGREE
    stamps = k.stamps
    angles = k.angles
    source, cut, first = LANES + stamp * k.size, LANES + buffer * k.size, place_in_cell * k.size
    for run in range(k.size // LANES):
        at = run * LANES
        cells = load(stamps, source + at)
        # Walls leave most runs empty.
        if above(cells, 0):
            cells = keep(on_arc(angles, first + at, bearing, half_width, TURN), cells)
        store(stamps, cut + at, cells)
    return buffer


class MixedStamps:
    """The stamps of sensors that differ.

    Each type of mobile sensor has a bank, a field of view and perhaps viewsheds. The
    `static_stamps` are for the static sensors that a kernel takes after the mobile ones, and have
    been cut already.
    """

    def __init__(
        self,
        banks: Sequence[Bank],
        views: Sequence[Viewsheds | None],
        fields_of_view: np.ndarray,
        static_stamps: np.ndarray,
        cell: float,
    ) -> None:
        window, shift = banks[0].window, banks[0].shift
        self._size = window.side * window.pitch
        self._per_bank = 4**shift
        self._static_count = len(static_stamps)
        parts = np.zeros(2 * self._size, np.uint8), *(bank.stamps[LANES:-LANES] for bank in banks)
        self._stamps = np.pad(np.concatenate([*parts, static_stamps.ravel()]), LANES)
        self._half_widths, self._angles = half_widths(fields_of_view), np.empty(0, np.int32)
        if (self._half_widths != TURN).any():
            centres, places = np.arange(window.side) - window.reach + 0.5, places_in_cell(shift)
            around = (
                directions((centres - x) * cell, (centres[:, None] - y) * cell)
                for y in places
                for x in places
            )
            self._angles = np.ravel([window.widen(angles) for angles in around])
        self._viewshed_cuts = [
            ViewshedCut(views=view, disc=bank.stamps, stamps=self._stamps) if view else None
            for bank, view in zip(banks, views, strict=True)
        ]

    def source(self, types: np.ndarray) -> StampSource:
        """The source of stamps for mobile sensors of those types, and the static ones."""
        viewshed_cuts = np.array(
            [cut_state.address if cut_state else 0 for cut_state in self._viewshed_cuts]
        )
        others = np.zeros(self._static_count, np.int64)
        first_static = 2 + len(viewshed_cuts) * self._per_bank
        state = StampChoice(
            stamps=self._stamps,
            size=self._size,
            first_stamps=np.concatenate(
                [2 + types * self._per_bank, first_static + np.arange(self._static_count)]
            ),
            varies=np.concatenate([np.ones_like(types), others]),
            viewshed_cuts=np.concatenate([viewshed_cuts[types], others]),
            cut_by_viewshed=address_of(_cut_by_viewshed, ViewshedCut) if viewshed_cuts.any() else 0,
            half_widths=np.concatenate([self._half_widths[types], others + TURN]),
            angles=self._angles,
        )
        state.keep_alive(self._viewshed_cuts)
        return StampSource(self._stamps, state, _choose_stamp)
