"""Choosing the map projection on which a site is laid out, so that its distances are true."""

import logging

import numpy as np

from wsnlab._errors import InputError
from wsnlab.sites import _gis
from wsnlab.sites._coordinates.frame import Frame
from wsnlab.sites._layers import FileLayer

log = logging.getLogger("wsnlab")

# Relative errors of distance. The manual promises 0.5%, and both limits leave room under that for
# the points between those that are measured.
_KEEP_OWN_PLANE = 0.003
_MOST_DISTORTION = 0.0045


def choose_plane(layers: list[FileLayer]) -> Frame:
    """A frame for layers whose systems are settled, with its origin still to be set.

    Projected files keep their own plane if it is true to scale at the site, and shows it neither
    mirrored nor upside down. Otherwise the plane is a transverse Mercator projection centred on it.
    """
    systems = [layer.crs for layer in layers if layer.crs]
    if not systems:
        return Frame(unit=layers[0].plan_unit if layers else 1.0)
    crs = next((system for system in systems if not _gis.in_degrees(system)), systems[0])
    lonlat = np.concatenate([_lonlat(layer) for layer in layers])
    lonlat = _gis.unwrap(lonlat, lonlat[0, 0])
    sample = lonlat[[*lonlat.argmin(axis=0), *lonlat.argmax(axis=0)]]
    centre = (lonlat.min(axis=0) + lonlat.max(axis=0)) / 2
    if not _gis.in_degrees(crs):
        own = Frame(crs=crs, unit=_gis.metres_per_unit(crs))
        points = own.from_crs(np.vstack([sample, centre]), _gis.WGS84)
        if _distortion(own, points) <= _KEEP_OWN_PLANE and _is_upright(own, points[-1]):
            return own
    longitude, latitude = (centre[0] + 180) % 360 - 180, centre[1]
    projection = f"+proj=tmerc +lat_0={latitude:.6f} +lon_0={longitude:.6f} +datum=WGS84 +units=m"
    frame = Frame(crs=crs, projection=projection)
    check_flat(frame, frame.from_crs(sample, _gis.WGS84), layers)
    return frame


def check_flat(frame: Frame, points: np.ndarray, layers: list[FileLayer]) -> None:
    """Refuse a site on which distances near the local `points` are too far from geodesic ones."""
    if frame.crs is None:
        return
    near = bool((np.abs(points) < 1e8).all()) and np.ptp(points, axis=0).max() < 2e6
    if not (near and _distortion(frame, points) <= _MOST_DISTORTION):
        extents = "; ".join(
            "{} runs from ({:.7g}, {:.7g}) to ({:.7g}, {:.7g})".format(
                layer.path, *layer.xy.min(axis=0), *layer.xy.max(axis=0)
            )
            for layer in layers
        )
        raise InputError(
            f"The site is too large to be flat within 0.5%: {extents}. Look for a stray point or "
            'for swapped latitude and longitude. If these are metres, set crs = "local".'
        )


def _is_upright(frame: Frame, point: np.ndarray) -> bool:
    """Whether, at a local point, east lies clockwise of north, and north is not at the bottom."""
    north, east = frame.grid_bearings(np.array([point, point]), np.array([0.0, 90.0]))
    return bool((east - north) % 360 < 180 and not 135 < north < 225)


def _lonlat(layer: FileLayer) -> np.ndarray:
    lonlat = _gis.transform(layer.xy, layer.crs or _gis.WGS84, _gis.WGS84)
    if not np.isfinite(lonlat).all():
        raise InputError(f"{layer.path}: its coordinates are impossible in {layer.crs}.")
    return lonlat


def _distortion(frame: Frame, points: np.ndarray) -> float:
    """The largest relative error of a short step from any of the points, in four directions."""
    if not np.isfinite(points).all():
        return np.inf
    angles = np.radians([0, 45, 90, 135])
    steps = np.column_stack([np.cos(angles), np.sin(angles)])
    starts = frame.to_crs(np.repeat(points, len(steps), axis=0), _gis.WGS84)
    ends = frame.to_crs((points[:, None] + 10 * steps).reshape(-1, 2), _gis.WGS84)
    lengths = _gis.geodesics().inv(*starts.T, *ends.T)[2]
    return float(np.nan_to_num(np.abs(lengths / 10 - 1), nan=np.inf).max())
