"""Telling the format of a file of positions or polygons by its content, and opening it."""

import logging
import re
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import TypeVar

from wsnlab._errors import InputError
from wsnlab._limits import MAX_DEMAND, MAX_FEATURES, MAX_GIS_BYTES, MAX_SENSORS
from wsnlab._wording import and_others
from wsnlab.sites._columns.attributes import resembles
from wsnlab.sites._columns.choices import listed_columns
from wsnlab.sites._columns.column_names import meanings, words
from wsnlab.sites._coordinates.systems import looks_like_degrees
from wsnlab.sites._files import zip_archives
from wsnlab.sites._files.sidecars import beside, prj_system
from wsnlab.sites._files.text import read_bytes, read_text
from wsnlab.sites._layers import FileLayer, Polygons
from wsnlab.sites._numbers import is_number, length_in, unit_name
from wsnlab.sites._site import SiteRequest
from wsnlab.sites._tables.cells import CellTable, sample_table, text_table, workbook_tables
from wsnlab.sites._tables.embedded_geometry import GeometryColumn
from wsnlab.sites._tables.layout import find_header
from wsnlab.sites._vectors.datasets import SHAPEFILE_MARK, SQLITE_MARK
from wsnlab.sites._vectors.drawings import DXF_START, read_drawing
from wsnlab.sites._vectors.features import Features
from wsnlab.sites._vectors.geojson import read_geojson
from wsnlab.sites._vectors.gis_formats import read_vector
from wsnlab.sites._vectors.properties import selected
from wsnlab.sites._vectors.shapes import allowed_ground_of, polygons_of

log = logging.getLogger("wsnlab")

AnyLayer = TypeVar("AnyLayer", bound=FileLayer)

_XML = re.compile(rb"[\s\xef\xbb\xbf\xff\xfe]*<(\?xml|!|(\w+:)?(kml|gpx|Document|Folder|OGR))")
_DWG = re.compile(rb"AC10\d\d")
# PDF, PNG, JPEG, GIF, TIFF, WebP, BMP and SVG.
_PICTURE = re.compile(
    rb"%PDF-|\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*|RIFF....WEBP|BM....\0\0\0\0|\s*<.*\bsvg\b",
    re.DOTALL,
)
_GIS_ENDINGS = (".shp", ".gpkg", ".kml", ".kmz", ".gpx")
FORMATS = "GeoJSON, a shapefile, GeoPackage, KML, KMZ, GPX, DXF, or a table with a column of WKT"


def read_polygons(path: Path, key: str, request: SiteRequest) -> Polygons:
    """The polygons of the file that `key` names, and for `allowed` its lines too."""
    wants_lines = key == "allowed" and (request.alone.at or request.is_demand(path))
    source = open_file(path, key, "wall" if wants_lines else "polygon", request)
    if isinstance(source, CellTable):
        raise InputError(f"{path} holds no polygons that can be read. Give {FORMATS}.")
    read = allowed_ground_of if key == "allowed" else polygons_of
    return with_system(read(source, request), request)


def open_file(path: Path, key: str, kind: str, request: SiteRequest) -> CellTable | Features:
    """Open the file that `key` names, as a table if it has plain columns and else as features.

    `kind` is the geometry that is wanted: "point", "polygon" or "wall". Features are already
    filtered by `where`, and a table is not.
    """
    source = _opened(path, key, kind, request)
    return source if isinstance(source, CellTable) else selected(source, request)


def most_rows(key: str) -> int:
    """How many positions the file that a key names may give."""
    return MAX_DEMAND if key == "demand" else MAX_SENSORS


def _opened(path: Path, key: str, kind: str, request: SiteRequest) -> CellTable | Features:
    """`open_file` before `where`. The format is told by the first bytes, and then by the ending."""
    most = most_rows(key) if kind == "point" and not request.alone.where else MAX_FEATURES
    start, ending = read_bytes(path, MAX_GIS_BYTES, 512), path.suffix.lower()
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old or locked workbook. Save it as plain xlsx or as CSV.")
    if _DWG.match(start) or ending == ".dwg":
        raise InputError(f"{path} is a DWG drawing, which is not read. Save it as DXF.")
    if DXF_START.match(start) or ending == ".dxf":
        return read_drawing(path, key, kind, request)
    if (_PICTURE.match(start) and ending not in _GIS_ENDINGS) or ending in (".pdf", ".svg"):
        raise InputError(
            f"{path} is a picture or a PDF, which has no coordinates. Ask for the drawing as DXF, "
            f"or trace it in a GIS and give {FORMATS}."
        )
    if ending in (".dbf", ".prj") and beside(path, ".shp"):
        raise InputError(f"{path} is a part of a shapefile. Give the .shp file.")
    if is_workbook(path):
        return _from_sheets(path, kind, request, most)
    if _is_for_gdal(path, start):
        return read_vector(path, key, kind, request)
    if request.layers:
        raise InputError(f"{path} has no layers or sheets, so it takes no `layer`.")
    text = read_text(path, request.encoding)
    if ending in (".geojson", ".json") or re.match(r"\s*(\[\s*)?\{", text):
        return read_geojson(text, path)
    if kind == "point" and _is_plain_table(sample_table(text, path), request):
        return text_table(text, path, most)
    embedded = GeometryColumn(text, path, request, most)
    return embedded.features() if embedded.found else text_table(text, path, most)


def with_system(layer: AnyLayer, request: SiteRequest) -> AnyLayer:
    """Add what the side files, the format and the `unit` setting say of a layer's coordinates."""
    layer = _with_table_system(layer, request)
    if not (unit := length_in(request.alone.unit or "")):
        return layer
    if layer.unit and abs(layer.unit / unit - 1) > 1e-4:
        stated = unit_name(layer.unit)
        log.warning(
            "%s is in %s %s, but its `unit` overrides that.", layer.path, stated, layer.unit_basis
        )
    return replace(layer, unit=unit, unit_basis="by its `unit`", usually_degrees=False)


