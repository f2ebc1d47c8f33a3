"""Reading a placement that is to be scored, and bringing it onto a site that is loaded.

The *field* is the site's rectangle, in metres from its south-west corner, and positions in those
metres are *local*. The site's `Frame` converts between them and the user's coordinates. The file's
coordinate system is worked out first. Its positions are then made local, and last checked against
the places where a sensor may stand.
"""

import logging
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from wsnlab._errors import InputError
from wsnlab._wording import and_others
from wsnlab.sites._account import Listener, describe
from wsnlab.sites._columns.defaults import warn_of_defaults
from wsnlab.sites._coordinates.second_pair import warn_of_disagreement
from wsnlab.sites._coordinates.systems import (
    check_degrees,
    check_unit,
    datum_of,
    fits_degrees,
    swapped,
)
from wsnlab.sites._field.fine_detail import allowed_rings, has_polygons
from wsnlab.sites._field.grid import Field
from wsnlab.sites._field.ground import SitePolygons
from wsnlab.sites._field.room import WIDENING, near_to, on_lines
from wsnlab.sites._layers import FileLayer, Positions
from wsnlab.sites._named_candidates import NamedCandidates, read_named_candidates
from wsnlab.sites._numbers import length_in
from wsnlab.sites._placement_file import PlacementFile
from wsnlab.sites._sensors import with_grid_bearings, with_mast_in_metres, z_of
from wsnlab.sites._site import Site, SiteRequest
from wsnlab.sites._tables.cells import CellTable
from wsnlab.sites._unlocated import without_zeros

log = logging.getLogger("wsnlab")

# In metres: two positions this close are the same place, and a conversion may move one so far.
_AGREEMENT, _ROUNDING = 0.01, 1e-7


def read_placement(
    path: Path | str | CellTable,
    site: Site,
    request: SiteRequest,
    *,
    check: Callable[[np.ndarray], Sequence[str | None]] | None = None,
    tell: Listener | None = None,
    wanted: Collection[str] = (),
    role: str = "mobile",
    anywhere: bool = False,
) -> Positions:
    """Read a placement's sensors, of which there may be none, in the field's metres.

    The file is in the coordinates that `Frame.to_user` gives, or in degrees. A row may name a
    candidate site instead. Of one of wsnlab's own exports only the rows of that `role` are read.

    Args:
        check: Gives, for each local position, a further reason to refuse it, or None.
        tell: Is called with "placement" and a line on how the file was read.
        wanted: The meanings of the columns to read besides the position, such as "bearing".
        anywhere: Whether a position where no sensor may stand gets only a warning.

    Raises:
        InputError: A position is outside the field or the boundary, in an obstacle, or refused.
    """
    file = PlacementFile.open(Path(path) if isinstance(path, str) else path, request)
    if named := read_named_candidates(file, site, wanted):
        positions, xy = _at_candidates(file, named, site, request, wanted, role)
    else:
        positions, xy = _at_coordinates(file, site, request, wanted, role)
    if len(xy) == 0:
        return positions
    warn_of_defaults("placement", positions, request, wanted)

    further = check(xy) if check else [None] * len(xy)
    verdicts = zip(_faults(site, xy, request.setback), further, strict=True)
    faults = [
        f"{place}: no sensor may stand at ({x:.10g}, {y:.10g}): {reason.rstrip('.')}."
        for place, (x, y), reasons in zip(positions.places, positions.xy, verdicts, strict=True)
        if (reason := reasons[0] or reasons[1])
    ]
    if faults and not anywhere:
        raise InputError(faults[0])
    if faults:
        log.warning("%s It was taken as it stands%s.", faults[0], and_others(len(faults)))
    if tell:
        tell("placement", describe(positions, "the site's coordinates"))
    return with_grid_bearings(with_mast_in_metres(replace(positions, xy=xy)), xy, site.frame)


