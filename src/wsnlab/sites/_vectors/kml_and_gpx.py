"""KML and GPX, cut down to their geometry and attributes before GDAL sees them.

GDAL follows references in a file, picks a driver by what the file mentions, and reads a damaged
coordinate as 0. What is written here has no reference, only known elements, and sound numbers.
"""

import html
import logging
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote
from xml.etree.ElementTree import Element, SubElement, TreeBuilder, tostring
from xml.parsers import expat

from wsnlab._errors import InputError
from wsnlab._wording import counted
from wsnlab.sites._columns.attributes import resembles
from wsnlab.sites._columns.column_names import split, unit_of, words
from wsnlab.sites._files.text import decoded

log = logging.getLogger("wsnlab")

# The names of the folders that lead to a placemark, the outermost first.
FolderPath = tuple[str, ...]

_DEEPEST = 100
_LINE = " line"  # no attribute of a file can have this name
_KML = {
    *("MultiGeometry", "Point", "LineString", "Polygon", "LinearRing", "coordinates"),
    *("outerBoundaryIs", "innerBoundaryIs"),
}
_SHAPES = ("Point", "LineString", "Polygon")
_GPX = {"wpt", "rte", "rtept", "trk", "trkseg", "trkpt", "extensions"}
_GPX_TEXTS = {"name", "ele", "cmt", "desc", "src", "sym", "type"}
_NUMBER = r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?"
_TABLE_CELL = re.compile(r"<t[dh]\b[^<>]*>(?:<b>)?([^<>]*)(?:</b>)?</t[dh]>", re.IGNORECASE)
_CORNER = re.compile(rf"{_NUMBER},{_NUMBER}(?:,{_NUMBER})?", re.ASCII)


@dataclass(frozen=True)
class PlainXml:
    """The cut-down documents that GDAL may read in place of a user's file.

    Attributes:
        kind: "kml" or "gpx".
        documents: A document for each KML folder, under the path of folders that leads to it. GDAL
            parses a whole file for each layer that is read, so one document would be slow.
        fields: The user's name for each field. GDAL spoils names that are not ASCII, so the
            documents have stand-ins.
        ours: `place` wrote the file.
    """

    kind: str
    documents: Mapping[FolderPath, bytes]
    fields: Mapping[str, str] = field(default_factory=dict)
    ours: bool = False


def parse_xml(data: bytes, path: Path, encoding: str | None = None) -> Element:
    """Parse XML into a tree without namespace prefixes. Declared entities are refused."""
    if encoding is None and (own := re.match(rb"\s*<\?xml[^>]*encoding=.([\w-]+)", data[:200])):
        encoding = None if own[1].lower().startswith(b"utf") else own[1].decode()
    text = decoded(data, path, encoding)
    blank = text[: len(text) - len(text.lstrip())].count("\n")
    builder, parser, depth = TreeBuilder(), expat.ParserCreate(), 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        if (depth := depth + 1) > _DEEPEST:
            raise InputError(f"{path} is nested too deeply.")
        line = str(parser.CurrentLineNumber + blank)
        builder.start(tag.rpartition(":")[2], {**attributes, _LINE: line})

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(tag.rpartition(":")[2])

    def refuse(*_: object) -> None:
        raise InputError(f"{path} declares XML entities, which are not read. Remove its DOCTYPE.")

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.EntityDeclHandler = builder.data, refuse
    parser.AttlistDeclHandler, parser.buffer_text = refuse, True
    try:
        parser.Parse(text.lstrip(), True)
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code)
        raise InputError(f"{path}, line {error.lineno + blank}: not valid XML: {cause}.") from error
    return builder.close()


