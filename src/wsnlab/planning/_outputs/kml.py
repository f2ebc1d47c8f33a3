"""placement.kml: a folder for each of the map's layers, except pictures. It links to nothing."""

import re
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from xml.sax.saxutils import escape

import numpy as np

from wsnlab.analysis import write_text
from wsnlab.planning._outputs.antimeridian import cut_line, cut_polygon
from wsnlab.planning._outputs.layers import Sheet, lonlat
from wsnlab.problems.layers import Areas, Circles, Layer, Lines, Paths, Points
from wsnlab.sites import Frame

# Phones refuse or choke on a large file, so a layer of shapes with more is left out.
MOST_VERTICES = 50_000
_NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


def write_kml(sheet: Sheet, path: Path) -> None:
    styles, folders, notes = [], [], list(sheet.notes)
    for index, layer in enumerate(sheet.layers):
        if isinstance(layer, Points):
            marks = list(_points(layer, sheet.frame))
        elif isinstance(layer, Lines | Areas | Circles) and _vertices(layer) <= MOST_VERTICES:
            marks = list(_shapes(layer, sheet.frame))
        else:
            notes.append(f"The layer {layer.name} is in placement.html alone.")
            continue
        if marks:
            look = f"<visibility>{int(layer.shown)}</visibility>"
            styles.append(_style(f"layer{index}", layer))
            folders.append(f"<Folder><name>{_text(layer.name)}</name>{look}")
            look += f"<styleUrl>#layer{index}</styleUrl>"
            folders += [
                f"<Placemark><name>{_text(name)}</name>{look}{body}</Placemark>"
                for name, body in marks
            ]
            folders.append("</Folder>")
    # Viewers read a description as HTML, so it is escaped for that too.
    description = _text(escape(" ".join([sheet.account, *notes])))
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        '<kml xmlns="http://www.opengis.net/kml/2.2"><Document>',
        f"<name>{_text(sheet.title)}</name><description>{description}</description>",
        *styles,
        *folders,
        "</Document></kml>\n",
    ]
    write_text("\n".join(lines), path)


def _text(text: str) -> str:
    return escape(_NOT_XML.sub("\ufffd", text), {"\r": "&#13;"})


def _key(name: str) -> str:
    return re.sub(r"\W+", "_", name).strip("_")


def _style(name: str, layer: Layer) -> str:
    red, green, blue = (layer.colour[at : at + 2] for at in (1, 3, 5))
    solid, tint = (f"{round(255 * share):02x}{blue}{green}{red}" for share in (1, layer.opacity))
    if isinstance(layer, Points):
        # The usual balloon would show the sensor's name as HTML.
        rows = "<br/>".join(f"{escape(f.name)}: $[{_key(f.name)}]" for f in layer.facts)
        body = (
            f"<IconStyle><color>{solid}</color><scale>{layer.size / 6:.2f}</scale></IconStyle>"
            f"<LabelStyle><scale>{int(layer.main)}</scale></LabelStyle>"
            f"<BalloonStyle><text>{_text(rows)}</text></BalloonStyle>"
        )
    else:
        body = (
            f"<LineStyle><color>{solid}</color><width>2</width></LineStyle>"
            f"<PolyStyle><color>{tint}</color><outline>0</outline></PolyStyle>"
        )
    return f'<Style id="{name}">{body}</Style>'


def _points(layer: Points, frame: Frame) -> Iterator[tuple[str, str]]:
    # The balloon reads a value as HTML, so it is escaped for that too.
    columns = [
        [f'<Data name="{key}"><value>{_text(escape(text))}</value></Data>' for text in fact.texts()]
        for fact, key in ((fact, _key(fact.name)) for fact in layer.facts)
    ]
    # In full, so that the file scores as the table does.
    points = _tuples(frame.to_crs(layer.xy, "EPSG:4326"), decimals=14)
    for name, point, *data in zip(layer.names, points, *columns, strict=True):
        geometry = f"<Point><coordinates>{point}</coordinates></Point>"
        yield name, f"<ExtendedData>{''.join(data)}</ExtendedData>{geometry}"


def _vertices(layer: Lines | Areas | Circles) -> int:
    if isinstance(layer, Circles):
        return len(layer.circles) * (Circles.CORNERS + 1)
    return len(layer.paths.xy)


def _shapes(layer: Lines | Areas | Circles, frame: Frame) -> Iterator[tuple[str, str]]:
    """One placemark for the whole layer, since apps limit their number."""
    paths: Paths = layer.rings() if isinstance(layer, Circles) else layer.paths
    points = lonlat(frame, paths.xy)
    lines = [points[first:end] for first, end in pairwise(paths.bounds.tolist())]
    if isinstance(layer, Areas) or (isinstance(layer, Circles) and layer.filled):
        polygons = (cut_polygon([lines[ring] for ring in rings]) for rings in paths.polygons())
        parts = [_polygon(*map(_coordinates, part)) for polygon in polygons for part in polygon]
    else:
        pieces = (_coordinates(part) for line in lines for part in cut_line(line))
        parts = [f"<LineString><tessellate>1</tessellate>{line}</LineString>" for line in pieces]
    if parts:
        yield layer.name, f"<MultiGeometry>{''.join(parts)}</MultiGeometry>"


def _polygon(outline: str, *holes: str) -> str:
    rings = [("outer", outline), *(("inner", hole) for hole in holes)]
    body = (f"<{n}BoundaryIs><LinearRing>{r}</LinearRing></{n}BoundaryIs>" for n, r in rings)
    return f"<Polygon>{''.join(body)}</Polygon>"


def _coordinates(points: np.ndarray) -> str:
    return f"<coordinates>{' '.join(_tuples(points))}</coordinates>"


def _tuples(points: np.ndarray, decimals: int = 8) -> list[str]:
    return [f"{lon:.{decimals}f},{lat:.{decimals}f}" for lon, lat in points.tolist()]
