"""Completing sensors' rows: with their types' traits, and with bearings on the field's grid."""

import numpy as np

from wsnlab._errors import InputError
from wsnlab.sites import _gis
from wsnlab.sites._columns.column_names import unit_of
from wsnlab.sites._columns.labels import holds_amounts, holds_directions
from wsnlab.sites._coordinates.frame import Frame
from wsnlab.sites._layers import Positions
from wsnlab.sites._site import SensorType, SiteRequest


def with_type_traits(sensors: Positions, request: SiteRequest) -> Positions:
    """The sensors with the radius, mast and field of view of their types, where a row has none."""
    known = {sensor_type.name: sensor_type for sensor_type in request.types}
    types = [known.get(name) for name in sensors.types or ()]
    if not any(types):
        return sensors
    for meaning in ("radius", "mast", "field_of_view"):
        values = [_trait_of_type(sensor_type, meaning, request) for sensor_type in types]
        if any(value is not None for value in values):
            own = sensors.column(meaning)
            sensors = sensors.with_column(
                meaning, np.where(np.isnan(own), np.array(values, float), own)
            )
    return sensors


def _trait_of_type(
    sensor_type: SensorType | None, meaning: str, request: SiteRequest
) -> float | None:
    """A type's value. Among cameras, a type with no field of view has the study's, or else 360."""
    if sensor_type is None:
        return None
    value = getattr(sensor_type, meaning)
    if value is None and meaning == "field_of_view" and request.has_cameras:
        return request.field_of_view or 360.0
    return value


def with_mast_in_metres(sensors: Positions) -> Positions:
    """Convert masts that were read from the geometries' Z, which has the unit of x and y."""
    if not sensors.z or sensors.sources.get("mast") != sensors.z:
        return sensors
    return sensors.with_column("mast", sensors.column("mast") * _metres_in_unit(sensors))


def with_grid_bearings(sensors: Positions, local: np.ndarray, frame: Frame) -> Positions:
    """Turn bearings from true north into bearings from the y axis, at the `local` points."""
    if "bearing" not in sensors.numbers:
        return sensors
    return sensors.with_column("bearing", frame.grid_bearings(local, sensors.column("bearing")))


def check_aim(static: Positions) -> None:
    """Refuse fields of view in a file that has nothing which could be their bearings."""
    cameras = static.column("field_of_view") < 360
    may_have_bearings = (
        "bearing" in static.sources
        or "bearing" in static.settled
        or any(column.values and not column.explained for column in static.unused)
        or any(holds_amounts(label) or holds_directions(label) for label in static.doubtful_labels)
    )
    if "field_of_view" in static.sources and cameras.any() and not may_have_bearings:
        place = static.places[int(cameras.argmax())]
        raise InputError(f"{place}: this static sensor has a field of view, but no bearing.")


def static_traits(static: Positions) -> np.ndarray:
    """The rows of `Site.static_traits`: radius, mast, bearing and field of view.

    A sensor with no bearing sees all round, so its field of view is dropped.
    """
    views, unaimed = static.column("field_of_view"), np.isnan(static.column("bearing"))
    return static.with_column(
        "field_of_view", np.where(unaimed & (views < 360), np.nan, views)
    ).traits


def z_of(points: Positions, depth: float) -> np.ndarray:
    """The z of a file's points in metres, in a volume that is so deep. Raises `InputError`."""
    z, column = points.column("height"), points.sources.get("height")
    if column is None:
        raise InputError(
            f"{points.path} has no column z, which a volume needs. If another column holds it, "
            'say which in its `columns`, as in columns = { z = "altitude" }.'
        )
    if _metres_in_unit(points) != 1 and not (points.ours or unit_of(str(column))):
        raise InputError(
            f"{points.path}: x and y are not in metres, so z must name its unit, as in z (ft)."
        )
    if not (inside := z <= depth).all():
        at = int(inside.argmin())
        fault = "is blank" if np.isnan(z[at]) else f"is {z[at]:g}, past the depth of {depth:g} m"
        raise InputError(f"{points.places[at]}: z {fault}.")
    return z


def _metres_in_unit(points: Positions) -> float:
    """The length of the unit that a file's x and y were given in. For degrees it is 1."""
    if points.crs and not _gis.in_degrees(points.crs):
        return _gis.metres_per_unit(points.crs)
    return points.unit or points.plan_unit
