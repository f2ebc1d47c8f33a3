"""What a radio's signal loses on one site: by distance, over hills and through walls.

An *end* of a path is an x, a y and a height above the ground. A path loses the same in both
directions. Each loss is worked out only while the sum is within a `limit`, so a result above the
limit says no more than that.
"""

import math
from typing import Self

import numpy as np

from wsnlab.coverage._demand import Buckets
from wsnlab.coverage._detection.diffraction import bullington_loss, cells_apart, fill_profile
from wsnlab.coverage._detection.radio import LIGHT, Radio, loss_line
from wsnlab.coverage._sight import EARTH_RADIUS, MOUNT, Eye, look, meeting, sector_of
from wsnlab.native import (
    CLOCK,
    Callback,
    Floats,
    Ints,
    Pointer,
    Struct,
    ask,
    compiled,
    inlined,
    lean,
)

End = tuple[float, float, float]
# In metres: walls that a path meets this near to each other are one joint.
_JOINT = 1e-6


class RadioPaths(Struct):
    """A `Radio` on a site, for compiled code.

    Attributes:
        eye: The terrain and the walls.
        reference, slope, hata_frequency: The members of the `DistanceLaw`.
        target_height: The height of a point that is to be reached.
        link_budget: The most that a link may lose.
        bulge, wavelength, inverses: As `bullington_loss` takes them.
        met_at, met_losses: Scratch: how far along a path each wall is, and what it costs.
        callback: The address of any user's loss, which reads `question` and `profile`.
        question: The number of heights in the `profile`, the distance, and the ends' heights.
    """

    eye: Eye
    reference: float
    slope: float
    hata_frequency: float
    target_height: float
    link_budget: float
    bulge: float
    wavelength: float
    inverses: Floats
    wall_losses: Floats
    met_at: Floats
    met_losses: Floats
    question: Floats
    profile: Floats
    callback: int

    def __init__(self, own: Callback | None, **fields: object) -> None:
        super().__init__(callback=own.address if own else 0, **fields)
        self._own = own

    @classmethod
    def of(cls, radio: Radio, eye: Eye) -> Self:
        longest = max(eye.rows, eye.columns) + 1 if radio.has_terrain else 2
        question, profile = np.zeros(4), np.zeros(longest)

        def own_loss() -> float:
            assert radio.own
            count, distance, mast, target = question.tolist()
            heights = profile[: int(count)]
            if (unknown := np.isnan(heights)).any():
                known = np.flatnonzero(~unknown)
                heights = np.interp(np.arange(len(heights)), known, heights[known])
            return radio.own.loss(heights, distance, mast, target, radio.frequency)

        return cls(
            Callback(own_loss) if radio.own else None,
            eye=eye,
            reference=radio.law.reference,
            slope=radio.law.slope,
            hata_frequency=radio.law.frequency,
            target_height=radio.target_height,
            link_budget=radio.budget(radio.power),
            bulge=radio.curvature / (2 * EARTH_RADIUS),
            wavelength=LIGHT / radio.frequency,
            inverses=1 / np.maximum(np.arange(longest), 1),
            wall_losses=radio.wall_losses,
            met_at=np.empty(len(radio.wall_losses)),
            met_losses=np.empty(len(radio.wall_losses)),
            question=question,
            profile=profile,
        )

    def check(self) -> None:
        """Raise the error of a user's loss, if it has had one. Its paths were NaN from then on."""
        if self._own:
            self._own.check()

    def losses_from(
        self, sensor: End, reach: float, x: np.ndarray, y: np.ndarray, limits: np.ndarray
    ) -> np.ndarray:
        """The loss from a sensor to each of some points, or infinity past its `reach`."""
        losses = _losses_from(self, sensor, reach, x, y, limits)
        self.check()
        return losses

    def link_margin(self, one: End, other: End) -> float:
        """The margin of the link between two nodes."""
        loss = _link_loss(self, one, other, math.inf)
        self.check()
        return self.link_budget - loss

    def profile_between(self, one: End, other: End) -> tuple[np.ndarray, float]:
        """On terrain: the heights of the ground from one end to the other, and their span."""
        count, length = _profile_between(self, one, other)
        return self.profile[:count].copy(), length


@inlined
def _cell_of(eye: Eye, end: End) -> int:
    row = min(int(end[1] / eye.cell), eye.rows - 1)
    return row * eye.columns + min(int(end[0] / eye.cell), eye.columns - 1)


@lean
def _loss_without_walls(paths: RadioPaths, a: End, b: End, limit: float) -> float:
    """The loss by distance and by diffraction. An end with no known height is never heard."""
    if b < a:  # so that rounding cannot make the answer depend on who asks
        a, b = b, a
    eye, distance = paths.eye, max(math.sqrt((b[0] - a[0]) ** 2 + (b[1] - a[1]) ** 2), 1.0)
    origin, end, has_terrain = _cell_of(eye, a), _cell_of(eye, b), eye.heights.size > 0
    if has_terrain and math.isnan(eye.heights[origin] + eye.heights[end]):
        return math.inf
    if paths.callback:
        if (b[2], a) > (a[2], b):  # the higher end is the mast, and comes first
            a, b, origin, end = b, a, end, origin
        question, count = paths.question, 2
        if has_terrain:
            count = fill_profile(eye.heights, eye.columns, origin, end, paths.profile)
        question[0], question[1], question[2], question[3] = count, distance, a[2], b[2]
        return float(ask(paths.callback))
    law = paths.reference, paths.slope, paths.hata_frequency
    at_one_metre, slope = loss_line(law, a[2], b[2])
    loss = at_one_metre + slope * math.log10(distance)
    if loss > limit or not has_terrain:
        return loss
    length, ends = cells_apart(eye.columns, origin, end) * eye.cell, (origin, a[2], end, b[2])
    return loss + bullington_loss(
        eye.heights,
        eye.columns,
        ends,
        length,
        paths.bulge,
        paths.wavelength,
        paths.inverses,
        paths.profile,
    )


