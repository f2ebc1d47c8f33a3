"""Standing the sensors where they may, in front of any kernel.

A `stand` routine moves the x and y at the head of a *spot*. If it is smooth, it adds how they
follow what was asked for: the entries xx, xy and yy of that Jacobian. Bearings become whole.
"""

from collections.abc import Callable

import numpy as np

from wsnlab.native import Floats, FloatTable, Pointer, Struct, address_of, call, inlined
from wsnlab.referee import FROM, MOVE_SIZE, TO, Kernel, Routines


class ParetoKernel(Struct):
    """Unless the inner kernel `remembers` where its sensors are, a move's origin is stood too."""

    inner: Kernel
    stand: int
    stander: int
    width: int
    remembers: int
    asked: Floats
    spots: FloatTable
    move: Floats


def pareto_kernel(
    inner: Kernel,
    stander: Struct,
    stand: Callable[..., float],
    shape: tuple[int, int],
    remembers: bool,
) -> Kernel:
    """A kernel that passes each call on to `inner`, for placements of that shape."""
    state = ParetoKernel(
        inner=inner,
        stand=address_of(stand, type(stander)),
        stander=stander.address,
        width=shape[1],
        remembers=remembers,
        asked=np.empty(shape).ravel(),
        spots=np.empty((shape[0], 5)),
        move=np.empty(MOVE_SIZE),
    )
    state.keep_alive(stander)
    routines: Routines = {"whole": whole, "hold": hold, "probe": probe, "commit": commit}
    routines |= {"uncovered": uncovered} | ({"gradient": gradient} if inner.gradient else {})
    kernel = Kernel.of(state, routines, inner.slots, follows=False, check=inner.check, inner=inner)
    kernel.stand, kernel.stander = state.stand, state.stander
    return kernel


@inlined
def whole_degrees(bearing: float) -> float:
    return np.floor(bearing + 0.5) % 360.0


@inlined
def _stand(k: ParetoKernel, points: Pointer, at: int, spot: np.ndarray, into: np.ndarray) -> None:
    spot[0], spot[1] = points[at], points[at + 1]
    call(k.stand, k.stander, 0, spot)
    into[at], into[at + 1] = spot[0], spot[1]
    if k.width > 2:
        into[at + 2] = whole_degrees(points[at + 2])


@inlined
def _ask(k: ParetoKernel, points: Pointer) -> None:
    for sensor in range(len(k.spots)):
        _stand(k, points, k.width * sensor, k.spots[sensor], k.asked)


def whole(k: ParetoKernel, _: int, points: Pointer) -> float:
    _ask(k, points)
    return call(k.inner.whole, k.inner.whole_state, 0, k.asked)


def hold(k: ParetoKernel, slot: int, points: Pointer) -> float:
    _ask(k, points)
    return call(k.inner.hold, k.inner.state, slot, k.asked)


def gradient(k: ParetoKernel, _: int, points: Pointer) -> float:
    _ask(k, points)
    for j in range(k.asked.size):
        points[j] = k.asked[j]
    fitness = call(k.inner.gradient, k.inner.state, 0, points)
    for sensor in range(len(k.spots)):
        j, spot = k.asked.size + 2 * sensor, k.spots[sensor]
        east, north = points[j], points[j + 1]
        points[j] = spot[2] * east + spot[3] * north
        points[j + 1] = spot[3] * east + spot[4] * north
    return fitness


@inlined
def _ask_move(k: ParetoKernel, move: Pointer) -> None:
    for j in range(MOVE_SIZE):
        k.move[j] = move[j]
    if not k.remembers:
        _stand(k, move, FROM, k.spots[0], k.move)
    if move[TO] >= 0:
        _stand(k, move, TO, k.spots[0], k.move)


def probe(k: ParetoKernel, slot: int, move: Pointer) -> float:
    _ask_move(k, move)
    return call(k.inner.probe, k.inner.state, slot, k.move)


def commit(k: ParetoKernel, slot: int, move: Pointer) -> float:
    _ask_move(k, move)
    return call(k.inner.commit, k.inner.state, slot, k.move)


def uncovered(k: ParetoKernel, slot: int, point: Pointer) -> float:
    return call(k.inner.uncovered, k.inner.state, slot, point)
