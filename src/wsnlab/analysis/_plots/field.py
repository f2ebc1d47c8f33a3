"""Drawing one field: its layers, and over them the mobile sensors and their moves."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection
from matplotlib.colors import LinearSegmentedColormap, to_rgb, to_rgba
from matplotlib.patches import Circle, PathPatch
from matplotlib.path import Path

from wsnlab.analysis._plots.relief import hillshade
from wsnlab.analysis._plots.style import GREY, INK, short
from wsnlab.problems.layers import (
    Areas,
    Circles,
    Cover,
    Dots,
    Heights,
    Layer,
    Lines,
    Paths,
    Points,
    Shade,
)
from wsnlab.search import Scene
from wsnlab.sites import Site

# The colour of a covered cell, by its probability of detection.
DETECTION = LinearSegmentedColormap.from_list("detection", ["#dcecf5", "#74b0d6"])
UNCOVERED, EXCLUDED, MOBILE = "#fdf0d0", "#ffffff", "#d55e00"
_MARKERS = "oDPXv*"


def draw_field(
    axes: Axes,
    site: Site,
    scene: Scene,
    layers: Sequence[Layer],
    mobile: np.ndarray,
    *,
    pixels: int,
    size: float,
    moves: bool = False,
    counting: np.ndarray | None = None,
    types: Sequence[str] = (),
) -> None:
    """Draw a field's layers, and over them the `mobile` sensors.

    `size` is a sensor's marker, in points, which shrinks if there are many. The ground is thinned
    to at most `pixels` cells a side. With `moves`, an arrow leads from each sensor's start.
    `counting` selects the sensors that count under the rules: the layers show the others. Sensors
    with `types` get a marker for each, unless there are too many to tell apart.
    """
    mobile = mobile[:, :2]
    size *= min(1, max(0.3, (150 / max(1, len(mobile) + len(scene.static))) ** 0.5))
    for layer in reversed(layers):
        if layer.shown:
            _draw(axes, layer, pixels, size)
    if moves and len(scene.start):
        axes.plot(*scene.start.T, "o", color="white", mec=GREY, ms=0.8 * size, label="start")
        draw_arrows(axes, scene.start, mobile - scene.start)
    labels = np.array(["mobile sensor"] * len(mobile), object)
    if 0 < len(set(types)) <= len(_MARKERS):
        labels = np.array([f"type {short(name, 20)}" for name in types], object)
    if counting is not None:
        mobile, labels = mobile[counting], labels[counting]
    for label, marker in zip(sorted(set(labels)), _MARKERS, strict=False):
        x, y = mobile[labels == label].T
        (dots,) = axes.plot(x, y, marker, color=MOBILE, mec="white", mew=size / 9, ms=size)
        dots.set(label=label, zorder=4, clip_on=False)
    show_field(axes, site, scene, layers)


def show_field(axes: Axes, site: Site, scene: Scene, layers: Sequence[Layer]) -> None:
    """Fit the axes to the field, to scale."""
    margin = 0.0
    if not any(isinstance(layer, Cover | Dots) for layer in layers):
        margin = max(min(scene.radius, site.width, site.height), 0.02 * site.width)
    low, high = np.full(2, -margin), np.add((site.width, site.height), margin)
    near = (np.abs(scene.sinks - high / 2) < high).all(axis=1)
    for sink in scene.sinks[near]:  # one may lie off the field
        low, high = np.minimum(low, sink), np.maximum(high, sink)
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    axes.set_aspect("equal")
    axes.spines[:].set_visible(True)
    axes.grid(False)


def draw_arrows(axes: Axes, tails: np.ndarray, steps: np.ndarray) -> None:
    """Draw an arrow to scale from each tail. A step of length 0 draws none."""
    if (moved := steps.any(axis=1)).any():
        true_to_scale: dict[str, Any] = {"angles": "xy", "scale_units": "xy", "scale": 1}
        shaft: dict[str, Any] = {"units": "inches", "width": 0.011, "headwidth": 5, "headlength": 7}
        axes.quiver(*tails[moved].T, *steps[moved].T, color=INK, zorder=5, **true_to_scale, **shaft)


def _draw(axes: Axes, layer: Layer, pixels: int, size: float) -> None:
    """Draw one layer. Plotting no data gives the legend an entry for what it cannot show."""
    colour, label = layer.colour, layer.label
    tint = to_rgba(layer.colour, layer.opacity)
    match layer:
        case Cover():
            _draw_cover(axes, layer, pixels)
        case Shade():
            image = np.full((*layer.strength.shape, 4), tint)
            image[..., 3] *= layer.strength
            _draw_cells(axes, image, layer.cell)
        case Heights():
            stride = math.ceil(max(layer.heights.shape) / pixels)
            light = hillshade(layer.heights[::stride, ::stride], stride * layer.cell)
            _draw_cells(axes, np.dstack([0.62 + 0.38 * light] * 3), stride * layer.cell)
        case Points(marker="+" | "x"):
            axes.plot(*layer.xy.T, layer.marker, color=colour, ms=size, label=label, zorder=4.5)
        case Points():
            scale = 0.55 * size * layer.size / 4
            outside = layer.marker == "s"  # a square may lie past the edge, and is not clipped
            (marks,) = axes.plot(*layer.xy.T, layer.marker, color=colour, ms=scale, mew=0)
            marks.set(label=label, clip_on=not outside, zorder=4.6 if outside else 2)
        case Dots():
            areas = (layer.sizes * size / 5) ** 2
            axes.scatter(
                layer.xy[:, 0], layer.xy[:, 1], areas, color=tint, lw=0, rasterized=True, zorder=1
            )
            axes.plot(
                [], [], "o", color=tint, ms=0.6 * size, mew=0, label=label if len(areas) else ""
            )
        case Lines():
            width = layer.width * (1 if layer.width == 1 else size / 6)
            line = PathPatch(path_of(layer.paths), fill=False, ec=colour, lw=width)
            axes.add_artist(line)
            axes.plot([], [], color=colour, lw=width, label=label)
        case Areas():
            axes.add_artist(PathPatch(path_of(layer.paths), fc=tint, lw=0, label=label))
        case Circles():
            _draw_circles(axes, layer, tint)


def _draw_cover(axes: Axes, cover: Cover, pixels: int) -> None:
    """Draw each cell in the colour of its detection, shaded by any relief."""
    stride = math.ceil(max(cover.counts.shape) / pixels)
    thinned = np.s_[::stride, ::stride]
    cell = stride * cover.cell
    colours = DETECTION(cover.detection[thinned])[..., :3]
    colours[cover.detection[thinned] < cover.least] = to_rgb(UNCOVERED)
    if cover.heights is not None:
        colours *= 0.62 + 0.38 * hillshade(cover.heights[thinned], cell)[..., None]
    colours[~cover.counts[thinned]] = to_rgb(EXCLUDED)
    _draw_cells(axes, colours, cell)


def _draw_cells(axes: Axes, colours: np.ndarray, cell: float) -> None:
    """Draw an array of colours from 0 to 1 as square cells, with row 0 in the south."""
    north, east = np.multiply(colours.shape[:2], cell)
    image = (255 * colours).round().astype(np.uint8)
    axes.imshow(image, origin="lower", extent=(0, east, 0, north), interpolation="none")


def _draw_circles(axes: Axes, layer: Circles, tint: Any) -> None:
    """Draw circles. A legend cannot show a collection, so labelled ones are drawn singly."""
    style: dict[str, Any] = {"fc": tint, "ec": layer.colour, "lw": 0.4}
    if not layer.filled:
        style |= {"fc": "none", "ls": "--", "lw": 1.2}
    if layer.label:
        for x, y, radius in layer.circles:
            axes.add_artist(Circle((x, y), radius, label=layer.label, **style))
        return
    diameters, centres = 2 * layer.circles[:, 2], layer.circles[:, :2]
    where: dict[str, Any] = {"units": "xy", "offsets": centres, "offset_transform": axes.transData}
    axes.add_collection(EllipseCollection(diameters, diameters, 0, **style, **where), autolim=False)


def path_of(paths: Paths) -> Path:
    """The lines as one matplotlib path. One that ends where it starts is closed."""
    parts = (paths.xy[first:end] for first, end in pairwise(paths.bounds.tolist()))
    return Path.make_compound_path(*(Path(xy, closed=(xy[0] == xy[-1]).all()) for xy in parts))
