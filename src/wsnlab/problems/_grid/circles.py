"""Circles that were given in degrees, or that miss the field."""

import logging
from typing import TypeVar

import numpy as np

from wsnlab.problems._grid.keys import Circle, GridKeys
from wsnlab.sites import Site

log = logging.getLogger("wsnlab")

G = TypeVar("G", bound=GridKeys)
_NEARBY = 50_000  # metres: so near the field, and with three decimals, numbers are degrees


def with_circles_placed(problem: G, site: Site) -> G:
    """The problem, with every circle in the coordinates that `Frame.to_user` gives."""
    for key in ("obstacle", "preferred"):
        given = getattr(problem, key)
        placed = tuple(_placed(c, site, f"{key}[{n}]") for n, c in enumerate(given, 1))
        if placed != given:
            problem = problem.model_copy(update={key: placed})
    return problem


def _placed(circle: Circle, site: Site, name: str) -> Circle:
    given, frame = np.array([[circle.x, circle.y]]), site.frame
    shown = f"problem.{name}: ({circle.x:.10g}, {circle.y:.10g})"
    local = frame.from_user(given)
    fine = (given != given.round(2)).any()
    readings = [
        (_gap(xy := frame.from_lonlat(lonlat), site), order, xy)
        for order, lonlat in (
            ("longitude, latitude", given),
            ("latitude, longitude", given[:, ::-1]),
        )
        if frame.crs and abs(lonlat[0, 0]) <= 360 and abs(lonlat[0, 1]) <= 90
    ]
    gap, order, xy = min(readings, key=lambda reading: reading[0], default=(np.inf, "", local))
    if gap < circle.radius or (fine and gap < _NEARBY):
        log.warning("%s was read as %s, with a radius of %g m.", shown, order, circle.radius)
        local, (x, y) = xy, frame.to_user(xy)[0].tolist()
        circle = circle.model_copy(update={"x": x, "y": y})
    if not _gap(local, site) < circle.radius:
        log.warning("%s lies outside the field, so the circle has no effect.", shown)
    return circle


def _gap(xy: np.ndarray, site: Site) -> float:
    """How far a local point is from the field."""
    beyond = np.maximum(np.maximum(-xy[0], xy[0] - (site.width, site.height)), 0)
    return float(np.nan_to_num(np.hypot(*beyond), nan=np.inf))