@lean
def _wall_loss(
    paths: RadioPaths, a: End, b: End, margin: float, walls: np.ndarray, first: int, last: int
) -> float:
    """What a path pays to those of `walls[first:last]` that it meets, up to `margin` from its end.

    A joint costs as much as the dearest wall there.
    """
    distance, met, total = math.hypot(b[0] - a[0], b[1] - a[1]), 0, 0.0
    east, north = (b[0] - a[0]) / distance, (b[1] - a[1]) / distance
    for n in range(first, last):
        at = meeting(paths.eye.walls[walls[n]], a[0], a[1], east, north, distance - margin)
        if at < 0:
            continue
        joint = 0
        while joint < met and abs(paths.met_at[joint] - at) > _JOINT:
            joint += 1
        if joint == met:
            paths.met_at[met], paths.met_losses[met], met = at, 0.0, met + 1
        paths.met_losses[joint] = max(paths.met_losses[joint], paths.wall_losses[walls[n]])
    for joint in range(met):
        total += paths.met_losses[joint]
    return total


@inlined
def _loss_to(paths: RadioPaths, x: float, y: float, limit: float) -> float:
    """The loss to a point, from where `look` put the eye."""
    eye, loss = paths.eye, 0.0
    sensor = eye.x, eye.y, eye.mast
    point = x, y, paths.target_height
    if len(eye.walls) and math.hypot(x - eye.x, y - eye.y) > MOUNT + eye.margin:
        sector = sector_of(eye, x, y)
        first, last = eye.starts[sector], eye.starts[sector + 1]
        loss = _wall_loss(paths, sensor, point, eye.margin, eye.members, first, last)
    return loss + _loss_without_walls(paths, sensor, point, limit - loss)


@compiled
def _losses_from(
    paths: RadioPaths, sensor: End, reach: float, x: np.ndarray, y: np.ndarray, limits: np.ndarray
) -> np.ndarray:
    look(paths.eye, sensor[0], sensor[1], sensor[2], reach)
    losses = np.full(x.size, np.inf)
    for n in range(x.size):
        if (x[n] - sensor[0]) ** 2 + (y[n] - sensor[1]) ** 2 <= reach**2:
            losses[n] = _loss_to(paths, x[n], y[n], limits[n])
    return losses


@compiled
def _link_loss(paths: RadioPaths, a: End, b: End, limit: float) -> float:
    """The loss between two nodes, both of which may be fixed to walls."""
    eye, loss = paths.eye, 0.0
    if b < a:
        a, b = b, a
    dx, dy = b[0] - a[0], b[1] - a[1]
    if len(eye.walls) and math.hypot(dx, dy) > 2 * MOUNT:
        reach = max(abs(dx), abs(dy)) / 2 + MOUNT
        count = eye.index.around(a[0] + dx / 2, a[1] + dy / 2, reach, eye.near)
        loss = _wall_loss(paths, a, b, MOUNT, eye.near, np.int64(0), count)
    return loss + _loss_without_walls(paths, a, b, limit - loss)


@compiled
def _profile_between(paths: RadioPaths, a: End, b: End) -> tuple[int, float]:
    eye = paths.eye
    origin, end = _cell_of(eye, a), _cell_of(eye, b)
    count = fill_profile(eye.heights, eye.columns, origin, end, paths.profile)
    return count, cells_apart(eye.columns, origin, end) * eye.cell


def link_is_heard(paths: RadioPaths, _: int, ends: Pointer) -> float:
    """1 if the link between the two ends in an array has a margin of 0 or more, else 0."""
    a, b = (ends[0], ends[1], ends[2]), (ends[3], ends[4], ends[5])
    return 1.0 * (_link_loss(paths, a, b, paths.link_budget) <= paths.link_budget)


class Listeners(Struct):
    """What `keep_heard` needs. The members other than `paths` and `budgets` are a `Footprints`'."""

    paths: RadioPaths
    budgets: Floats
    buckets: Buckets
    nearby: Ints
    seconds: Floats
    clock: int = CLOCK


def keep_heard(k: Listeners, count: int, arguments: Pointer) -> float:
    """Of the first `count` points in `nearby`, keep those that hear a sensor. Give their number.

    The `arguments` are the sensor's x, y, mast, reach and type.
    """
    began, kept, budget = ask(k.clock), 0, k.budgets[int(arguments[4])]
    look(k.paths.eye, arguments[0], arguments[1], arguments[2], arguments[3])
    for n in range(count):
        k.nearby[kept] = point = k.nearby[n]
        kept += _loss_to(k.paths, k.buckets.x[point], k.buckets.y[point], budget) <= budget
    k.seconds[0] += ask(k.clock) - began
    return kept
