"""The kernel that lets general optimisers solve `targets` with links, through random keys.

One key for each target gives an order. The *network* begins as the sinks. In that order, it grows
from its nearest node towards each target that it does not yet cover, by the fewest hops. Each hop
must end within a link of the last node, and near enough to the target for the hops that remain. The
free sensor that is nearest to that *lens* between two discs is sent there. The fitness is
1 / (1 + distance), and 0 if the sensors run out.
"""

import math

import numpy as np

from wsnlab.native import Floats, FloatTable, Ints, Pointer, Struct, inlined, lean
from wsnlab.problems.targets._kernel import sort_by_keys
from wsnlab.problems.targets.geometry import TOLERANCE
from wsnlab.search import Kernel

Point = tuple[float, float]


class GrowingNetwork(Struct):
    """The kernel's state: the instance, and scratch for decoding one vector of keys.

    Attributes:
        order: The targets, sorted by the last keys.
        free_xs, ys: The sensors' starts, with an infinite x for one that is taken.
        least_travel: For each sensor, a lower bound on its travel to the present lens.
        network: The positions of the sinks, and then of the sensors that are taken.
        plan: Where each sensor ends, in the last plan that was decoded.
    """

    start: FloatTable
    targets: FloatTable
    radius: float
    link: float
    sinks: int
    order: Ints
    free_xs: Floats
    ys: Floats
    least_travel: Floats
    network: FloatTable
    plan: FloatTable


def relay_kernel(
    start: np.ndarray, targets: np.ndarray, radius: float, link: float, sinks: np.ndarray
) -> tuple[Kernel, np.ndarray]:
    """The kernel, and the array in which it leaves the plan that it last scored."""
    state = GrowingNetwork(
        start=start,
        targets=targets,
        radius=radius,
        link=link,
        sinks=len(sinks),
        order=np.arange(len(targets)),
        free_xs=np.empty(len(start)),
        ys=start[:, 1],
        least_travel=np.empty(len(start)),
        network=np.vstack([sinks, start]),
        plan=start.copy(),
    )
    return Kernel.of(state, {"whole": whole}), state.plan


@inlined
def _distance(one: Point, other: Point) -> float:
    return math.sqrt((one[0] - other[0]) ** 2 + (one[1] - other[1]) ** 2)


@inlined
def _into_disc(point: Point, centre: Point, radius: float) -> Point:
    d = _distance(point, centre)
    if d <= radius:
        return point
    share = radius / d
    return centre[0] + share * (point[0] - centre[0]), centre[1] + share * (point[1] - centre[1])


@lean
def _into_lens(point: Point, node: Point, link: float, target: Point, reach: float) -> Point:
    """The nearest point to `point` that is within `link` of the node and `reach` of the target."""
    nearest = _into_disc(point, node, link)
    if _distance(nearest, target) <= reach:
        return nearest
    nearest = _into_disc(point, target, reach)
    d = _distance(node, target)
    if _distance(nearest, node) <= link or not d:
        return nearest
    # It is the crossing of the two circles that is on the point's side.
    east, north = (target[0] - node[0]) / d, (target[1] - node[1]) / d
    along = min((d * d + link * link - reach * reach) / (2 * d), link)
    side = east * (point[1] - node[1]) - north * (point[0] - node[0])
    across = math.copysign(math.sqrt(max(link * link - along * along, 0.0)), side)
    return node[0] + along * east - across * north, node[1] + along * north + across * east


@lean
def _send_nearest(k: GrowingNetwork, node: Point, target: Point, reach: float, size: int) -> float:
    """Send the free sensor that is nearest to a lens, as node number `size`. Give its travel."""
    xs, ys, bounds, link = k.free_xs, k.ys, k.least_travel, k.link
    for sensor in range(np.uint64(xs.size)):
        to_node = _distance((xs[sensor], ys[sensor]), node) - link
        to_target = _distance((xs[sensor], ys[sensor]), target) - reach
        bounds[sensor] = to_node if to_node > to_target else to_target
    chosen, stop, least = 0, node, math.inf
    for sensor in range(xs.size):
        if bounds[sensor] < least:
            nearest = _into_lens((xs[sensor], ys[sensor]), node, link, target, reach)
            travel = _distance((xs[sensor], ys[sensor]), nearest)
            if travel < least:
                chosen, stop, least = sensor, nearest, travel
    xs[chosen] = math.inf
    k.plan[chosen, 0], k.plan[chosen, 1] = stop
    k.network[size, 0], k.network[size, 1] = stop
    return least


def whole(k: GrowingNetwork, _: int, keys: Pointer) -> float:
    """Decode the keys into `k.plan`, and return its fitness."""
    start, network, size, travel = k.start, k.network, k.sinks, 0.0
    sort_by_keys(k.order, keys)
    for sensor in range(len(start)):
        k.free_xs[sensor] = k.plan[sensor, 0] = start[sensor, 0]
        k.plan[sensor, 1] = start[sensor, 1]
    for number in k.order:
        target = k.targets[number, 0], k.targets[number, 1]
        nearest, least, covered = 0, math.inf, False
        for node in range(size):
            squared = (network[node, 0] - target[0]) ** 2 + (network[node, 1] - target[1]) ** 2
            covered |= node >= k.sinks and squared <= (k.radius + TOLERANCE / 2) ** 2
            if squared < least:
                nearest, least = node, squared
        if covered:
            continue
        hops = max(math.ceil((math.sqrt(least) - k.radius - TOLERANCE / 4) / k.link), 1)
        if size + hops > len(network):
            return 0.0
        for later_hops in range(hops - 1, -1, -1):
            last, reach = (network[nearest, 0], network[nearest, 1]), k.radius + later_hops * k.link
            travel += _send_nearest(k, last, target, reach, size)
            nearest, size = size, size + 1
    return 1 / (1 + travel)
