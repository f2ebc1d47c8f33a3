"""What the map of a placement shows. A new thing to show is one more layer here."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from wsnlab.analysis import coordinates, hillshade
from wsnlab.coverage import Instance, Survey, covers
from wsnlab.planning._handover.gaps import Gaps
from wsnlab.planning._handover.layers import (
    Areas,
    Circles,
    Fact,
    Layer,
    Lines,
    Paths,
    Points,
    Shade,
    Sheet,
)
from wsnlab.sites import Frame, Site
from wsnlab.studies import Scenario

# Past these a phone draws slowly: gaps become a picture, and a picture is thinned.
MOST_VERTICES, MOST_PIXELS = 50_000, 1_600
_INK, _GREY, _ORANGE, _BLUE, _GREEN = "#222222", "#777777", "#d55e00", "#0072b2", "#117733"
_YELLOW = "#f5c542"


def sheet_of(
    title: str,
    account: str,
    scenario: Scenario,
    instance: Instance,
    placement: np.ndarray,
    table: pd.DataFrame,
    gaps: Gaps | None,
) -> Sheet:
    site, scene = scenario.site, instance.scene
    names = [str(name) for name in table["sensor"]]
    if isinstance(instance, Survey) and gaps:
        decimals = max(2, len(str(len(placement))))
        own = Fact("own share", instance.contributions(placement), f"z.{decimals}%")
        notes = ["A sensor's own share is the coverage that would be lost without it.", *gaps.notes]
        below = [*_fixed(site, instance, placement), *_ground(instance, gaps)]
    else:
        covering = covers(placement, scene.targets, scene.radius)
        own = Fact("own targets", (covering & (covering.sum(axis=0) == 1)).sum(axis=1), "d")
        notes = ["A sensor's own targets are those that no other covers."]
        below = list(_targets(site, instance))
    facts = _where(site.frame, placement)
    facts.insert(2, own)  # after one pair of coordinates, where a narrow screen still shows it
    moves: list[Layer] = []
    if len(scene.start):
        facts.append(Fact("travel (m)", table["travel"].to_numpy(), ".1f"))
        ends = np.stack([scene.start, placement], axis=1)[table["travel"] > 0]
        starts = _where(site.frame, scene.start)
        moves.append(Points(name="Starts", colour=_GREY, xy=scene.start, names=names, facts=starts))
        moves.append(Lines(name="Moves", colour=_INK, paths=Paths.of(ends)))
    if site.frame.crs and not site.frame.geographic and len(site.frame.crs) < 40:
        notes.append(f"x and y are in {site.frame.crs}.")
    sensors = Points(
        name="Sensors", colour=_ORANGE, xy=placement, names=names, facts=facts, size=6, main=True
    )
    layers = [sensors, *moves, *below]
    return Sheet(title, account, notes, site.width, site.height, site.frame, layers)


def _where(frame: Frame, xy: np.ndarray) -> list[Fact]:
    """Latitude first, as a phone takes it. Local metres mean nothing beside a file in degrees."""
    facts, degrees = [], frame.to_lonlat(xy)
    if degrees is not None:
        facts += [Fact("latitude", degrees[:, 1], "z.6f"), Fact("longitude", degrees[:, 0], "z.6f")]
    if not frame.geographic:
        table = coordinates(frame, xy)
        facts += [Fact(axis, table[axis].to_numpy(), "z.2f") for axis in ("x", "y")]
    return facts


def _fixed(site: Site, survey: Survey, placement: np.ndarray) -> Iterator[Layer]:
    """What stands on the ground."""
    static, ground = survey.static, survey.ground
    if len(static):
        facts = [*_where(site.frame, static[:, :2]), Fact("range (m)", static[:, 2], "g")]
        names = [f"Static {number}" for number in range(1, len(static) + 1)]
        yield Points(name="Static sensors", colour=_INK, xy=static[:, :2], names=names, facts=facts)
    ranges = np.vstack([np.insert(placement, 2, survey.sensing.radius, axis=1), static])
    yield Circles(name="Ranges", colour=_BLUE, circles=ranges, shown=False)
    if len(ground.preferred):
        yield Circles(name="Preferred areas", colour=_GREEN, circles=ground.preferred[:, :3])
    edge = np.array([(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)]) * (site.width, site.height)
    yield Lines(name="Boundary", colour=_INK, paths=Paths.of(site.boundary_rings or [edge]))
    if site.obstacle_rings:
        rings = Paths.of(site.obstacle_rings)
        yield Areas(name="Obstacles", colour=_GREY, opacity=0.85, paths=rings)
    if len(ground.obstacles):
        name = "Round obstacles" if site.obstacle_rings else "Obstacles"
        yield Circles(
            name=name, colour=_GREY, opacity=0.85, circles=ground.obstacles[:, :3], filled=True
        )


def _ground(survey: Survey, gaps: Gaps) -> Iterator[Layer]:
    ground = survey.ground
    stride = math.ceil(max(ground.shape) / MOST_PIXELS)
    thinned, cell = np.s_[::stride, ::stride], stride * ground.cell
    open_cells = gaps.cells[thinned]
    if len(gaps.outlines.xy) <= MOST_VERTICES:
        yield Areas(name="Gaps", colour=_YELLOW, opacity=0.5, paths=gaps.outlines)
    else:
        yield Shade(name="Gaps", colour=_YELLOW, opacity=0.5, strength=open_cells, cell=cell)
    # Ground that is only just covered must still show.
    strength = (0.3 + 0.7 * gaps.detection[thinned]) * (ground.counts[thinned] & ~open_cells)
    yield Shade(name="Covered", colour=_BLUE, opacity=0.45, strength=strength, cell=cell)
    if survey.relief:
        shadow = 1 - hillshade(survey.relief.elevation[thinned], cell)
        yield Shade(name="Relief", colour="#000000", opacity=0.6, strength=shadow, cell=cell)


def _targets(site: Site, instance: Instance) -> Iterator[Layer]:
    targets = instance.scene.targets
    names = [f"Target {number}" for number in range(1, len(targets) + 1)]
    facts = _where(site.frame, targets)
    yield Points(name="Targets", colour=_BLUE, xy=targets, names=names, facts=facts)
    discs = np.insert(targets, 2, instance.scene.radius, axis=1)
    yield Circles(name="Within range", colour=_BLUE, opacity=0.2, circles=discs, filled=True)