def _with_table_system(layer: AnyLayer, request: SiteRequest) -> AnyLayer:
    """Add the system of a layer that came from a table, which cannot state one itself.

    A .prj file beside the table may give it. Geometries in a table's cells are usually in degrees.
    """
    if layer.crs or layer.degrees or not re.search("text split|xlsx", layer.form):
        return layer
    # A .prj file that belongs to a shapefile or a grid says nothing about a table of that name.
    shared = request.crs or not find_spec("pyproj") or beside(layer.path, ".shp", ".asc", ".tif")
    if not shared and (system := prj_system(layer.path)):
        return replace(layer, **system)
    if layer.form.startswith(("WKT", "pairs")) and len(layer.xy) and looks_like_degrees(layer):
        # On a field of up to 10 m, metres are as close together as degrees.
        small = request.width and request.height and max(request.width, request.height) <= 10
        return replace(layer, usually_degrees=not small)
    return layer


def holds_features(path: Path) -> bool:
    """Whether a file that is no workbook is in a GIS format, by its first bytes or its ending."""
    is_json = path.suffix.lower() in (".geojson", ".json")
    return is_json or _is_for_gdal(path, read_bytes(path, None, 512))


def _is_for_gdal(path: Path, start: bytes) -> bool:
    binary = start.startswith((SHAPEFILE_MARK, SQLITE_MARK, *zip_archives.ZIP_MARKS))
    is_xml = bool(_XML.match(start.replace(b"\0", b"")))
    return binary or is_xml or path.suffix.lower() in _GIS_ENDINGS


def is_workbook(path: Path) -> bool:
    """Whether a file is a spreadsheet in a zip archive, as xlsx is."""
    if not read_bytes(path, None, 512).startswith(zip_archives.ZIP_MARKS):
        return False
    if path.suffix.lower() in (".xlsx", ".xlsm", ".ods"):
        return True
    with zip_archives.opened(path) as archive:
        return "[Content_Types].xml" in archive.namelist()


def _is_plain_table(sample: CellTable, request: SiteRequest) -> bool:
    """Whether a text's start has columns of x and y, with numbers in them.

    Cut at spaces, a column named "lat lon" looks like two, but has no numbers under them.
    """
    return _has_columns(sample, request) and any(row.numbers() >= 2 for row in sample.rows)


def _has_columns(table: CellTable, request: SiteRequest) -> bool:
    """Whether the header or `columns` gives x and y, which go before a column of geometries."""
    if not (columns := listed_columns(request)):
        return find_header(table, None) is not None
    first = _named(table, columns[0])
    if len(columns) > 1 and any(is_number(row.cell(i)) for i in first for row in table.rows):
        return True
    return not first and find_header(table, None) is not None


def _named(table: CellTable, choice: str | int) -> list[int]:
    """The index of the column that an entry of `columns` names, in a list that may be empty."""
    if isinstance(choice, int):
        return [choice - 1]
    cells = ((i, cell) for row in table.rows[:200] for i, cell in enumerate(row.cells))
    return [i for i, cell in cells if words(cell) == words(choice)][:1]


def _from_sheets(path: Path, kind: str, request: SiteRequest, most: int) -> CellTable | Features:
    """Open the sheet that `layer` names, or else the first of a workbook that holds positions."""
    sheets = workbook_tables(path, most)
    if request.layers:
        titles = ", ".join(repr(sheet.sheet) for sheet in sheets)
        sheets = [
            s for s in sheets if [s.sheet.casefold()] == [x.casefold() for x in request.layers]
        ]
        if not sheets:
            raise InputError(f"{path}: `layer` must be one of its sheets: {titles}.")
    fitting: list[tuple[CellTable, GeometryColumn | None]] = [
        (sheet, None) for sheet in sheets if kind == "point" and _has_columns(sheet, request)
    ]
    if not fitting:
        fitting = [
            (s, cells) for s in sheets if (cells := GeometryColumn(s, path, request, most)).found
        ]
    if not fitting:
        fitting = [(s, None) for s in sheets if any(row.numbers() >= 2 for row in s.rows)]
    if not fitting and kind == "point":  # a placement may name its candidates instead
        fitting = [(s, None) for s in sheets if s.rows and _named(s, "candidate")]
    if not fitting:
        raise InputError(f"{path}: no sheet holds {'positions' if kind == 'point' else 'WKT'}.")
    (sheet, embedded), *others = fitting
    if others:
        log.warning(
            "%s was read; later sheets hold positions too: %s. Its `layer` chooses one.",
            sheet.source,
            ", ".join(repr(other.sheet) for other, _ in others),
        )
    _warn_uncomputed(sheet)
    return embedded.features() if embedded else sheet


def _warn_uncomputed(sheet: CellTable) -> None:
    """Warn of formulas that were saved without a value, in columns that may matter.

    A program that writes formulas leaves it to a spreadsheet to work them out.
    """
    header = find_header(sheet, None) if sheet.uncomputed else None
    names = () if header is None else sheet.rows[header].cells
    irrelevant = {
        column
        for column, (name, meaning) in enumerate(zip(names, meanings(names), strict=True))
        if meaning in (None, "id") and not resembles(name)
    }
    if lost := [line for line, column in sheet.uncomputed if column not in irrelevant]:
        log.warning(
            "%s, row %d: a formula has no stored value, so its cell is empty%s. "
            "Open the workbook in a spreadsheet and save it.",
            sheet.source,
            lost[0],
            and_others(len(lost), "cell"),
        )
