"""What a placement's radios achieve: the best signal at each place, and the margin of each link."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from wsnlab.coverage._deployment import Deployment
from wsnlab.coverage._detection.field_of_view import outside_view
from wsnlab.coverage._detection.radio import LIGHT
from wsnlab.coverage._mobile_sensors import BEARING, MAST, RADIUS, VIEW, X, Y
from wsnlab.coverage._sight import EARTH_RADIUS

# A map has every so manyth cell, so that it takes at most about so many steps along profiles, or so
# many calls of a user's loss. A path with no profile counts as this many steps.
_MOST_STEPS, _MOST_CALLS, _STEPS_PER_PATH = 2.5e9, 40_000, 30
# The largest map takes about so long.
_MOST_SECONDS = 6.0
# With more links than this, only each sensor's next hop is listed.
_MOST_LINKS = 3_000


@dataclass(frozen=True, eq=False)
class SignalMap:
    """The strongest signal at the centres of a grid's cells, with row 0 in the south.

    Attributes:
        dbm: Its median level, or NaN where the ground does not count or no sensor is heard at all.
        servers: The sensor that it comes from, or -1. The static sensors are numbered first.
        cell: The side of a cell, in metres.
        least: The level from which a place is covered.
    """

    dbm: np.ndarray
    servers: np.ndarray
    cell: float
    least: float


@dataclass(frozen=True, eq=False)
class RadioLink:
    """A link between two of a `Network`'s nodes, and on terrain what lies between them.

    Attributes:
        profile: A row for each step along the path: the ground, raised by the Earth's curve, the
            straight line between the antennas, and the radius of the first Fresnel zone.
    """

    nodes: tuple[int, int]
    length: float
    margin: float
    profile: np.ndarray | None


def signal_map(
    deployment: Deployment, placement: np.ndarray, in_time: Callable[[], bool] = lambda: True
) -> SignalMap | None:
    """The best signal from the sensors that count, or None once `in_time` gives False."""
    radio, paths, ground = deployment.sensing.radio, deployment.detector.paths, deployment.ground
    assert radio and paths
    mobile = deployment.mobile_sensors.at(placement)
    if deployment.candidate_sites and len(mobile):
        mobile = deployment.candidate_sites.as_installed(mobile)
    sensors = deployment.detector.as_detecting(np.vstack([deployment.static, mobile]))
    counting = np.flatnonzero(np.concatenate(deployment.counts(placement)))
    stride = _stride(deployment, len(counting))
    counts = ground.counts[stride // 2 :: stride, stride // 2 :: stride]
    y, x = (np.array(np.nonzero(counts)) + 0.5) * stride * ground.cell
    best, servers = np.full(len(x), -np.inf), np.full(len(x), -1)
    # Each place first hears its nearest sensor, which spares most of the profiles to the others.
    nearest = _nearest(sensors[counting], x, y)
    for is_first_pass in (True, False):
        for rank, number in enumerate(counting.tolist()):
            if not in_time():
                return None
            sensor, at = sensors[number], np.flatnonzero((nearest == rank) == is_first_pass)
            if sensor[VIEW] < 360:
                dx, dy = x[at] - sensor[X], y[at] - sensor[Y]
                at = at[~outside_view(dx, dy, np.hypot(dx, dy), sensor[BEARING], sensor[VIEW])]
            power, antenna = radio.power_of(sensor[RADIUS]), _antenna(sensor)
            levels = power - paths.losses_from(antenna, radio.span, x[at], y[at], power - best[at])
            better = levels > best[at]
            best[at[better]], servers[at[better]] = levels[better], number
    dbm, served_by = np.full(counts.shape, np.nan), np.full(counts.shape, -1)
    dbm[counts], served_by[counts] = np.where(servers >= 0, best, np.nan), servers
    return SignalMap(dbm, served_by, stride * ground.cell, radio.sensitivity + radio.allowance)


def signal_seconds(deployment: Deployment, sensors: int) -> float:
    """Roughly how long `signal_map` takes for that many sensors."""
    return _MOST_SECONDS * min(_work(deployment, sensors), 1.0)


def radio_links(deployment: Deployment, placement: np.ndarray) -> list[RadioLink]:
    """The links among the sinks and the sensors that count, the weakest first."""
    rules, network = deployment.rules, deployment.network(placement)
    assert rules and rules.link_radio and network
    radio, links = rules.link_radio, rules.links(deployment.detector)
    assert links
    paths, pairs = deployment.detector.paths_of(radio), network.linked_pairs(links, _MOST_LINKS)
    if pairs is None:
        senders = np.flatnonzero(network.parents >= 0)
        pairs = np.column_stack([senders, network.parents[senders]])
    found = []
    for pair in pairs.tolist():
        a, b = map(_antenna, network.nodes[pair])
        profile = None
        if radio.has_terrain:
            heights, span = paths.profile_between(a, b)
            along = np.linspace(0, span, len(heights))
            product = along * (span - along)
            line = np.linspace(heights[0] + a[2], heights[-1] + b[2], len(heights))
            fresnel = np.sqrt(LIGHT / radio.frequency * product / max(span, 1e-9))
            bulge = radio.curvature * product / (2 * EARTH_RADIUS)
            profile = np.column_stack([heights + bulge, line, fresnel])
        found.append(
            RadioLink(tuple(pair), math.dist(a[:2], b[:2]), paths.link_margin(a, b), profile)
        )
    return sorted(found, key=lambda link: link.margin)


def _antenna(sensor: np.ndarray) -> tuple[float, float, float]:
    return float(sensor[X]), float(sensor[Y]), float(sensor[MAST])


def _nearest(sensors: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    from scipy.spatial import KDTree

    if len(sensors) < 2:
        return np.zeros(len(x), int)
    return KDTree(sensors[:, :2]).query(np.column_stack([x, y]))[1]


def _stride(deployment: Deployment, sensors: int) -> int:
    """The least odd number of cells to a pixel at which the map is quick to make.

    It is odd so that each pixel's centre is that of a cell.
    """
    stride = math.ceil(math.sqrt(max(_work(deployment, sensors), 1.0))) | 1
    return min(stride, (min(deployment.ground.shape) - 1) | 1)


def _work(deployment: Deployment, sensors: int) -> float:
    """The work for a map with every cell, as a multiple of the most that a map may take."""
    radio, ground = deployment.sensing.radio, deployment.ground
    assert radio
    paths = float(ground.counts.sum()) * sensors
    if radio.own:
        return paths / _MOST_CALLS
    steps = max(ground.shape) / 3 if radio.has_terrain else 0.0
    return paths * (_STEPS_PER_PATH + steps) / _MOST_STEPS
