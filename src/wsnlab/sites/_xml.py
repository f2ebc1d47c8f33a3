"""KML and GPX, cut down to their geometry and attributes before GDAL sees them.

GDAL follows references in a file, picks a driver by what the file mentions, and reads a damaged
coordinate as 0. What is written here has no reference, only known elements, and sound numbers.
"""

import logging
import re
from collections.abc import Collection
from pathlib import Path
from urllib.parse import unquote
from xml.etree.ElementTree import Element, SubElement, TreeBuilder, tostring
from xml.parsers import expat

from wsnlab._errors import InputError
from wsnlab.sites._attributes import resembles
from wsnlab.sites._names import split, unit_of, words
from wsnlab.sites._text import decoded
from wsnlab.sites._wording import counted

log = logging.getLogger("wsnlab")

# The names of the folders that lead to a placemark, the outermost first.
Trail = tuple[str, ...]

_DEEPEST = 100
_LINE = " line"  # no attribute of a file can have this name
_KML = {
    *("Placemark", "name", "ExtendedData", "MultiGeometry", "Point", "LineString", "Polygon"),
    *("outerBoundaryIs", "innerBoundaryIs", "LinearRing", "coordinates"),
}
_SHAPES = ("Point", "LineString", "Polygon")
_GPX = {"wpt", "rte", "rtept", "trk", "trkseg", "trkpt", "name", "extensions"}
_NUMBER = r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?"
_CORNER = re.compile(rf"{_NUMBER},{_NUMBER}(?:,{_NUMBER})?", re.ASCII)


def parse_xml(data: bytes, path: Path, encoding: str | None = None) -> Element:
    """The tree, without namespace prefixes. A file that declares entities is refused."""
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
) -> tuple[str, dict[Trail, bytes]]:
    """Whether a file is "kml" or "gpx", and the documents that GDAL may read in its place.

    GDAL parses a whole KML file for each layer that is read, so each folder becomes a document,
    under its trail. A link is worth a warning, unless it is to a file that is `also_read`.
    """
    root = parse_xml(data, path, encoding)
    if root.tag == "gpx":
        plain = Element("gpx", {"version": "1.1", "xmlns:ogr": "http://osgeo.org/gdal"})
        _copy_gpx(root, plain, path)
        return "gpx", {(): tostring(plain, "utf-8", xml_declaration=True)}
    if root.tag not in ("kml", "Document", "Folder", "Placemark"):
        raise InputError(f"{path} is XML, but neither KML nor GPX: it starts <{root.tag[:40]}>.")
    folders: dict[Trail, list[Element]] = {}
    _gather(root, path.stem, (), folders)
    _use_display_names(root)
    _warn_of_the_rest(root, path, also_read)
    documents = {}
    for trail, placemarks in folders.items():
        plain = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
        _copy_kml(placemarks, SubElement(plain, "Document"), path)
        documents[trail] = tostring(plain, "utf-8", xml_declaration=True)
    return "kml", documents


def _gather(
    element: Element, document: str, trail: Trail, folders: dict[Trail, list[Element]]
) -> None:
    """Placemarks outside any folder go under the name of their document."""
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
    for element in elements:
        if element.tag in ("Track", "MultiTrack"):
            element = _track_as_lines(element)
        hollow = element.tag in _SHAPES and not element.findtext(".//coordinates", "").strip()
        if element.tag not in _KML or hollow:
            continue
        copy = SubElement(parent, element.tag)
        if element.tag == "coordinates":
            copy.text = _corners(element, path)
        elif element.tag == "name":
            copy.text = "".join(element.itertext()).strip()
        elif element.tag == "ExtendedData":
            # Typed data refer to a schema, which may be in another file. Plain pairs do not.
            for pair in (*element.iter("Data"), *element.iter("SimpleData")):
                value = SubElement(SubElement(copy, "Data", name=pair.get("name", "")), "value")
                value.text = (pair.findtext("value") or pair.text or "").strip()
        else:
            _copy_kml(list(element), copy, path)


def _track_as_lines(element: Element) -> Element:
    lines = Element("MultiGeometry")
    for track in element.iter("Track"):
        corners = SubElement(SubElement(lines, "LineString"), "coordinates", track.attrib)
        corners.text = " ".join(",".join((c.text or "").split()) for c in track.iter("coord"))
    return lines


def _corners(element: Element, path: Path) -> str:
    corners = ",".join(part.strip() for part in (element.text or "").split(",")).split()
    if bad := next((corner for corner in corners if not _CORNER.fullmatch(corner)), None):
        raise InputError(
            f"{path}, line {element.get(_LINE)}: {bad[:60]!r} is not longitude,latitude."
        )
    return " ".join(corners)


def _warn_of_the_rest(root: Element, path: Path, also_read: Collection[str]) -> None:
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
    for element in source:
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
        if element.tag == "name":
            copy.text = element.text
        elif element.tag == "extensions":
            for leaf in element.iter():
                if leaf is not element and len(leaf) == 0:
                    SubElement(copy, f"ogr:{leaf.tag}").text = leaf.text
        else:
            _copy_gpx(element, copy, path)
