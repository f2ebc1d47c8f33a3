"""What a floor plan says beyond its lines: whether its size is credible, and what is solid wall.

An architect draws a wall as two lines. The space between them is no floor: no sensor can stand
there or see into it. It is found by a morphological closing, which grows the lines by half the
greatest thickness and shrinks the result again. Only what lay in narrower gaps remains.
"""

import logging
from dataclasses import replace

import numpy as np

from wsnlab.sites import _gis
from wsnlab.sites._columns.advice import line_with
from wsnlab.sites._field.grid import round_cell
from wsnlab.sites._field.ground import Rings, geometry_of, rings_of
from wsnlab.sites._layers import FileLayer
from wsnlab.sites._numbers import length_in, unit_name
from wsnlab.sites._site import Site, SiteRequest
from wsnlab.sites._vectors.drawings import DRAWING

log = logging.getLogger("wsnlab")

# In metres: the thickest wall of a drawing, and the least and the greatest length of a building.
_THICKNESS, _SMALLEST, _LARGEST = 0.6, 2.5, 1_500.0
# A closed outline is a pillar up to so many times as thick as a wall.
_PILLAR = 1.5
# The units that a warning suggests are those which give a length between these.
_USUAL_LENGTHS = 5.0, 500.0
# Without `cell`, a drawing has about so many cells, of at least this size.
_CELLS, _FINEST_CELL = 50_000, 0.1
# A warning asks for a boundary if the walls' convex hull is under this share of their box.
_NEARLY_A_BOX = 0.95


def is_drawing(layer: FileLayer | None) -> bool:
    """Whether a layer is from a CAD drawing that has no place on Earth."""
    return layer is not None and layer.form.startswith(DRAWING) and layer.crs is None


def _size_of(layer: FileLayer) -> np.ndarray:
    """The width and the height of a layer with no coordinate system, in metres."""
    return np.asarray(np.ptp(layer.xy, axis=0) * layer.plan_unit)


def _is_credible(walls: FileLayer) -> bool:
    return bool(_SMALLEST <= _size_of(walls).max() <= _LARGEST)


def warn_of_size(key: str, layer: FileLayer, request: SiteRequest) -> None:
    """Warn of a drawing that is smaller or larger than any building, and suggest its unit."""
    if not is_drawing(layer) or _is_credible(layer):
        return
    size, unit = _size_of(layer), layer.unit or layer.plan_unit
    sizes = {name: size / unit * (length_in(name) or 0) for name in ("in", "mm", "m", "ft", "cm")}
    fitting = {n: s for n, s in sizes.items() if _USUAL_LENGTHS[0] <= s.max() <= _USUAL_LENGTHS[1]}
    advice = "Check its `unit`, and look for stray lines far from the rest."
    if fitting:
        others = ", or ".join(
            f"{w:,.3g} x {h:,.3g} m in {unit_name(length_in(n) or 0)}"
            for n, (w, h) in fitting.items()
        )
        line = line_with(key, layer.path, request.of(key), unit=next(iter(fitting)))
        advice = f"It would be {others}. Give its unit, as in {line}"
    log.warning(
        "%s: in %s it spans %s m, a size that no building has. %s",
        *(layer.path, unit_name(unit), " x ".join(f"{side:,.4g}" for side in size), advice),
    )


def with_default_cell(request: SiteRequest, walls: FileLayer | None) -> SiteRequest:
    """The request with a cell that is fine enough for the rooms of a drawing, if it has none."""
    if request.cell or request.elevation or walls is None or not is_drawing(walls):
        return request
    width, height = np.maximum(_size_of(walls), _FINEST_CELL)
    return replace(request, cell=round_cell(width, height, _CELLS, _FINEST_CELL))


def with_solid_walls(site: Site, walls: FileLayer, request: SiteRequest) -> Site:
    """The site with the insides of its double-line walls among the obstacles."""
    thickness = request.of("walls").alone.thickness
    if thickness is None and walls.form.startswith(DRAWING):
        thickness = _THICKNESS if walls.crs or _is_credible(walls) else 0.0
    if not thickness or site.walls is None:
        return site
    shapely = _gis.require("shapely", walls.path)
    lines = shapely.linestrings(site.walls.reshape(-1, 2, 2))
    if is_drawing(walls) and not (site.boundary_rings or request.demand):
        every = shapely.multilinestrings(lines)
        if every.convex_hull.area < _NEARLY_A_BOX * every.envelope.area:
            log.warning(
                "%s: the building is no rectangle, and all of the box around it counts as floor. "
                "Give its outline as the `boundary`, which may be another layer.",
                walls.path,
            )
    if not (solid := _between(lines, thickness)):
        return site
    if request.reads_materials:
        log.warning(
            "%s: a wall that is drawn as two lines costs a signal its loss twice. Give `materials` "
            "the loss of one line.",
            walls.path,
        )
    areas = [geometry_of(rings) for rings in (solid, site.obstacle_rings) if rings]
    return replace(site, obstacle_rings=rings_of(shapely.union_all(areas)))


def _between(lines: np.ndarray, thickness: float) -> Rings:
    """The areas between lines that are at most that far apart, and the insides of pillars."""
    shapely, half, hair = _gis.require("shapely", "`thickness`"), 0.501 * thickness, 1e-3
    # Square ends and mitred joints give the corners of rooms back unrounded.
    grown = shapely.union_all(shapely.buffer(lines, half, cap_style="square"))
    closed = grown.buffer(-half - hair, join_style="mitre").buffer(hair, join_style="mitre")
    # A pillar may be thicker than a wall. It is closed all round, and too narrow for a room.
    faces = shapely.get_parts(shapely.polygonize([shapely.union_all(lines)]))
    is_narrow = shapely.is_empty(shapely.buffer(faces, -_PILLAR * half))
    return rings_of(shapely.union_all([closed, *faces[is_narrow]]))
