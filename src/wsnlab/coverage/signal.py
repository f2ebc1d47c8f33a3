"""What a placement's radios achieve: the best signal at each place, and each link's profile."""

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


def signal_map(
    deployment: Deployment, placement: np.ndarray, in_time: Callable[[], bool] = lambda: True
) -> SignalMap | None:
    """The best signal from the sensors that count, or None once `in_time` gives False."""
    radio, ground = deployment.sensing.radio, deployment.ground
    assert radio
    stride = _stride(deployment, int(np.concatenate(deployment.counts(placement)).sum()))
    counts = ground.counts[stride // 2 :: stride, stride // 2 :: stride]
    y, x = (np.array(np.nonzero(counts)) + 0.5) * stride * ground.cell
    if (strongest := _strongest(deployment, placement, x, y, in_time)) is None:
        return None
    dbm, served_by = np.full(counts.shape, np.nan), np.full(counts.shape, -1)
    dbm[counts], served_by[counts] = strongest
    return SignalMap(dbm, served_by, stride * ground.cell, radio.sensitivity + radio.allowance)


def margins_at(
    deployment: Deployment, placement: np.ndarray, xy: np.ndarray, in_time: Callable[[], bool]
) -> np.ndarray | None:
    """The dB that the strongest sensor has to spare at each point, or NaN if none is heard.

    It is None if the points would take longer than the largest map, or once `in_time` gives False.
    """
    radio, sensors = deployment.sensing.radio, len(deployment.all_sensors(placement))
    assert radio
    if _work(deployment, sensors) * len(xy) > deployment.ground.counts.sum():
        return None
    x, y = xy.T.copy()
    if (strongest := _strongest(deployment, placement, x, y, in_time)) is None:
        return None
    return strongest[0] - radio.sensitivity - radio.allowance


def _strongest(
    deployment: Deployment,
    placement: np.ndarray,
    x: np.ndarray,
    y: np.ndarray,
    in_time: Callable[[], bool],
) -> tuple[np.ndarray, np.ndarray] | None:
    """At each point, the best level from the sensors that count and its sensor, or NaN and -1."""
    radio, paths = deployment.sensing.radio, deployment.detector.paths
    assert radio and paths
    sensors = deployment.detector.as_detecting(deployment.all_sensors(placement))
    counting = np.flatnonzero(np.concatenate(deployment.counts(placement)))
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
    return np.where(servers >= 0, best, np.nan), servers


def signal_seconds(deployment: Deployment, sensors: int) -> float:
    """Roughly how long `signal_map` takes for that many sensors."""
    return _MOST_SECONDS * min(_work(deployment, sensors), 1.0)


def link_profile(deployment: Deployment, one: np.ndarray, other: np.ndarray) -> np.ndarray | None:
    """What lies between two nodes that link by radio, or None if there is no terrain.

    It has a row for each step along the path: the ground, raised by the Earth's curve, the straight
    line between the antennas, and the radius of the first Fresnel zone.
    """
    assert deployment.rules and deployment.rules.link_radio
    radio, a, b = deployment.rules.link_radio, _antenna(one), _antenna(other)
    if not radio.has_terrain:
        return None
    heights, span = deployment.detector.paths_of(radio).profile_between(a, b)
    along = np.linspace(0, span, len(heights))
    product = along * (span - along)
    line = np.linspace(heights[0] + a[2], heights[-1] + b[2], len(heights))
    fresnel = np.sqrt(LIGHT / radio.frequency * product / max(span, 1e-9))
    bulge = radio.curvature * product / (2 * EARTH_RADIUS)
    return np.column_stack([heights + bulge, line, fresnel])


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
