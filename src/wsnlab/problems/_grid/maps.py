"""The layers of the map of a placement, for the kinds of problem that have a grid."""

import math
from collections.abc import Iterator

import numpy as np

from wsnlab.coverage import BEARING, MAST, RADIUS, VIEW, GridInstance, Survey
from wsnlab.problems._grid.demand_maps import demand_layers
from wsnlab.problems._grid.rows import bearings_of
from wsnlab.problems.layers import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PURPLE,
    RED,
    Areas,
    Circles,
    Cover,
    Dots,
    Fact,
    Heights,
    Layer,
    Lines,
    Paths,
    Points,
    Shade,
)
from wsnlab.sites import Site

# Under a graded model, a map shades a cell from the first probability, and calls it covered from
# the second.
_ANY_CHANCE, _EVEN_CHANCE = 1e-9, 0.5
# With more links, only each sensor's next hop is drawn. With more unused sites, they get no names.
_MAX_LINKS, _MAX_NAMED_SITES = 3_000, 2_000
# What each sensor sees is drawn for at most so many sensors, cells in all, and pixels along a side.
_MAX_SIGHTS, _MAX_SIGHT_CELLS, _SIGHT_PIXELS = 200, 2e7, 800
# A radio takes a path to each cell, so it gets fewer cells. A user's loss, being slower, gets none.
_MAX_RADIO_CELLS = 2e6


def grid_layers(site: Site, instance: GridInstance, placement: np.ndarray) -> Iterator[Layer]:
    """All the layers of the map, as plain data."""
    yield from _sensors(site, instance, placement)
    yield from _network(site, instance, placement)
    yield from _places(site, instance, placement)
    yield from _ground(site, instance)
    if not instance.demand:
        yield from _cover(instance, placement)
        return
    yield from demand_layers(instance, placement)
    if relief := instance.relief:
        cell = instance.ground.cell
        yield Heights(name="Relief", colour=INK, heights=relief.elevation, cell=cell)


def sights(survey: Survey, placement: np.ndarray) -> list[Shade]:
    """What each sensor detects, if sight or a field of view makes that other than a disc."""
    ground = survey.ground
    plain_discs = not (survey.detector.blocked or survey.mobile_sensors.aimed)
    cells = len(placement) * min(survey.window.side**2, ground.counts.size)
    if plain_discs or len(placement) > _MAX_SIGHTS or cells > _MAX_SIGHT_CELLS:
        return []
    radio = survey.sensing.traced_radio
    if radio and (radio.own or cells > _MAX_RADIO_CELLS):
        return []
    shades = []
    for table, row, column in map(survey.seen_by, survey.mobile_table(placement)):
        stride = max(1, math.ceil(max(table.shape) / _SIGHT_PIXELS))
        counts = ground.counts[row : row + len(table), column : column + table.shape[1]]
        strength = (table if survey.demand else table * counts)[::stride, ::stride]
        corner, cell = (column * ground.cell, row * ground.cell), stride * ground.cell
        shade = Shade(name="", colour=ORANGE, opacity=0.55, strength=strength, cell=cell, at=corner)
        shades.append(shade)
    return shades


def _sensors(site: Site, instance: GridInstance, placement: np.ndarray) -> Iterator[Layer]:
    """The static sensors, marks on those that do not count, and the others' ranges and views."""
    static, ground = instance.static, instance.ground
    sensors = np.vstack([static, instance.mobile_table(placement)])
    counts = np.concatenate(instance.counts(placement))
    static_names = site.names.of_static(len(static))
    if not counts.all() and (len(placement) or isinstance(instance, Survey)):
        names = [*static_names, *(f"Sensor {n + 1}" for n in range(len(placement)))]
        yield Points(
            name="Not counting",
            label="does not count",
            colour=RED,
            xy=sensors[~counts, :2],
            names=[names[at] for at in np.flatnonzero(~counts)],
            marker="x",
            role="uncounted",
        )
    if len(static):
        facts = [Fact("range (m)", static[:, RADIUS], ".10g")]
        if radio := instance.sensing.radio:
            facts = [Fact("power (dBm)", np.array([*map(radio.power_of, static[:, RADIUS])]), "g")]
        if (static[:, VIEW] < 360).any():
            facts.append(Fact("bearing", bearings_of(static, site.frame), ".10g"))
            facts.append(Fact("field of view", np.minimum(static[:, VIEW], 360), ".10g"))
        if (static[:, MAST] != instance.usual_mast).any():
            facts.append(Fact("mast (m)", static[:, MAST], ".10g"))
        yield Points(
            name="Static sensors",
            label="static sensor",
            colour=INK,
            xy=static[:, :2],
            names=static_names,
            role="static",
            facts=facts,
        )
    mobile_first = np.roll(np.arange(len(sensors)), -len(static))
    sensors = sensors[mobile_first[counts[mobile_first]]]
    aimed, shown = sensors[:, VIEW] < 360, bool(instance.demand) and not instance.detector.blocked
    diagonal = math.hypot(ground.width, ground.height)
    if aimed.any():
        short, long = (_wedges(sensors[aimed], share * diagonal) for share in (0.035, 1.0))
        yield Areas(name="Bearings", label="field of view", colour=ORANGE, opacity=0.5, paths=short)
        yield Lines(name="Fields of view", colour=ORANGE, paths=long, width=0.5, shown=shown)
    if not (instance.sensing.traced_radio or (len(sensors) and aimed.all())):
        discs = sensors[~aimed, :3]
        opacity = 0.15 if shown else 1.0
        yield Circles(
            name="Ranges", colour=BLUE, opacity=opacity, circles=discs, filled=shown, shown=shown
        )


