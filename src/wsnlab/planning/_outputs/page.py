"""placement.html: one file that holds the map's layers as JSON, and the script that draws it."""

import base64
import io
import math
from collections.abc import Iterator
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np

from wsnlab._version import __version__
from wsnlab.analysis import write_text
from wsnlab.planning._outputs.layers import Sheet, lonlat
from wsnlab.planning._outputs.money import CHART_FILE, Spending
from wsnlab.planning._outputs.page_tables import MOST_ROWS, PageTable
from wsnlab.planning._outputs.radio import SERVERS_FILE, SIGNAL_FILE, RadioOutputs
from wsnlab.planning._outputs.roster import Roster
from wsnlab.problems.layers import Areas, Circles, Dots, Layer, Lines, Points, Shade

# The page loads the tiles of a base map and nothing else, and only when asked to.
BASE_MAPS = (
    {
        "name": "Streets",
        "address": "https://tile.openstreetmap.org/{z}/{x}/{y}.png",
        "deepest": 19,
        "credit": "© OpenStreetMap contributors",
    },
    {
        "name": "Topographic",
        "address": "https://tile.opentopomap.org/{z}/{x}/{y}.png",
        "deepest": 17,
        "credit": "© OpenStreetMap contributors, SRTM. Style © OpenTopoMap (CC BY-SA)",
    },
)
# The lists of the sensors that others cut off have at most so many entries in all.
_MOST_CUT_OFF = 500_000
_MERCATOR_LATITUDE = 85.0
_DEGREE = 5


def write_page(
    sheet: Sheet, roster: Roster, spending: Spending | None, radio: RadioOutputs | None, path: Path
) -> None:
    """Write the page. The pictures of any `spending` and `radio` must be beside it already."""
    import jinja2

    files = resources.files(__package__)
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    layers, world = [_as_json(layer) for layer in sheet.layers], _mercator_transforms(sheet)
    maps = BASE_MAPS if world else ()
    data = {"size": (sheet.width, sheet.height), "layers": layers, "world": world, "maps": maps}
    data["network"] = _network(roster)
    template, style, *scripts = (
        files.joinpath(name).read_text("utf-8")
        for name in ("page.html.jinja", "page.css", "page.js", "page_lists.js")
    )
    numbered = list(enumerate(sheet.layers))
    sensors = [n for n, layer in numbered if isinstance(layer, Points) and layer.main]
    left_out = [n for n, layer in numbered if layer.role == "left out"]
    pictures = {
        name: base64.b64encode(file.read_bytes()).decode()
        for name in (CHART_FILE, SIGNAL_FILE, SERVERS_FILE)
        if (file := path.with_name(name)).exists()
    }
    page = environment.from_string(template).render(
        sheet=sheet,
        spending=spending,
        radio=radio,
        pictures=pictures,
        data=data,
        style=style,
        script="\n".join(scripts),
        sensors=PageTable.of(sheet.layers, sensors),
        left_out=PageTable.of(sheet.layers, left_out) if left_out else None,
        failure_points=len(roster.failure_points) if roster.review.links else None,
        rows=MOST_ROWS,
        version=__version__,
    )
    write_text(page, path)


def _network(roster: Roster) -> dict[str, Any]:
    """The routes, and what is lost without each sensor, by the numbers of the nodes."""
    review, cut_off, listed = roster.review, {}, 0
    for sensor in roster.failure_points[::-1]:
        outage = review.outages[sensor]
        if outage and (listed := listed + len(outage.stopped)) <= _MOST_CUT_OFF:
            cut_off[sensor] = outage.stopped.tolist()
    dependent = review.service.dependent_rows if review.service else {}
    has_sinks = len(roster.names) > roster.sensors
    return {
        "xy": _flat(roster.xy) if review.links else [],
        "names": roster.names if review.links else [],
        "parents": roster.parents.tolist() if review.links else [],
        "routeTitle": "Route" if has_sinks else "Route to the first of its group",
        "idle": np.flatnonzero(~review.connections.counts).tolist(),
        "cutOff": cut_off,
        "dependent": {sensor: rows.tolist() for sensor, rows in dependent.items() if len(rows)},
    }