def plain_xml(
    data: bytes, path: Path, encoding: str | None, also_read: Collection[str] = ()
) -> PlainXml:
    """Cut a KML or GPX file down. Links get a warning, but for those to files `also_read`."""
    root = parse_xml(data, path, encoding)
    if root.tag == "gpx":
        plain = Element("gpx", {"version": "1.1", "xmlns:ogr": "http://osgeo.org/gdal"})
        _copy_gpx(root, plain, path)
        return PlainXml("gpx", {(): tostring(plain, "utf-8", xml_declaration=True)})
    if root.tag not in ("kml", "Document", "Folder", "Placemark"):
        raise InputError(f"{path} is XML, but neither KML nor GPX: it starts <{root.tag[:40]}>.")
    folders: dict[FolderPath, list[Element]] = {}
    _gather(root, path.stem, (), folders)
    _use_display_names(root)
    _warn_of_the_rest(root, path, also_read)
    has_our_style = root.find("Document/Style[@id='layer0']") is not None
    ours = has_our_style and next(iter(folders), None) == ("Sensors",)
    documents, stand_ins = {}, dict[str, str]()
    for trail, placemarks in folders.items():
        plain = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
        document = SubElement(plain, "Document")
        for placemark in placemarks:
            copy = SubElement(document, "Placemark")
            if (name := placemark.find("name")) is not None:
                SubElement(copy, "name").text = "".join(name.itertext()).strip()
            pairs = SubElement(copy, "ExtendedData")
            for label, value in _attributes(placemark, ours).items():
                stand_in = stand_ins.setdefault(label, f"field{len(stand_ins)}")
                SubElement(SubElement(pairs, "Data", name=stand_in), "value").text = value
            _copy_kml(list(placemark), copy, path)
        documents[trail] = tostring(plain, "utf-8", xml_declaration=True)
    fields = {"Name": "Name"} | {stand_in: label for label, stand_in in stand_ins.items()}
    return PlainXml("kml", documents, fields, ours)


def _attributes(placemark: Element, ours: bool) -> dict[str, str]:
    """A placemark's description and data. `place` escapes its data for a balloon's HTML."""
    found = {}
    if (description := placemark.find("description")) is not None:
        found["description"] = "".join(description.itertext()).strip()
    # Typed data refer to a schema, which may be in another file. Plain pairs do not.
    pairs = (*placemark.iter("Data"), *placemark.iter("SimpleData"))
    if not (pairs or ours):
        found = _table_in(found.get("description", "")) | found
    for pair in pairs:
        value = (pair.findtext("value") or pair.text or "").strip()
        found[pair.get("name", "")] = html.unescape(value) if ours else value
    return found


def _table_in(description: str) -> dict[str, str]:
    """The rows of a name and a value in a description's HTML, where ArcGIS puts all attributes."""
    found = {}
    for row in re.split(r"<tr\b", description, flags=re.IGNORECASE)[1:]:
        cells = [html.unescape(cell).strip() for cell in _TABLE_CELL.findall(row)]
        # The placemark's own name is an attribute already.
        if len(cells) == 2 and cells[0] and cells[0].lower() != "name":
            found[cells[0]] = "" if cells[1] == "<Null>" else cells[1]
    return found


def _gather(
    element: Element, document: str, trail: FolderPath, folders: dict[FolderPath, list[Element]]
) -> None:
    """Collect the placemarks under an element into `folders`, by their paths of folders.

    Placemarks outside any folder go under the name of their document.
    """
    if element.tag == "Placemark":
        folders.setdefault(trail or (document,), []).append(element)
    elif element.tag in ("kml", "Document", "Folder"):
        name = element.findtext("name", "").strip()
        if name and (trail or element.tag == "Folder"):
            trail = (*trail, name)
        for child in element:
            _gather(child, name or document, trail, folders)


def _use_display_names(root: Element) -> None:
    """Add to a range's name what only its label says, such as the unit in "Range (ft)"."""
    typed = {field.get("name"): field.findtext("displayName") for field in root.iter("SimpleField")}
    for pair in (*root.iter("Data"), *root.iter("SimpleData")):
        name = pair.get("name", "")
        label = pair.findtext("displayName") or typed.get(name) or ""
        if not (label := re.sub("<[^<>]*>", "", label[:200]).strip()) or unit_of(name):
            continue
        if resembles(name) != "range":
            pair.set("name", label if resembles(label) == "range" else name)
        elif note := split(label)[1] or [word for word in words(label) if unit_of(word)]:
            pair.set("name", f"{name} ({' '.join(note)})")


