"""The kernel that moves each sensor to where it may be, and passes the call on to another kernel.

A *kernel* is a compiled scorer. `search/_kernel.py` specifies its routines, such as `hold`, which
keeps a placement in a *slot*, and `probe` and `commit`, which score and make a one-sensor move.

An algorithm may ask for any position. A `snap` routine is given a sensor's number, and replaces the
x and y at the head of an array by an allowed position: on a lattice, on a candidate site, off
forbidden ground, or within the sensor's travel. If that mapping is smooth, the routine also writes
its symmetric Jacobian after them, as the entries xx, xy and yy.
Bearings are rounded to whole degrees.
"""

from collections.abc import Callable

import numpy as np

from wsnlab.coverage._detection.field_of_view import whole_degrees
from wsnlab.native import Floats, FloatTable, Pointer, Struct, address_of, call, inlined
from wsnlab.search import FROM, MOVE_SIZE, SENSOR, TO, Kernel, Routines


class Snapping(Struct):
    """The state of the snapping kernel.

    Attributes:
        inner: The kernel that scores the snapped sensors.
        snap, snap_state: The addresses of the routine that snaps a position, and of its struct.
        width: The number of coordinates that a sensor has.
        inner_keeps_positions: Whether `inner` knows where its sensors are. If not, it reads a
            move's origin, so that must be snapped too.
        snapped, move: Scratch for the placement and the move that `inner` is given.
        positions: For each sensor, the x, y and Jacobian that `snap` last wrote.
    """

    inner: Kernel
    snap: int
    snap_state: int
    width: int
    inner_keeps_positions: int
    snapped: Floats
    positions: FloatTable
    move: Floats


def snapping_kernel(
    inner: Kernel,
    snap_state: Struct,
    snap: Callable[..., float],
    shape: tuple[int, int],
    inner_keeps_positions: bool,
) -> Kernel:
    """A kernel that snaps placements of that shape, and passes each call on to `inner`."""
    state = Snapping(
        inner=inner,
        snap=address_of(snap, type(snap_state)),
        snap_state=snap_state.address,
        width=shape[1],
        inner_keeps_positions=inner_keeps_positions,
        snapped=np.empty(shape).ravel(),
        positions=np.empty((shape[0], 5)),
        move=np.empty(MOVE_SIZE),
    )
    state.keep_alive(snap_state)
    routines: Routines = {"whole": whole, "hold": hold, "probe": probe, "commit": commit}
    routines["uncovered"] = uncovered
    if inner.gradient:
        routines["gradient"] = gradient
    kernel = Kernel.of(state, routines, inner.slots, follows=False, check=inner.check, inner=inner)
    kernel.snap, kernel.snap_state = state.snap, state.snap_state
    return kernel


@inlined
def _snap_sensor(
    k: Snapping, sensor: int, points: Pointer, at: int, position: np.ndarray, into: np.ndarray
) -> None:
    """Snap the sensor whose coordinates start at `points[at]`, and write them to `into[at]` on."""
    position[0], position[1] = points[at], points[at + 1]
    call(k.snap, k.snap_state, sensor, position)
    into[at], into[at + 1] = position[0], position[1]
    if k.width > 2:
        into[at + 2] = whole_degrees(points[at + 2])


@inlined
def _snap_placement(k: Snapping, points: Pointer) -> None:
    for sensor in range(len(k.positions)):
        _snap_sensor(k, sensor, points, k.width * sensor, k.positions[sensor], k.snapped)


def whole(k: Snapping, _: int, points: Pointer) -> float:
    _snap_placement(k, points)
    return call(k.inner.whole, k.inner.whole_state, 0, k.snapped)


def hold(k: Snapping, slot: int, points: Pointer) -> float:
    _snap_placement(k, points)
    return call(k.inner.hold, k.inner.state, slot, k.snapped)


def gradient(k: Snapping, _: int, points: Pointer) -> float:
    """The inner kernel's gradient, taken back through each sensor's Jacobian by the chain rule."""
    _snap_placement(k, points)
    for j in range(k.snapped.size):
        points[j] = k.snapped[j]
    fitness = call(k.inner.gradient, k.inner.state, 0, points)
    for sensor in range(len(k.positions)):
        j, position = k.snapped.size + 2 * sensor, k.positions[sensor]
        east, north = points[j], points[j + 1]
        points[j] = position[2] * east + position[3] * north
        points[j + 1] = position[3] * east + position[4] * north
    return fitness


@inlined
def _snap_move(k: Snapping, move: Pointer) -> None:
    for j in range(MOVE_SIZE):
        k.move[j] = move[j]
    if not k.inner_keeps_positions:
        _snap_sensor(k, int(move[SENSOR]), move, FROM, k.positions[0], k.move)
    if move[TO] >= 0:
        _snap_sensor(k, int(move[SENSOR]), move, TO, k.positions[0], k.move)


def probe(k: Snapping, slot: int, move: Pointer) -> float:
    _snap_move(k, move)
    return call(k.inner.probe, k.inner.state, slot, k.move)


def commit(k: Snapping, slot: int, move: Pointer) -> float:
    _snap_move(k, move)
    return call(k.inner.commit, k.inner.state, slot, k.move)


def uncovered(k: Snapping, slot: int, point: Pointer) -> float:
    return call(k.inner.uncovered, k.inner.state, slot, point)
