"""Features from a CAD drawing in DXF, through GDAL.

A drawing is one list of *entities*, each on a named layer. Texts, dimensions and all that lies on
a sheet for printing (paper space) are left out. A *block* is a group of entities that is inserted
at a point. Where positions are wanted, a block is a symbol and gives that point. Otherwise it gives
its entities, each on its own layer.
"""

import json
import logging
import re
import struct
import tempfile
from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple

from wsnlab._errors import InputError
from wsnlab._limits import MAX_FEATURES, MAX_GIS_BYTES
from wsnlab.sites import _gis
from wsnlab.sites._files.text import read_bytes
from wsnlab.sites._site import SiteRequest
from wsnlab.sites._vectors.features import Features, parts_of
from wsnlab.sites._vectors.gdal import calling_gdal, fits_pattern

log = logging.getLogger("wsnlab")

DRAWING = "DXF"
DXF_START = re.compile(
    rb"AutoCAD Binary DXF|(\xef\xbb\xbf)?\s*(999\s[^\n]*\n[^\n]*\s+)*0\s+SECTION\s"
)
_ANNOTATION = re.compile("Text|Attribute|Tolerance|Table|RasterImage|Wipeout")
# GDAL gives the lines and arrows of a dimension as it gives those of a wall. In the copy that it
# reads, such entities get a type that it does not know, and so it skips them.
_DIMENSION_TYPE = re.compile(
    rb"(\n *0\r?\n|\0\0)(?:DIMENSION|LEADER|MULTILEADER|MLEADER)(?=\r?\n|\0)"
)
# The header's $INSUNITS: inches, feet, miles, mm, cm, m, km, yards, dm and US survey feet.
_METRES_IN = {1: 0.0254, 2: 0.3048, 3: 1609.344, 4: 1e-3, 5: 0.01, 6: 1.0, 7: 1e3, 10: 0.9144}
_METRES_IN |= {14: 0.1, 21: 1200 / 3937}
# From this version, that of 2007, a drawing's text is UTF-8 whatever its code page says.
_FIRST_UTF8_VERSION = 1021
# The lines of an outline meet if their ends are within this share of its size.
_JOINING = 1e-6
_MOST_LISTED = 40


class _Entity(NamedTuple):
    """One thing that is drawn. `handle` is its number in the drawing, and `geometry` shapely's."""

    layer: str
    handle: str
    geometry: Any
    is_circle: bool


def read_drawing(path: Path, key: str, kind: str, request: SiteRequest) -> Features:
    """Read the layers that the setting `layer` chooses, or else the one that is named after `key`.

    `kind` is the geometry that is wanted, as for `open_file`.
    """
    data = read_bytes(path, MAX_GIS_BYTES).removeprefix(b"\xef\xbb\xbf")
    wants_points = kind == "point" and not request.alone.places_along_lines
    entities = _entities(path, data, blocks_as_points=wants_points)
    if not wants_points:
        entities = [entity for entity in entities if entity.geometry.geom_type != "Point"]
    counts = Counter(entity.layer for entity in entities)
    layers = _chosen_layers(path, key, counts, request.layers)
    entities = [entity for entity in entities if entity.layer in layers]
    if wants_points and key != "demand":  # a circle is then a symbol too
        entities = [_at_its_centre(entity) if entity.is_circle else entity for entity in entities]
    if kind == "polygon":
        entities = _enclosed_areas(path, entities) or entities
    items = [
        part
        for layer, handle, geometry, _ in entities
        for part in parts_of(
            geometry, f"{path}, layer {layer!r}, entity {handle}", {"layer": layer}
        )
    ]
    form = f"{DRAWING}, layer {' and '.join(map(repr, layers))} of {len(counts)}"
    return Features(path, form, items, _stated_unit(path, data, request))


