"""A placement's map, in the form from which placement.html and placement.kml are both written."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wsnlab.problems.layers import Layer
from wsnlab.sites import Frame


@dataclass(frozen=True, eq=False)
class Sheet:
    """A whole map. `layers` run from the top down, and `notes` are sentences for its reader.

    `account` is the result in words. `width` and `height` are the field's, in metres, and `frame`
    says where it lies on Earth. `base_map` is the address of the user's own tiles, if any.
    """

    title: str
    account: str
    notes: Sequence[str]
    width: float
    height: float
    frame: Frame
    layers: Sequence[Layer]
    base_map: str | None = None


def lonlat(frame: Frame, xy: np.ndarray) -> np.ndarray:
    """Longitude and latitude, with no jump on a site that spans the 180th meridian."""
    points = frame.to_lonlat(np.vstack([(0.0, 0.0), xy]))
    if points is None:
        raise ValueError("the site has no coordinate system")
    points[:, 0] += 360 * np.round((points[0, 0] - points[:, 0]) / 360)
    return points[1:]
