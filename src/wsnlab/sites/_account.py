"""The account of a site: a line on how each file was read, and warnings on what was left out."""

import logging
from collections.abc import Callable

import numpy as np

from wsnlab._wording import counted, percent
from wsnlab.sites import _gis
from wsnlab.sites._field.grid import Field
from wsnlab.sites._field.ground import SitePolygons
from wsnlab.sites._layers import FileLayer, Positions, Raster
from wsnlab.sites._numbers import unit_name
from wsnlab.sites._site import Site, SiteRequest

log = logging.getLogger("wsnlab")

_NOTICEABLE_TURN = 1.0  # degrees

# A listener is called with the study's key for a file, such as "static", and the line about it.
Listener = Callable[[str, str], None]


def describe(layer: FileLayer, plain: str = "plain metres") -> str:
    """One line on a file's format, size, coordinate system, and used and unused columns.

    `plain` is what to call the coordinates of a file that has no coordinate system.
    """
    system, names = plain, {} if isinstance(layer, Raster) else {"height": "z"}
    if layer.unit and (layer.unit != 1 or layer.plan_unit != 1):
        system = f"plain {unit_name(layer.unit)}, {layer.unit_basis}"
    elif layer.plan_unit != 1:
        system = f"plain {unit_name(layer.plan_unit)}"
    if layer.crs and _gis.in_degrees(layer.crs):
        system = f"degrees, {_gis.title(layer.crs)}, {layer.basis}"
        names |= {"x": "longitude", "y": "latitude"}
    elif layer.crs:
        system = f"{_gis.title(layer.crs)}, {layer.basis}"
    uses = ", ".join(f"{names.get(use, use)} from {label}" for use, label in layer.uses.items())
    parts = [layer.form, system, uses]
    if unused := [c.label for c in layer.unused if c.label not in layer.uses.values()]:
        parts.append(f"not used: {', '.join(unused)}")
    return "; ".join(part for part in parts if part)


def describe_heights(raster: Raster, lowest: float, highest: float) -> str:
    """The range of the file's heights at the field, and the unit that they were read in."""
    low, high = (f"{round(height, 1):z,.10g}" for height in (lowest, highest))
    return f"heights from {low} to {high} m, {raster.vertical}"


def describe_field(site: Site, gridded: bool) -> str:
    """The field's size and, where files shape it, the area that is to be covered."""
    text = f"{round(site.width, 1):,.10g} x {round(site.height, 1):,.10g} m"
    if not gridded:
        return text
    text += f" in cells of {site.cell:.4g} m"
    if (usable := _usable(site)) is not None and not usable.all():
        area = float(usable.sum()) * site.cell**2
        text += f", with {area / 1e6:,.2f} km²" if area >= 1e6 else f", with {area:,.0f} m²"
        text += " of ground"
    middle = np.array([[site.width, site.height]]) / 2
    north = (site.frame.grid_bearings(middle, np.zeros(1))[0] + 180) % 360 - 180
    if abs(north) >= _NOTICEABLE_TURN:
        text += (
            f"; true north is {abs(north):.0f}° {'right' if north > 0 else 'left'} of its y axis"
        )
    return text


def _usable(site: Site) -> np.ndarray | None:
    """The cells that are inside the polygons and have a height. None stands for all cells."""
    if site.elevation is None:
        return site.inside
    known = ~np.isnan(site.elevation)
    return known if site.inside is None else known & site.inside


def warn_left_out(site: Site, request: SiteRequest, static: Positions | None) -> None:
    """Warn of the share of the site that is not scored, being off the field or of no height."""
    field = Field(site.width, site.height, site.cell, site.frame)
    off = blank = 0.0
    if site.boundary_rings:
        off = SitePolygons.from_rings(site.boundary_rings, site.obstacle_rings).share_outside(field)
    if site.elevation is not None:
        unknown = np.isnan(site.elevation)
        blank = (1 - off) * float((unknown if site.inside is None else unknown[site.inside]).mean())
        if static and site.static is not None:
            _warn_blind(static, unknown[field.cells_of(site.static)])
    edge = "outside `width` and `height`"
    if not request.width:
        edge = f"off {request.elevation or 'the field'}"
    causes = [(off, f"lies {edge}"), (blank, f"has no height in {request.elevation}")]
    causes = [(share, cause) for share, cause in causes if share]
    if site.demand is None and causes:
        parts = " and ".join(f"{percent(share)} {cause}" for share, cause in causes)
        log.warning(
            "%s of the site is left out, and the coverage is a share of the rest: %s.",
            percent(off + blank).capitalize(),
            parts if len(causes) > 1 else f"that part {causes[0][1]}",
        )


def warn_of_demand(site: Site, layer: Positions, xy: np.ndarray) -> None:
    """Warn of points of demand that count although outside the boundary or without a height."""
    ground, faults = SitePolygons.from_rings(site.boundary_rings, ()), {}
    faults["is outside the boundary, but counts all the same"] = ~ground.in_boundary(xy)
    if site.elevation is not None:
        cells = Field(site.width, site.height, site.cell, site.frame).cells_of(xy)
        faults["has no height, so nothing can cover it"] = np.isnan(site.elevation[cells])
    for fault, at in faults.items():
        if at.any():
            place, count = layer.places[int(at.argmax())], counted(int(at.sum()), "point")
            log.warning("%s: this point of demand %s (%s in all).", place, fault, count)


def _warn_blind(static: Positions, blind: np.ndarray) -> None:
    """Warn of the static sensors, marked in `blind`, that stand where the height is not known."""
    if blind.any():
        log.warning(
            "%s: the height there is not known, so it detects nothing (%s in all).",
            static.places[int(blind.argmax())],
            counted(int(blind.sum()), "static sensor"),
        )
