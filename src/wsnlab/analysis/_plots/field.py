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
from wsnlab.analysis._plots.style import GREY, INK
from wsnlab.problems.layers import Areas, Circles, Cover, Layer, Lines, Paths, Points, Shade
from wsnlab.referee import Scene
from wsnlab.sites import Site

DETECTION = LinearSegmentedColormap.from_list("detection", ["#dcecf5", "#74b0d6"])
UNCOVERED, EXCLUDED, MOBILE = "#fdf0d0", "#ffffff", "#d55e00"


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
) -> None:
    """`size` is a sensor's, in points. The ground is thinned to at most `pixels` cells a side."""
    size *= min(1, max(0.3, (150 / max(1, len(mobile) + len(scene.static))) ** 0.5))
    for layer in reversed(layers):
        if layer.shown:
            _draw(axes, layer, pixels, size)
    if moves and len(scene.start):
        axes.plot(*scene.start.T, "o", color="white", mec=GREY, ms=0.8 * size, label="start")
        draw_arrows(axes, scene.start, mobile - scene.start)
    if len(mobile):
        (dots,) = axes.plot(*mobile.T, "o", color=MOBILE, mec="white", mew=size / 9, ms=size)
        dots.set(label="mobile sensor", zorder=4, clip_on=False)
    margin = 0.0
    if not any(isinstance(layer, Cover) for layer in layers):
        margin = max(min(scene.radius, site.width, site.height), 0.02 * site.width)
    axes.set(xlim=(-margin, site.width + margin), ylim=(-margin, site.height + margin))
    axes.set_aspect("equal")
    axes.spines[:].set_visible(True)
    axes.grid(False)


def draw_arrows(axes: Axes, tails: np.ndarray, steps: np.ndarray) -> None:
    """Arrows to scale. A step of nothing draws none."""
    if (moved := steps.any(axis=1)).any():
        true_to_scale: dict[str, Any] = {"angles": "xy", "scale_units": "xy", "scale": 1}
        shaft: dict[str, Any] = {"units": "inches", "width": 0.011, "headwidth": 5, "headlength": 7}
        axes.quiver(*tails[moved].T, *steps[moved].T, color=INK, zorder=5, **true_to_scale, **shaft)


def _draw(axes: Axes, layer: Layer, pixels: int, size: float) -> None:
    colour, label, tint = layer.colour, layer.label, to_rgba(layer.colour, layer.opacity)
    match layer:
        case Cover():
            _ground(axes, layer, pixels)
        case Shade():
            image = np.full((*layer.strength.shape, 4), tint)
            image[..., 3] *= layer.strength
            _picture(axes, image, layer.cell)
        case Points(crosses=True):
            axes.plot(*layer.xy.T, "+", color=colour, ms=size, label=label)
        case Points():
            axes.plot(*layer.xy.T, "o", color=colour, ms=0.55 * size, mew=0, label=label)
        case Lines():
            axes.add_artist(PathPatch(_path(layer.paths), fill=False, ec=colour, lw=1, label=label))
        case Areas():
            axes.add_artist(PathPatch(_path(layer.paths), fc=tint, lw=0, label=label))
        case Circles():
            _circles(axes, layer, tint)


def _ground(axes: Axes, cover: Cover, pixels: int) -> None:
    stride = math.ceil(max(cover.counts.shape) / pixels)
    thinned, cell = np.s_[::stride, ::stride], stride * cover.cell
    colours = DETECTION(cover.detection[thinned])[..., :3]
    colours[cover.detection[thinned] < cover.least] = to_rgb(UNCOVERED)
    if cover.heights is not None:
        colours *= 0.62 + 0.38 * hillshade(cover.heights[thinned], cell)[..., None]
    colours[~cover.counts[thinned]] = to_rgb(EXCLUDED)
    _picture(axes, colours, cell)


def _picture(axes: Axes, colours: np.ndarray, cell: float) -> None:
    north, east = np.multiply(colours.shape[:2], cell)
    image = (255 * colours).round().astype(np.uint8)
    axes.imshow(image, origin="lower", extent=(0, east, 0, north), interpolation="none")


def _circles(axes: Axes, layer: Circles, tint: Any) -> None:
    """A key cannot show a collection, so circles with a label are drawn one by one."""
    style: dict[str, Any] = {"fc": tint, "ec": layer.colour, "lw": 0.4}
    if not layer.filled:
        style |= {"fc": "none", "ls": "--", "lw": 1.2}
    if layer.label:
        for x, y, radius in layer.circles:
            axes.add_artist(Circle((x, y), radius, label=layer.label, **style))
        return
    across, centres = 2 * layer.circles[:, 2], layer.circles[:, :2]
    where: dict[str, Any] = {"units": "xy", "offsets": centres, "offset_transform": axes.transData}
    axes.add_collection(EllipseCollection(across, across, 0, **style, **where), autolim=False)


def _path(paths: Paths) -> Path:
    parts = (paths.xy[first:end] for first, end in pairwise(paths.bounds.tolist()))
    return Path.make_compound_path(*(Path(xy, closed=(xy[0] == xy[-1]).all()) for xy in parts))
