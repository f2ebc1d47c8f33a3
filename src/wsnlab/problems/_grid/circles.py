"""Converting circles and sinks that were given in degrees, and warning of circles off the field."""

import logging
from typing import TypeVar

import numpy as np

from wsnlab.problems._grid.keys import Circle, GridKeys
from wsnlab.problems._keys import NetworkKeys
from wsnlab.sites import Site

log = logging.getLogger("wsnlab")

G = TypeVar("G", bound=GridKeys)
N = TypeVar("N", bound=NetworkKeys)
# Numbers with more than two decimals are degrees if, read so, they are within so many metres of the
# field.
_NEARBY = 50_000


def with_circles_placed(keys: G, site: Site) -> G:
    """The keys, with every circle and sink in the coordinates that `Frame.to_user` gives."""
    for key in ("obstacle", "preferred"):
        given = getattr(keys, key)
        placed = tuple(_placed_circle(c, site, f"{key}[{n}]") for n, c in enumerate(given, 1))
        if placed != given:
            keys = keys.model_copy(update={key: placed})
    return with_sinks_placed(keys, site)


def with_sinks_placed(keys: N, site: Site) -> N:
    """The keys, with every sink in the coordinates that `Frame.to_user` gives."""
    given = keys.sink
    if keys.link and isinstance(given, tuple):
        sinks = tuple(
            (*_placed_point(x, y, keys.link_length, site, "sink", ""), *z) for x, y, *z in given
        )
        if sinks != given:
            keys = keys.model_copy(update={"sink": sinks})
    return keys


def _placed_circle(circle: Circle, site: Site, name: str) -> Circle:
    """The circle with its centre in the site's coordinates. Warns if it misses the field."""
    size = f", with a radius of {circle.radius:g} m"
    x, y = _placed_point(circle.x, circle.y, circle.radius, site, name, size)
    if not _distance_to_field(site.frame.from_user(np.array([[x, y]])), site) < circle.radius:
        cause = "problem.%s: (%.10g, %.10g) lies outside the field, so the circle has no effect."
        log.warning(cause, name, circle.x, circle.y)
    return circle.model_copy(update={"x": x, "y": y})


def _placed_point(
    x: float, y: float, radius: float, site: Site, name: str, remark: str
) -> tuple[float, float]:
    """A point in the site's coordinates, converted with a warning if it seems to be in degrees.

    It is tried as longitude and latitude, in both orders. The nearer reading is taken if it is
    within `radius` of the field, or within `_NEARBY` for numbers with many decimals. `name` and
    `remark` go into the warning.
    """
    frame = site.frame
    given = np.array([[x, y]])
    many_decimals = (given != given.round(2)).any()
    readings = []
    for order, lonlat in (("longitude, latitude", given), ("latitude, longitude", given[:, ::-1])):
        if frame.crs and abs(lonlat[0, 0]) <= 360 and abs(lonlat[0, 1]) <= 90:
            xy = frame.from_lonlat(lonlat)
            readings.append((_distance_to_field(xy, site), order, xy))
    gap, order, xy = min(readings, key=lambda reading: reading[0], default=(np.inf, "", given))
    if gap < radius or (many_decimals and gap < _NEARBY):
        log.warning("problem.%s: (%.10g, %.10g) was read as %s%s.", name, x, y, order, remark)
        x, y = frame.to_user(xy)[0].tolist()
    return x, y


def _distance_to_field(xy: np.ndarray, site: Site) -> float:
    """How far a local point is from the field."""
    beyond = np.maximum(np.maximum(-xy[0], xy[0] - (site.width, site.height)), 0)
    return float(np.nan_to_num(np.hypot(*beyond), nan=np.inf))