def _at_coordinates(
    file: PlacementFile, site: Site, request: SiteRequest, wanted: Collection[str], role: str
) -> tuple[Positions, np.ndarray]:
    """The rows of a placement that gives coordinates, and their local positions."""
    field = Field(site.width, site.height, site.cell, site.frame)
    # A file with both degrees and x, y is read by its degrees, and `planar` is its x and y.
    positions, planar = file.read_both_ways(wanted)
    if planar and site.frame.crs is None:
        positions, planar = planar, None
    positions = _rows_of_role(positions, role)
    if len(positions.xy) == 0:
        return positions, positions.xy
    positions = _without_zeros(_with_system(positions, field, request), field)
    xy = _local(positions, field)
    if planar:
        # An export's x and y are exact, but only its degrees hold on a field laid out otherwise.
        exact = _local(_rows_of_role(planar, role), field)
        if exact.shape == xy.shape and np.allclose(exact, xy, rtol=0, atol=_AGREEMENT):
            xy = exact
    if request.depth:
        z_of(positions, request.depth)
    xy = field.admit(_snapped_to_lattice(xy, site), positions)
    warn_of_disagreement(positions, xy, site.frame, on_this_field=True)
    return positions, xy


def _at_candidates(
    file: PlacementFile,
    named: NamedCandidates,
    site: Site,
    request: SiteRequest,
    wanted: Collection[str],
    role: str,
) -> tuple[Positions, np.ndarray]:
    """The rows of a placement in which some go by a candidate's name, and their local positions."""
    positions = _rows_of_role(named.rows, role)
    xy = positions.xy.copy()
    if named.rest:
        rest = replace(file, content=named.rest)
        others, their_xy = _at_coordinates(rest, site, request, wanted, role)
        xy[np.isin(positions.places, others.places)] = their_xy
        uses = {**others.uses, **positions.uses}
        positions = replace(positions, uses=uses, crs=others.crs, basis=others.basis)
    located = np.flatnonzero(~np.isnan(xy[:, 0]))
    return replace(positions.only(located), xy=site.frame.to_user(xy[located])), xy[located]


def _without_zeros(positions: Positions, field: Field) -> Positions:
    """Drop the rows at (0, 0), which stand for no location, unless the field lies there."""
    frame = field.frame
    if frame.crs is None or (positions.crs is None and frame.geographic):
        return positions
    corners = np.array([(0, 0), (0, 1), (1, 0), (1, 1)]) * (field.width, field.height)
    stated = replace(positions, crs=positions.crs or frame.crs)
    if field.holds(frame.from_crs(np.zeros((1, 2)), stated.crs)).any():
        return positions
    site = FileLayer(
        path=positions.path, form="", xy=frame.to_crs(corners, frame.crs), crs=frame.crs
    )
    return replace(without_zeros(stated, [site]), crs=positions.crs)


def _snapped_to_lattice(xy: np.ndarray, site: Site) -> np.ndarray:
    """Undo the rounding error that map coordinates add to a position on a search's lattice.

    The lattice is the points at which a search puts sensors, all at multiples of 1/1024 of a cell.
    A nanometre matters, since it decides a whole row of cells that lies along the edge of a field
    of view.
    """
    if not (site.frame.crs or site.frame.origin_x or site.frame.origin_y):
        return xy
    step = site.cell / 1024
    with np.errstate(invalid="ignore"):
        nearest = np.rint(xy / step) * step
        return np.where(np.abs(xy - nearest) < min(_ROUNDING, step / 100), nearest, xy)


def _faults(site: Site, xy: np.ndarray, setback: float) -> np.ndarray:
    """For each position, why the site's polygons forbid it, or else "".

    On a site with candidate sites the polygons forbid nothing.
    """
    ground = SitePolygons.from_rings(site.boundary_rings, site.obstacle_rings)
    if site.candidates is not None:
        return np.full(len(xy), "")
    if site.allowed_lines is not None:
        within = on_lines(site.allowed_lines, xy)
        if site.room_rings:
            within |= near_to(site.room_rings, xy, _AGREEMENT)
        return np.where(within, "", "it is off the allowed lines")
    if site.room_rings:  # `allowed` or a setback has narrowed the ground for sensors
        within = near_to(site.room_rings, xy, 1e-6 + setback * (WIDENING - 1) * 1.001)
        cause = "it is off the allowed ground"
        if setback:
            cause += ", or within the setback"
        return np.where(within, "", np.where(ground.in_obstacle(xy), "it is in an obstacle", cause))
    faults = np.where(ground.in_obstacle(xy), "it is in an obstacle", "")
    faults = np.where(ground.in_boundary(xy), faults, "it is outside the boundary, or on it")
    if site.walls is not None and has_polygons(site):  # one may be fixed to a wall
        faults[near_to(allowed_rings(site, 0.0), xy, _AGREEMENT)] = ""
    return faults