def _copy_kml(elements: list[Element], parent: Element, path: Path) -> None:
    """Copy the known elements of geometry to `parent`, and leave out all others."""
    for element in elements:
        if element.tag in ("Track", "MultiTrack"):
            element = _track_as_lines(element)
        hollow = element.tag in _SHAPES and not element.findtext(".//coordinates", "").strip()
        if element.tag not in _KML or hollow:
            continue
        if element.tag.endswith("BoundaryIs"):
            _copy_rings(element, parent, path)
        elif element.tag == "coordinates":
            SubElement(parent, element.tag).text = _corners(element, path)
        else:
            _copy_kml(list(element), SubElement(parent, element.tag), path)


def _copy_rings(boundary: Element, polygon: Element, path: Path) -> None:
    """Copy each ring of a KML boundary into a boundary of its own.

    Some programs put all holes into one boundary, of which GDAL would keep only the last.
    """
    for ring in boundary.iter("LinearRing"):
        if boundary.tag == "outerBoundaryIs" and polygon.find(boundary.tag) is not None:
            raise InputError(
                f"{path}, line {ring.get(_LINE)}: this polygon has a second outline. Make it a "
                "polygon of its own."
            )
        _copy_kml([ring], SubElement(polygon, boundary.tag), path)


def _track_as_lines(element: Element) -> Element:
    lines = Element("MultiGeometry")
    for track in element.iter("Track"):
        corners = SubElement(SubElement(lines, "LineString"), "coordinates", track.attrib)
        corners.text = " ".join(",".join((c.text or "").split()) for c in track.iter("coord"))
    return lines


def _corners(element: Element, path: Path) -> str:
    """The text of a `coordinates` element, once each corner is checked to be numbers."""
    corners = ",".join(part.strip() for part in (element.text or "").split(",")).split()
    if bad := next((corner for corner in corners if not _CORNER.fullmatch(corner)), None):
        raise InputError(
            f"{path}, line {element.get(_LINE)}: {bad[:60]!r} is not longitude,latitude."
        )
    return " ".join(corners)


def _warn_of_the_rest(root: Element, path: Path, also_read: Collection[str]) -> None:
    """Warn of the network links and the ground overlays, which are not read."""
    targets = (link.findtext(".//href", "").strip() for link in root.iter("NetworkLink"))
    if links := [target for target in targets if unquote(target) not in also_read]:
        log.warning(
            "%s: its link to %r was not followed (%s in all).",
            path,
            links[0][:80],
            counted(len(links), "link"),
        )
    if pictures := len(list(root.iter("GroundOverlay"))):
        log.warning("%s: pictures of the ground were skipped (%d in all).", path, pictures)


def _copy_gpx(source: Element, parent: Element, path: Path) -> None:
    """Copy the waypoints, routes and tracks to `parent`, with their coordinates checked."""
    for element in source:
        if element.tag in _GPX_TEXTS:
            SubElement(parent, element.tag).text = element.text
        if element.tag not in _GPX or (element.tag == "extensions" and source.tag != "wpt"):
            continue
        copy = SubElement(parent, element.tag)
        if element.tag in ("wpt", "rtept", "trkpt"):
            for axis in ("lat", "lon"):
                copy.set(axis, value := element.get(axis, "").strip())
                if not re.fullmatch(_NUMBER, value, re.ASCII):
                    raise InputError(
                        f"{path}, line {element.get(_LINE)}: {axis} is {value[:40]!r}, "
                        "not a number."
                    )
        if element.tag == "extensions":
            for leaf in element.iter():
                if leaf is not element and len(leaf) == 0:
                    SubElement(copy, f"ogr:{leaf.tag}").text = leaf.text
        else:
            _copy_gpx(element, copy, path)