def _entities(path: Path, data: bytes, blocks_as_points: bool) -> list[_Entity]:
    """The entities of the model that are no annotation, seen from above.

    GDAL reads a copy under a name of ours, for the reason that `datasets.py` gives.
    """
    if not DXF_START.match(data):
        raise InputError(f"{path} is damaged: it does not start as a DXF file does.")
    options = {"DXF_INLINE_BLOCKS": str(not blocks_as_points), "DXF_MERGE_BLOCK_GEOMETRIES": "NO"}
    options["DXF_FEATURE_LIMIT_PER_BLOCK"] = str(MAX_FEATURES + 1)
    version = re.search(rb"\$ACADVER[\s\0\x01\d]*AC(\d{4})", data)
    if version and int(version[1]) >= _FIRST_UTF8_VERSION:
        options["DXF_ENCODING"] = "UTF-8"
    shapely = _gis.require("shapely", path)
    with tempfile.TemporaryDirectory() as folder, calling_gdal(path, options) as pyogrio:
        (copy := Path(folder) / "drawing.dxf").write_bytes(_DIMENSION_TYPE.sub(rb"\1SKIPPED", data))
        meta, _, shapes, columns = pyogrio.raw.read(
            copy, layer="entities", force_2d=True, max_features=MAX_FEATURES + 1
        )
        geometries = shapely.from_wkb(shapes, on_invalid="ignore")
    if len(geometries) > MAX_FEATURES:
        raise InputError(f"{path} has more than {MAX_FEATURES:,} entities, which is the limit.")
    fields = dict(zip(meta["fields"], columns, strict=True))
    names = "Layer", "EntityHandle", "SubClasses", "PaperSpace", "Text"
    found = []
    for at, (layer, handle, classes, on_paper, text) in enumerate(
        zip(*(fields[name].tolist() for name in names), strict=True)
    ):
        geometry, classes = geometries[at], classes or ""
        if geometry is None or geometry.is_empty or on_paper == 1:
            continue
        is_text = text and geometry.geom_type == "Point" and "BlockReference" not in classes
        if not (is_text or _ANNOTATION.search(classes)):
            is_circle = classes.endswith("AcDbCircle")
            found.append(_Entity(layer or "0", handle or str(at + 1), geometry, is_circle))
    return found


def _chosen_layers(
    path: Path, key: str, counts: Counter[str], patterns: tuple[str, ...] | None
) -> list[str]:
    """The names of the layers to read. `counts` has the number of entities on each."""
    if not counts:
        raise InputError(
            f"{path} holds nothing that `{key}` can use: only texts or points, if any."
        )
    listed = ", ".join(f"{name!r} ({counts[name]:,})" for name in sorted(counts)[:_MOST_LISTED])
    if len(counts) > _MOST_LISTED:
        listed += f" and {len(counts) - _MOST_LISTED} more"
    chosen = []
    for pattern in patterns or ():
        if not (found := [name for name in counts if fits_pattern(name, pattern)]):
            raise InputError(
                f"{path} has no layer {pattern!r} with anything that `{key}` can use. In a name, * "
                f"stands for any text. It has: {listed}."
            )
        chosen += found
    if chosen or len(counts) == 1:
        return list(dict.fromkeys(chosen or counts))
    named = [name for name in counts if key.removesuffix("s") in name.casefold()]
    if len(named) == 1:
        return named
    example = max(named or counts, key=counts.__getitem__)
    if "$" in example:  # what comes before names the drawing from which the layer was taken
        example = "*" + example.rpartition("$")[2]
    file, layer = (json.dumps(text, ensure_ascii=False) for text in (path.name, example))
    raise InputError(
        f"{path} has {len(counts)} layers, with so many entities each: {listed}. Choose by a name, "
        f"a pattern or a list of them: {key} = {{ file = {file}, layer = {layer} }}"
    )


def _at_its_centre(circle: _Entity) -> _Entity:
    return circle._replace(geometry=circle.geometry.centroid)


def _enclosed_areas(path: Path, entities: list[_Entity]) -> list[_Entity]:
    """The hatched areas, and those that the lines enclose, however many lines make an outline."""
    shapely = _gis.require("shapely", path)
    areas = [entity for entity in entities if entity.geometry.area]
    if lines := [entity for entity in entities if not entity.geometry.area]:
        geometries = [line.geometry for line in lines]
        west, south, east, north = shapely.total_bounds(geometries)
        grid = _JOINING * max(east - west, north - south)
        faces = shapely.polygonize([shapely.union_all(geometries)])
        if faces.is_empty and grid:
            faces = shapely.polygonize([shapely.union_all(geometries, grid_size=grid)])
        if not faces.is_empty:
            areas.append(lines[0]._replace(geometry=shapely.union_all(shapely.get_parts(faces))))
    return areas


def _stated_unit(path: Path, data: bytes, request: SiteRequest) -> dict[str, Any]:
    """The fields of `FileLayer` for the unit that the header gives. A drawing has no system."""
    code = 0
    if in_text := re.search(rb"\$INSUNITS\s+70\s+(\d{1,3})\s", data):
        code = int(in_text[1])
    elif in_binary := re.search(rb"\$INSUNITS\0F\0(..)", data, re.DOTALL):
        (code,) = struct.unpack("<h", in_binary[1])
    if code in _METRES_IN:
        return {"plain": True, "unit": _METRES_IN[code]}
    if not (request.alone.unit or request.crs not in (None, "local")):
        log.warning("%s: its header names no unit, so metres were assumed. Set its `unit`.", path)
    return {"plain": True}
