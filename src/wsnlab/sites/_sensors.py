"""Completing the rows of sensors: from their types, and with bearings on the field's own grid."""

import numpy as np

from wsnlab._errors import InputError
from wsnlab.sites import _gis
from wsnlab.sites._coordinates.frame import Frame
from wsnlab.sites._layers import Positions
from wsnlab.sites._site import SiteRequest


def with_type_traits(sensors: Positions, request: SiteRequest) -> Positions:
    """The sensors with the radius, mast and field of view of their types, where a row has none."""
    known = {kind.name: kind for kind in request.types}
    types = [known.get(name) for name in sensors.types or ()]
    if not any(types):
        return sensors
    view = (request.field_of_view or 360.0) if request.has_cameras else None
    for meaning, usual in (("radius", None), ("mast", None), ("field_of_view", view)):
        values = [kind and getattr(kind, meaning) for kind in types]
        values = [usual if kind and v is None else v for kind, v in zip(types, values, strict=True)]
        if any(value is not None for value in values):
            own = sensors.column(meaning)
            sensors = sensors.with_column(
                meaning, np.where(np.isnan(own), np.array(values, float), own)
            )
    return sensors


def with_mast_in_metres(sensors: Positions) -> Positions:
    """A mast that is the geometry's Z has the unit of its x and y, if that is a length."""
    if not sensors.z or sensors.sources.get("mast") != sensors.z:
        return sensors
    unit = sensors.unit or sensors.plan_unit
    if sensors.crs and not _gis.in_degrees(sensors.crs):
        unit = _gis.metres_per_unit(sensors.crs)
    return sensors.with_column("mast", sensors.column("mast") * unit)


def with_grid_bearings(sensors: Positions, local: np.ndarray, frame: Frame) -> Positions:
    """The sensors, which stand at these local points, with bearings from the field's y axis."""
    if "bearing" not in sensors.numbers:
        return sensors
    return sensors.with_column("bearing", frame.grid_bearings(local, sensors.column("bearing")))


def check_aim(static: Positions) -> None:
    """Refuse fields of view in a file that has nothing which could be their bearings."""
    cameras = static.column("field_of_view") < 360
    may_have = "bearing" in static.sources or "bearing" in static.settled
    may_have = may_have or any(c.values and not c.explained for c in static.unused)
    if "field_of_view" in static.sources and cameras.any() and not may_have:
        place = static.places[int(cameras.argmax())]
        raise InputError(f"{place}: this static sensor has a field of view, but no bearing.")


def static_traits(static: Positions) -> np.ndarray:
    """`Site.static_traits`. A sensor with no bearing sees all round, whatever its field of view."""
    views, unaimed = static.column("field_of_view"), np.isnan(static.column("bearing"))
    return static.with_column(
        "field_of_view", np.where(unaimed & (views < 360), np.nan, views)
    ).traits