def _rows_of_role(positions: Positions, wanted: str) -> Positions:
    """Keep an export's rows of the `wanted` role, and refuse one that holds several trials."""
    roles = [role.lower() for role in positions.roles or ()]
    exported = {"mobile", "static", "start", "target"}.intersection(roles)
    keep = [i for i in range(len(positions.xy)) if not exported or roles[i] == wanted]
    if exported:
        for place, role in zip(positions.places, roles, strict=True):
            if role not in ("mobile", "static", "start", "target"):
                raise InputError(f"{place}: {role!r} is not mobile, static, start or target.")
        if not keep:
            log.warning("%s has no row whose role is %s.", positions.path, wanted)
    if positions.trials and len(trials := {positions.trials[i] for i in keep}) > 1:
        other = next(i for i in keep if positions.trials[i] != positions.trials[keep[0]])
        raise InputError(
            f"{positions.places[other]}: another trial starts here, of {len(trials)} in the file. "
            "Keep the rows of one scenario, algorithm and run, and of a front one point."
        )
    return positions.only(keep)


def _with_system(positions: Positions, field: Field, request: SiteRequest) -> Positions:
    """Fill in the placement's system. None stands for the coordinates of `Frame.to_user`."""
    frame = field.frame
    if frame.crs is None:
        if (positions.degrees or positions.crs) and (request.crs or "").lower() != "local":
            raise InputError(
                f"{positions.path} is in degrees or map coordinates, but the site is in plain "
                "metres. Give x and y, or set the site's `crs`."
            )
        return _on_plan(replace(positions, crs=None), field, request)
    if positions.crs:
        return positions
    positions = replace(positions, basis="by the header" if positions.degrees else "by its numbers")
    datum = datum_of(positions, request)
    likely_degrees = positions.usually_degrees and positions.ordered
    if positions.degrees or (likely_degrees and fits_degrees(positions.xy).all()):
        check_degrees(positions)
        return replace(positions, crs=datum)
    # Metres that, read as degrees, fall within this very field are no coincidence.
    for order, xy in (("longitude", positions.xy), ("latitude", positions.xy[:, ::-1])):
        if fits_degrees(xy).all() and field.holds(frame.from_crs(xy, datum)).mean() >= 0.5:
            log.warning("%s was read as degrees, %s first.", positions.path, order)
            return replace(positions if xy is positions.xy else swapped(positions), crs=datum)
    if frame.geographic:
        return replace(positions, xy=positions.xy * (positions.unit or 1))
    check_unit(positions, frame.crs)
    return positions


def _on_plan(positions: Positions, field: Field, request: SiteRequest) -> Positions:
    """Convert positions to the unit of a site that has no coordinate system.

    Positions that give no unit, and fit the field only in the `unit` of one of the site's files,
    are read in that unit, with a warning.
    """
    frame = field.frame
    if positions.unit:
        return positions.scaled(positions.unit / frame.unit)
    if not field.holds(frame.from_user(positions.xy)).all():
        for key, settings in request.own:
            if key != "elevation" and (unit := length_in(settings.unit or "")):
                scaled = positions.scaled(unit / frame.unit)
                if field.holds(frame.from_user(scaled.xy)).all():
                    cause = "%s fits the field only in the `unit` of `%s`, so it was read in %s."
                    log.warning(cause, positions.path, key, settings.unit)
                    return scaled
    return positions


def _local(positions: Positions, field: Field) -> np.ndarray:
    """The positions in the field's metres."""
    if positions.crs is None:
        return field.frame.from_user(positions.xy)
    return field.frame.from_crs(positions.xy, positions.crs)
