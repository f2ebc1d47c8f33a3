"""The two pictures of a placement in a volume: a view from one corner, and a map from above."""

import itertools
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from wsnlab.problems.layers import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    PURPLE,
    RED,
    Dots,
    Fact,
    Layer,
    Lines,
    Paths,
    Points,
    Shade,
)
from wsnlab.problems.volume._instance import VolumeInstance
from wsnlab.problems.volume._space import XYZ
from wsnlab.sites import Names

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# An oblique projection: where a metre along x, y and z goes on the page.
_PROJECTION = np.array([(1.0, 0.0), (0.42, 0.32), (0.0, 1.0)])
_MOST_DOTS, _MOST_LINKS = 4000, 3000


def draw_box(instance: VolumeInstance, placement: np.ndarray, axes: "Axes") -> None:
    """Draw the box, what is left uncovered in it, and each sensor on a line down to z = 0."""
    from matplotlib.collections import LineCollection

    def lines(segments: np.ndarray, colour: str, width: float, label: str = "") -> None:
        if len(segments):
            drawn = LineCollection(list(segments @ _PROJECTION), colors=colour, linewidths=width)
            axes.add_collection(drawn).set_label(label)

    def marks(xyz: np.ndarray, marker: str, colour: str, size: float, label: str) -> None:
        if len(xyz):
            axes.plot(*(xyz @ _PROJECTION).T, marker, color=colour, ms=size, label=label)

    size, demand = np.array(instance.space.size), instance.space.demand
    corners = np.array(list(itertools.product((0, 1), repeat=3)))
    edges = [(a, b) for a, b in itertools.combinations(corners, 2) if (a != b).sum() == 1]
    lines(np.array(edges) * size, GREY, 0.8)
    gaps = instance.credit(placement) < 0.5
    if demand:
        marks(_sample(demand.xyz[~gaps]), ".", BLUE, 3, "demand, covered")
        marks(_sample(demand.xyz[gaps]), ".", RED, 3, "demand, not covered")
    else:
        cells = (_sample(np.argwhere(gaps)) + 0.5) * instance.space.cell
        marks(cells, ".", "#f5c542", 1.5, "not covered")
    sensors, counts = instance.sensors(placement)[:, XYZ], instance.counts(placement)
    lines(np.stack([sensors, sensors * (1, 1, 0)], axis=1), GREY, 0.3)
    lines(_links(instance, placement), PURPLE, 0.6, "link")
    is_mobile = np.arange(len(sensors)) >= len(instance.static)
    marks(sensors[counts & ~is_mobile], "o", INK, 2.5, "static sensor")
    marks(sensors[counts & is_mobile], "o", ORANGE, 4.5, "mobile sensor")
    marks(sensors[~counts], "x", RED, 4.5, "does not count")
    marks(instance.scene.sinks, "s", PURPLE, 6, "sink")
    places = (0.5, 0, 0), (1, 0.5, 0), (0, 0, 0.5)
    for name, side, place, shift in zip(
        "xyz", size, places, ((0, -9), (22, -5), (-9, 0)), strict=True
    ):
        middle = tuple(np.multiply(place, size) @ _PROJECTION)
        label = axes.annotate(f"{name}: {side:g} m", middle, shift, textcoords="offset points")
        label.set(ha="center", va="center", size=7, rotation=90 if name == "z" else 0)
    axes.set_aspect("equal")
    axes.autoscale_view()
    axes.set_axis_off()
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.02), ncols=3, fontsize=7)


def layers_from_above(
    instance: VolumeInstance, placement: np.ndarray, names: Names
) -> Iterator[Layer]:
    """The layers of a map, on which a darker shade means that more of a column is covered."""
    scene, demand = instance.scene, instance.space.demand
    if len(static := scene.static):
        named = names.of_static(len(static))
        yield Points(
            name="Static sensors", colour=INK, xy=static[:, :2], names=named, role="static"
        )
    if len(sinks := scene.sinks):
        named, facts = names.of_sinks(len(sinks)), [Fact("z", sinks[:, 2], ".2f")]
        yield Points(name="Sinks", colour=PURPLE, xy=sinks[:, :2], names=named, facts=facts)
    if len(links := _links(instance, placement)):
        yield Lines(name="Links", colour=PURPLE, paths=Paths.of(links[..., :2]), width=0.7)
    edge = np.array([(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)]) * instance.space.size[:2]
    yield Lines(name="Boundary", colour=INK, paths=Paths.of([edge]))
    credit = instance.credit(placement)
    if not demand:
        name, covered = "Covered share of each column", credit.mean(axis=2).T
        yield Shade(name=name, colour=BLUE, opacity=0.6, strength=covered, cell=instance.space.cell)
        return
    for name, colour, at in (("not covered", RED, credit < 0.5), ("covered", BLUE, credit >= 0.5)):
        xy = demand.xyz[at, :2]
        yield Dots(
            name=f"Demand, {name}",
            colour=colour,
            xy=xy,
            sizes=np.full(len(xy), 2.0),
            role="left out" if colour == RED else "covered",
        )


def _links(instance: VolumeInstance, placement: np.ndarray) -> np.ndarray:
    """The two ends of each link or, if there are very many, of each sensor's next hop."""
    network, links = instance.network(placement), instance.rules and instance.rules.links()
    if not (network and links):
        return np.empty((0, 2, 3))
    if (pairs := network.linked_pairs(links, _MOST_LINKS)) is None:
        senders = np.flatnonzero(network.parents >= 0)
        pairs = np.column_stack([senders, network.parents[senders]])
    return network.nodes[:, XYZ][pairs]


def _sample(points: np.ndarray) -> np.ndarray:
    """At most `_MOST_DOTS` of the points, the same ones each time."""
    return np.random.default_rng(0).permutation(points)[:_MOST_DOTS]