def _wedges(sensors: np.ndarray, longest: float) -> Paths:
    """The fields of view as anticlockwise rings, with a radius of at most `longest`."""
    turns = np.radians(sensors[:, [BEARING]] + sensors[:, [VIEW]] * np.linspace(0.5, -0.5, 19))
    radii = np.minimum(sensors[:, [RADIUS]], longest)
    arcs = np.stack([radii * np.sin(turns), radii * np.cos(turns)], axis=2)
    return Paths.of(sensors[:, None, :2] + np.pad(arcs, ((0, 0), (1, 1), (0, 0))))


def _network(site: Site, instance: GridInstance, placement: np.ndarray) -> Iterator[Layer]:
    """The sinks and the links."""
    rules, network = instance.rules, instance.network(placement)
    links = rules.links(instance.detector) if rules else None
    if not (rules and links and network):
        return
    if len(sinks := rules.sinks[:, :2]):
        names = site.names.of_sinks(len(sinks))
        yield Points(
            name="Sinks", label="sink", colour=PURPLE, xy=sinks, names=names, size=7, marker="s"
        )
    label, pairs = "link", network.linked_pairs(links, _MAX_LINKS)
    if pairs is None:
        senders = np.flatnonzero(network.parents >= 0)
        label, pairs = "next hop", np.column_stack([senders, network.parents[senders]])
    if len(pairs):
        paths = Paths.of(network.nodes[pairs, :2])
        yield Lines(
            name=f"{label.capitalize()}s", label=label, colour=PURPLE, paths=paths, width=0.7
        )


def _places(site: Site, instance: GridInstance, placement: np.ndarray) -> Iterator[Layer]:
    """Where else a sensor could be: the unused candidate sites, and the allowed ground."""
    if candidate_sites := instance.candidate_sites:
        free = np.setdiff1d(np.arange(len(candidate_sites.xy)), candidate_sites.nearest(placement))
        name, label, xy = "Unused candidates", "unused candidate", candidate_sites.xy[free]
        if len(free) > _MAX_NAMED_SITES:
            yield Dots(name=name, label=label, colour=INK, xy=xy, sizes=np.full(len(xy), 0.5))
        elif len(free):
            names = [candidate_sites.ids[at] for at in free]
            yield Points(
                name=name, label=label, colour=GREY, xy=xy, names=names, size=3, marker="^"
            )
    if site.room_rings:
        room = Paths.of(site.room_rings)
        yield Lines(name="Allowed ground", label="may stand here", colour=GREEN, paths=room)
    if site.allowed_lines is not None:
        lines = Paths.joining(site.allowed_lines)
        yield Lines(
            name="Allowed lines", label="may stand here", colour=GREEN, paths=lines, width=0.6
        )


def _ground(site: Site, instance: GridInstance) -> Iterator[Layer]:
    """The walls, the preferred areas, the boundary and the obstacles."""
    if site.walls is not None:
        paths = Paths.joining(site.walls)
        width = 1.8 if len(site.walls) < 300 else 0.6
        yield Lines(name="Walls", label="wall", colour=INK, paths=paths, width=width)
    if len(circles := instance.ground.preferred[:, :3]):
        yield Circles(name="Preferred areas", label="preferred area", colour=GREEN, circles=circles)
    edge = np.array([(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)]) * (site.width, site.height)
    outline = Paths.of(site.boundary_rings or [edge])
    label = "boundary" if site.boundary_rings else ""
    yield Lines(name="Boundary", label=label, colour=INK, paths=outline)
    if site.obstacle_rings:
        rings = Paths.of(site.obstacle_rings)
        yield Areas(name="Obstacles", label="obstacle", colour=GREY, opacity=0.85, paths=rings)
    if len(circles := instance.ground.obstacles[:, :3]):
        name = "Round obstacles" if site.obstacle_rings else "Obstacles"
        yield Circles(
            name=name, label="obstacle", colour=GREY, opacity=0.85, circles=circles, filled=True
        )


def _cover(instance: GridInstance, placement: np.ndarray) -> Iterator[Layer]:
    """The probability of detection in each cell.

    Under a `degree` it is shown as 0 or 1, since the probability is then only a way to count
    sensors.
    """
    ground, sensing, detection = instance.ground, instance.sensing, 1 - instance.miss(placement)
    threshold = sensing.threshold
    if sensing.degree > 1:
        detection, threshold = 1.0 * (detection >= threshold), 1.0
    yield Cover(
        name="Covered",
        colour=BLUE,
        opacity=0.45,
        detection=detection,
        counts=ground.counts,
        cell=ground.cell,
        least=_ANY_CHANCE if sensing.graded else threshold,
        enough=_EVEN_CHANCE if sensing.graded else threshold,
        soft=bool(sensing.own or sensing.fringe) and not sensing.sharp,
        heights=instance.relief.elevation if instance.relief else None,
    )
