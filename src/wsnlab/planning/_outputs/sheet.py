"""Building the map that placement.html and placement.kml show.

A `Sheet` is that map, apart from any file format: the sensors and their moves, over the problem's
own layers. A `Fact` is a named column of values that is shown for a layer's points.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wsnlab.analysis import coordinates, hillshade
from wsnlab.planning._outputs.facts import review_facts, review_notes
from wsnlab.planning._outputs.gaps import Gaps
from wsnlab.planning._outputs.layers import Sheet
from wsnlab.planning._outputs.roster import Roster
from wsnlab.problems import Placeable
from wsnlab.problems.layers import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    RED,
    Areas,
    Cover,
    Dots,
    Fact,
    Heights,
    Layer,
    Lines,
    Paths,
    Points,
    Shade,
    dot_sizes,
)
from wsnlab.sites import Frame

# Past these a phone draws slowly: gaps become a picture, and a picture is thinned.
MOST_VERTICES, MOST_PIXELS = 50_000, 1_600
# With more points of demand in a layer, the page leaves their coordinates to demand.csv.
_MOST_WITH_COORDINATES = 20_000
_YELLOW = "#f5c542"
# The optional columns of placement.csv that the map shows, with their formats.
_FORMS = {"candidate": "", "type": "", "z": ".2f", "set": "d"}
_FORMS |= dict.fromkeys(("bearing", "field_of_view", "radius", "mast"), ".10g")


class Heading(NamedTuple):
    """A map's title, its result in words, and the address of any base map of the user's."""

    title: str
    account: str
    base_map: str | None = None


def sheet_of(heading: Heading, roster: Roster, below: Sequence[Layer], gaps: Gaps | None) -> Sheet:
    """The map of a placement.

    `below` are the problem's layers, which go under the sensors. `gaps` are the ground that should
    be covered and is not, if the problem covers ground.
    """
    site, table, notes = roster.scenario.site, roster.table, list(review_notes(roster))
    sensors = _placed_sensors(roster, notes)
    if site.frame.crs and "bearing" in table:
        notes.append("Bearings are from true north.")
    notes += gaps.notes if gaps else ()
    if site.frame.crs and not site.frame.geographic and len(site.frame.crs) < 40:
        notes.append(f"x and y are in {site.frame.crs}.")
    left_out, covered = _demand(roster)
    layers = [*left_out, sensors, *_moves(roster, sensors)]
    for layer in below:
        if layer.role in ("covered", "left out"):  # it is shown with its names instead
            layers, covered = layers + covered, []
        elif isinstance(layer, Points):
            layers.append(_with_findings(layer, roster))
        elif isinstance(layer, Heights):
            layers.append(_relief(layer.heights, layer.cell))
        else:
            layers += _ground(layer, gaps) if isinstance(layer, Cover) and gaps else [layer]
    layers[len(left_out) + 1 : len(left_out) + 1] = covered
    size = site.width, site.height
    return Sheet(heading.title, heading.account, notes, *size, site.frame, layers, heading.base_map)


def _placed_sensors(roster: Roster, notes: list[str]) -> Points:
    """The layer of the placed sensors. What its facts need explained is added to the `notes`."""
    kind, found, table = roster.scenario.kind_as(Placeable), roster.final.found, roster.table
    nodes, xy = np.arange(roster.static, roster.sensors), found.placement[:, :2]
    facts = review_facts(roster, nodes)
    for fact, note in kind.facts(found.instance, found.placement):
        facts.append(fact)
        notes.append(note)
    facts += _coordinate_facts(roster.scenario.site.frame, xy)
    for name in (name for name in _FORMS if name in table):
        facts.append(Fact(name.replace("_", " "), table[name].to_numpy(), _FORMS[name]))
    if "travel" in table:
        facts.append(Fact("travel (m)", table["travel"].to_numpy(), ".1f"))
    if sights := kind.sights(found.instance, found.placement):
        notes.append("In placement.html, choose a sensor to see what it sees.")
    return Points(
        name="Sensors",
        colour=ORANGE,
        xy=xy,
        names=roster.placed_names,
        facts=facts,
        size=6,
        main=True,
        sights=sights,
        nodes=nodes.tolist(),
    )


def _moves(roster: Roster, sensors: Points) -> Iterator[Layer]:
    """Any starting positions, and the moves from them."""
    if "travel" in roster.table:
        start = roster.final.found.instance.scene.start[:, :2]
        facts = _coordinate_facts(roster.scenario.site.frame, start)
        yield Points(name="Starts", colour=GREY, xy=start, names=sensors.names, facts=facts)
        ends = np.stack([start, sensors.xy], axis=1)[roster.table["travel"] > 0]
        yield Lines(name="Moves", colour=INK, paths=Paths.of(ends))


def _with_findings(layer: Points, roster: Roster) -> Points:
    """One of the problem's layers with its coordinates, and if it shows sensors their review."""
    facts = [*_coordinate_facts(roster.scenario.site.frame, layer.xy), *layer.facts]
    if layer.role == "static":
        nodes = np.arange(roster.static)
    elif layer.role == "uncounted":
        nodes = np.flatnonzero(~roster.review.connections.counts)
    else:
        return replace(layer, facts=facts)
    return replace(
        layer,
        names=[roster.names[node] for node in nodes],
        facts=review_facts(roster, nodes) + facts,
        nodes=nodes.tolist(),
        main=layer.role == "static",
    )


def _demand(roster: Roster) -> tuple[list[Layer], list[Layer]]:
    """A named dot for each row of demand: the layer of those left out, and that of the others."""
    if not (service := roster.review.service):
        return [], []
    xy, weights, covered = service.positions[:, :2], service.weights, service.covered
    is_left_out, has_place = service.is_left_out, ~np.isnan(covered)
    names, by = np.array(roster.demand_names, object), np.array(roster.served_by, object)
    found: list[list[Layer]] = []
    for state, colour, at in (("not covered", RED, is_left_out), ("covered", BLUE, ~is_left_out)):
        rows = np.flatnonzero(at & has_place)
        rows = rows[np.argsort(-weights[rows], kind="stable")]
        facts = [Fact("weight", weights[rows], ",.6g", is_key=True)]
        if (covered % 1)[has_place].any():
            facts.append(Fact("covered", covered[rows], ".2%", is_key=True))
        if by[rows].any():
            facts.append(Fact("by", by[rows], ""))
        if len(rows) <= _MOST_WITH_COORDINATES:
            facts += _coordinate_facts(roster.scenario.site.frame, xy[rows])
        dots = Dots(
            name=f"Demand, {state}",
            colour=colour,
            opacity=1.0 if colour == RED else 0.75,
            xy=xy[rows],
            sizes=dot_sizes(weights[rows]) if colour == RED else dot_sizes(weights)[rows],
            names=names[rows].tolist(),
            facts=facts,
            rows=rows.tolist(),
            role="left out" if colour == RED else "covered",
        )
        found.append([dots])
    return found[0], found[1]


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
