"""Converting points and bearings between a field's local metres and its files' coordinates."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from wsnlab.sites import _gis

# A direction is followed for so many metres, to see where it leads in the other system.
_STEP = 10.0
# Bearings are written with two decimals. One that is read back this near a whole degree was one.
_DECIMALS, _ROUNDING = 2, 0.0052
# Degrees that a user wrote with up to so many decimals come back from a projection off by at most
# this much, which is a few nanometres. They are restored, so that 52.055 is not 52.05499999999999.
_WRITTEN_DECIMALS, _PROJECTION_ERROR = 9, 5e-14


@dataclass(frozen=True)
class Frame:
    """Where a field lies: its local point is at `origin + local / unit` on a map plane.

    Result stores keep these fields, so their names and meanings are fixed.

    Attributes:
        crs: The site files' coordinate system. None for a plan with no place on Earth.
        projection: The plane as a PROJ string, when `crs` is in degrees or distorts distances.
            None when `crs` itself is the plane.
        origin_x, origin_y: The field's south-west corner on the plane.
        unit: Metres in one unit of the plane.
        offset_x, offset_y: For a site in degrees whose field was cut from a larger one, its corner
            in the larger one's metres. Users see those, so that a cut moves none of their numbers.
    """

    crs: str | None = None
    projection: str | None = None
    origin_x: float = 0.0
    origin_y: float = 0.0
    unit: float = 1.0
    offset_x: float = 0.0
    offset_y: float = 0.0

    @property
    def geographic(self) -> bool:
        """Whether the site was given in degrees."""
        return self.crs is not None and _gis.in_degrees(self.crs)

    def to_user(self, xy: ArrayLike) -> np.ndarray:
        """Local points in the files' own coordinates. A site in degrees keeps local metres."""
        points = np.array(xy, dtype=float)
        if not self.geographic:
            return self.to_crs(points, self.crs)
        return points + np.array([self.offset_x, self.offset_y]) if points.size else points

    def from_user(self, xy: np.ndarray) -> np.ndarray:
        """The inverse of `to_user`, for points of shape (n, 2)."""
        if self.geographic:
            return xy - (self.offset_x, self.offset_y)
        return self.from_crs(xy, self.crs)

    def to_lonlat(self, xy: ArrayLike) -> np.ndarray | None:
        """Local points as WGS 84 longitude and latitude, or None for a site in plain metres."""
        if self.crs is None:
            return None
        degrees = self.to_crs(xy, _gis.WGS84)
        written = degrees.round(_WRITTEN_DECIMALS)
        return np.where(np.abs(degrees - written) < _PROJECTION_ERROR, written, degrees)

    def from_lonlat(self, lonlat: np.ndarray) -> np.ndarray:
        """The inverse of `to_lonlat`, for a site that is not in plain metres."""
        return self.from_crs(lonlat, _gis.WGS84)

    def to_crs(self, xy: ArrayLike, crs: str | None) -> np.ndarray:
        """Local points in a coordinate system; None stands for the plane."""
        points = np.asarray(xy, dtype=float)
        result = points.reshape(-1, 2) / self.unit + (self.origin_x, self.origin_y)
        if crs and (plane := self.projection or self.crs):
            result = _gis.transform(result, plane, crs)
        return result.reshape(points.shape) if points.size else result

    def from_crs(self, xy: np.ndarray, crs: str | None) -> np.ndarray:
        """The inverse of `to_crs`, for points of shape (n, 2)."""
        if crs and (plane := self.projection or self.crs):
            xy = _gis.transform(xy, crs, plane)
        return (xy - (self.origin_x, self.origin_y)) * self.unit

    def grid_bearings(self, xy: np.ndarray, bearings: np.ndarray) -> np.ndarray:
        """Turn bearings from true north, at local points, into degrees from the y axis."""
        if self.crs is None or not len(xy):
            return bearings
        starts, known = self.to_crs(xy, _gis.WGS84), np.nan_to_num(bearings)
        ends = _gis.geodesics().fwd(*starts.T, known, np.full(len(xy), _STEP))[:2]
        steps = self.from_lonlat(np.column_stack(ends)) - self.from_lonlat(starts)
        turned = np.degrees(np.arctan2(*steps.T))
        turned = np.where(np.abs(turned - turned.round()) < _ROUNDING, turned.round(), turned)
        return np.where(np.isnan(bearings), np.nan, turned % 360)

    def true_bearings(self, xy: np.ndarray, bearings: np.ndarray) -> np.ndarray:
        """The inverse of `grid_bearings`. On a plan with no place on Earth, north is up."""
        if self.crs is None or not len(xy):
            return bearings
        angles = np.radians(np.nan_to_num(bearings))
        ends = xy + _STEP * np.column_stack([np.sin(angles), np.cos(angles)])
        lonlat = np.hstack([self.to_crs(points, _gis.WGS84) for points in (xy, ends)])
        turned = np.round(_gis.geodesics().inv(*lonlat.T)[0], _DECIMALS) % 360
        return np.where(np.isnan(bearings), np.nan, turned.round(_DECIMALS))

    def moved(self, east: float, north: float) -> "Frame":
        """The frame of a field that starts so many metres further on."""
        x, y = self.origin_x + east / self.unit, self.origin_y + north / self.unit
        frame = replace(self, origin_x=x, origin_y=y)
        if self.geographic:
            return replace(frame, offset_x=self.offset_x + east, offset_y=self.offset_y + north)
        return frame

    def reprojects(self, crs: str | None) -> bool:
        """Whether reaching the field from `crs` takes more than a shift and a change of unit."""
        return crs is not None and crs != (self.projection or self.crs)
