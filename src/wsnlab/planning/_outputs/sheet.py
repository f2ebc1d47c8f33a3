"""Building the map that placement.html and placement.kml show.

A `Sheet` is that map, apart from any file format: the sensors and their moves, over the problem's
own layers. A `Fact` is a named column of values that is shown for a layer's points.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from wsnlab.analysis import coordinates, hillshade
from wsnlab.planning._outputs.gaps import Gaps
from wsnlab.planning._outputs.layers import Sheet
from wsnlab.problems import Placeable
from wsnlab.problems.layers import (
    GREY,
    INK,
    ORANGE,
    Areas,
    Cover,
    Fact,
    Heights,
    Layer,
    Lines,
    Paths,
    Points,
    Shade,
)
from wsnlab.search import Instance
from wsnlab.sites import Frame
from wsnlab.studies import Scenario

# Past these a phone draws slowly: gaps become a picture, and a picture is thinned.
MOST_VERTICES, MOST_PIXELS = 50_000, 1_600
_YELLOW = "#f5c542"
# The optional columns of placement.csv that the map shows, with their formats.
_FORMS = {"candidate": "", "type": "", "z": ".2f", "set": "d"}
_FORMS |= dict.fromkeys(("bearing", "field_of_view", "radius", "mast"), ".10g")


def sheet_of(
    title: str,
    account: str,
    scenario: Scenario,
    instance: Instance,
    placement: np.ndarray,
    table: pd.DataFrame,
    below: Sequence[Layer],
    gaps: Gaps | None,
    in_time: Callable[[], bool],
) -> Sheet:
    """The map of a placement.

    Args:
        title: The map's heading.
        account: The result in words.
        scenario: The problem and its site.
        instance: The instance on which the placement was scored.
        placement: A row for each mobile sensor, starting with x and y in metres.
        table: The placement's rows of placement.csv.
        below: The problem's layers, which go under the sensors.
        gaps: The ground that should be covered and is not, if the problem covers ground.
        in_time: Returns whether there is still time to work out what each sensor contributes.
    """
    site, start, xy = scenario.site, instance.scene.start[:, :2], placement[:, :2]
    names, facts, notes = (
        [str(name) for name in table["sensor"]],
        _coordinate_facts(site.frame, xy),
        [],
    )
    for name in (name for name in _FORMS if name in table):
        facts.append(Fact(name.replace("_", " "), table[name].to_numpy(), _FORMS[name]))
    if site.frame.crs and "bearing" in table:
        notes.append("Bearings are from true north.")
    if shares := scenario.kind_as(Placeable).shares(instance, placement, in_time):
        facts.insert(2, shares[0])  # after one pair of coordinates, where a narrow screen shows it
        notes.append(shares[1])
    notes += gaps.notes if gaps else ()
    if site.frame.crs and not site.frame.geographic and len(site.frame.crs) < 40:
        notes.append(f"x and y are in {site.frame.crs}.")
    moves: list[Layer] = []
    if len(start):
        facts.append(Fact("travel (m)", table["travel"].to_numpy(), ".1f"))
        ends, starts = np.stack([start, xy], axis=1), _coordinate_facts(site.frame, start)
        moves.append(Points(name="Starts", colour=GREY, xy=start, names=names, facts=starts))
        moves.append(Lines(name="Moves", colour=INK, paths=Paths.of(ends[table["travel"] > 0])))
    if sights := scenario.kind_as(Placeable).sights(instance, placement):
        notes.append("In placement.html, choose a sensor to see what it sees.")
    sensors = Points(
        name="Sensors",
        colour=ORANGE,
        xy=xy,
        names=names,
        facts=facts,
        size=6,
        main=True,
        sights=sights,
    )
    layers = [sensors, *moves]
    for layer in below:
        if isinstance(layer, Points):
            layer = replace(layer, facts=[*_coordinate_facts(site.frame, layer.xy), *layer.facts])
        if isinstance(layer, Heights):
            layer = _relief(layer.heights, layer.cell)
        layers += _ground(layer, gaps) if isinstance(layer, Cover) and gaps else [layer]
    return Sheet(title, account, notes, site.width, site.height, site.frame, layers)


def _coordinate_facts(frame: Frame, xy: np.ndarray) -> list[Fact]:
    """The points' coordinates: latitude first, as a phone takes it, and any projected x and y."""
    facts, degrees = [], frame.to_lonlat(xy)
    if degrees is not None:
        facts += [Fact("latitude", degrees[:, 1], "z.6f"), Fact("longitude", degrees[:, 0], "z.6f")]
    if not frame.geographic:
        table = coordinates(frame, xy)
        facts += [Fact(axis, table[axis].to_numpy(), "z.2f") for axis in ("x", "y")]
    return facts


def _ground(cover: Cover, gaps: Gaps) -> Iterator[Layer]:
    """The gaps, the covered ground and any relief, as layers that can be hidden one by one."""
    stride = math.ceil(max(cover.counts.shape) / MOST_PIXELS)
    thinned, cell = np.s_[::stride, ::stride], stride * cover.cell
    open_cells = gaps.cells[thinned]
    if len(gaps.outlines.xy) <= MOST_VERTICES:
        yield Areas(name="Gaps", colour=_YELLOW, opacity=0.5, paths=gaps.outlines)
    else:
        yield Shade(name="Gaps", colour=_YELLOW, opacity=0.5, strength=open_cells, cell=cell)
    # Ground that is only just covered must still show.
    strength = (0.3 + 0.7 * cover.detection[thinned]) * (cover.counts[thinned] & ~open_cells)
    yield Shade(
        name=cover.name, colour=cover.colour, opacity=cover.opacity, strength=strength, cell=cell
    )
    if cover.heights is not None:
        yield _relief(cover.heights, cover.cell)


def _relief(heights: np.ndarray, cell: float) -> Shade:
    """The terrain as a layer of hill shading."""
    stride = math.ceil(max(heights.shape) / MOST_PIXELS)
    shadow = 1 - hillshade(heights[::stride, ::stride], stride * cell)
    return Shade(name="Relief", colour="#000000", opacity=0.6, strength=shadow, cell=stride * cell)