def _as_json(layer: Layer) -> dict[str, Any]:
    """The layer for the script, which has a painter for each `shape`."""
    common = {key: getattr(layer, key) for key in ("name", "colour", "opacity", "shown", "role")}
    common["empty"] = _is_empty(layer)
    return common | {"shape": type(layer).__name__.lower()} | dict(_geometry(layer))


def _is_empty(layer: Layer) -> bool:
    """Whether a layer draws nothing, and so needs no entry in the legend."""
    match layer:
        case Points() | Dots():
            return not len(layer.xy)
        case Lines() | Areas():
            return not len(layer.paths)
        case Circles():
            return not len(layer.circles)
    return isinstance(layer, Shade) and not layer.strength.any()


def _geometry(layer: Layer) -> Iterator[tuple[str, Any]]:
    if isinstance(layer, Points | Dots):
        yield from {"xy": _flat(layer.xy), "names": list(layer.names)}.items()
        facts = layer.facts
        yield "facts", [{"name": f.name, "key": f.is_key, "texts": f.texts()} for f in facts]
    match layer:
        case Points():
            yield "nodes", list(layer.nodes)
            yield from {"size": layer.size, "main": layer.main, "marker": layer.marker}.items()
            yield "sights", [_as_json(sight) for sight in layer.sights]
        case Dots():
            yield from {"rows": list(layer.rows), "sizes": layer.sizes.round(1).tolist()}.items()
        case Lines() | Areas():
            yield "width", layer.width if isinstance(layer, Lines) else 1.0
            yield from {"xy": _flat(layer.paths.xy), "bounds": layer.paths.bounds.tolist()}.items()
        case Circles():
            yield from {"circles": _flat(layer.circles), "filled": layer.filled}.items()
        case Shade():
            yield from {"picture": _picture(layer), "cell": layer.cell, "at": layer.at}.items()


def _flat(table: np.ndarray) -> list[float]:
    return table.round(3).ravel().tolist()


def _picture(layer: Shade) -> str:
    """A PNG whose palette is the one colour at 32 strengths."""
    from PIL import Image

    image = Image.fromarray(np.rint(31.0 * layer.strength).astype(np.uint8))
    image.putpalette(bytes.fromhex(layer.colour[1:]) * 32)
    file, strengths = io.BytesIO(), bytes(round(255 * level / 31) for level in range(32))
    image.save(file, "png", transparency=strengths, compress_level=3)
    return f"data:image/png;base64,{base64.b64encode(file.getvalue()).decode()}"


def _mercator_transforms(sheet: Sheet) -> dict[str, Any] | None:
    """Polynomials from local metres to Web Mercator's unit square and back, near the site.

    With them the script lays tiles under any projection. There are none where no tiles are.
    """
    if sheet.frame.crs is None:
        return None
    longest = max(sheet.width, sheet.height)
    reach = longest / 2 + min(max(8 * longest, 2_000), 200_000)
    local = np.mgrid[-1:1:15j, -1:1:15j].reshape(2, -1).T * reach
    local += (sheet.width / 2, sheet.height / 2)
    lon, lat = lonlat(sheet.frame, local).T
    if not (np.abs(lat) < _MERCATOR_LATITUDE).all():
        return None
    south = 0.5 - np.arcsinh(np.tan(np.radians(lat))) / math.tau
    mercator = np.column_stack([lon / 360 + 0.5, south])
    return {"toWorld": _fit(local, mercator), "toLocal": _fit(mercator, local)}


def _fit(these: np.ndarray, those: np.ndarray) -> dict[str, Any]:
    """The least-squares polynomial that maps `these` points to `those`.

    A term (i, j, a, b) adds (a, b) u^i v^j, where (u, v) = (point - centre) / reach.
    """
    centre, reach = these.mean(axis=0), np.ptp(these, axis=0).max() / 2
    u, v = ((these - centre) / reach).T
    powers = [(i, j) for i in range(_DEGREE + 1) for j in range(_DEGREE + 1 - i)]
    factors = np.linalg.lstsq(np.column_stack([u**i * v**j for i, j in powers]), those)[0]
    terms = [[*power, *pair] for power, pair in zip(powers, factors.tolist(), strict=True)]
    return {"centre": centre.tolist(), "reach": float(reach), "terms": terms}
