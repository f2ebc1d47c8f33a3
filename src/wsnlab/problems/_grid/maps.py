"""What a map of a grid shows."""

from collections.abc import Iterator

import numpy as np

from wsnlab.coverage import GridInstance
from wsnlab.problems.layers import (
    BLUE,
    GREEN,
    GREY,
    INK,
    Areas,
    Circles,
    Cover,
    Fact,
    Layer,
    Lines,
    Paths,
    Points,
)
from wsnlab.sites import Site

_ANY_CHANCE, _EVEN_CHANCE = 1e-9, 0.5


def grid_layers(site: Site, instance: GridInstance, placement: np.ndarray) -> Iterator[Layer]:
    static, ground, sensing = instance.static, instance.ground, instance.sensing
    if len(static):
        yield Points(
            name="Static sensors",
            label="static sensor",
            colour=INK,
            xy=static[:, :2],
            names=[f"Static {number}" for number in range(1, len(static) + 1)],
            facts=[Fact("range (m)", static[:, 2], "g")],
        )
    ranges = np.vstack([np.insert(placement, 2, sensing.radius, axis=1), static])
    yield Circles(name="Ranges", colour=BLUE, circles=ranges, shown=False)
    if len(circles := ground.preferred[:, :3]):
        yield Circles(name="Preferred areas", label="preferred area", colour=GREEN, circles=circles)
    edge = np.array([(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)]) * (site.width, site.height)
    outline, label = Paths.of(site.boundary_rings or [edge]), "boundary" * bool(site.boundary_rings)
    yield Lines(name="Boundary", label=label, colour=INK, paths=outline)
    if site.obstacle_rings:
        rings = Paths.of(site.obstacle_rings)
        yield Areas(name="Obstacles", label="obstacle", colour=GREY, opacity=0.85, paths=rings)
    if len(circles := ground.obstacles[:, :3]):
        name = "Round obstacles" if site.obstacle_rings else "Obstacles"
        yield Circles(
            name=name, label="obstacle", colour=GREY, opacity=0.85, circles=circles, filled=True
        )
    yield Cover(
        name="Covered",
        colour=BLUE,
        opacity=0.45,
        detection=1 - instance.miss(placement),
        counts=ground.counts,
        cell=ground.cell,
        least=_ANY_CHANCE if sensing.graded else sensing.threshold,
        enough=_EVEN_CHANCE if sensing.graded else sensing.threshold,
        soft=bool(sensing.own or sensing.fringe),
        heights=instance.relief.elevation if instance.relief else None,
    )
