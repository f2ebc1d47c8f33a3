"""A placement's map for print: in greys, and all of vectors."""

import math
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path

from wsnlab.analysis._plots.field import draw_arrows, path_of, show_field
from wsnlab.analysis._plots.paper.column import add_key, column
from wsnlab.problems import Mapped
from wsnlab.problems.layers import Areas, Circles, Cover, Dots, Heights, Layer, Lines, Points
from wsnlab.studies import Group, Trial

# Past these a map is thinned, since print would not show them and a viewer would be slow.
MOST_CELLS, MOST_DOTS = 300, 5000
# The greys of ground that is covered, and of ground that is not.
_COVERED, _UNCOVERED = "0.93", "0.55"
# The legend's entries, by their labels.
_Entries = dict[str, Artist]


def trial_map(group: Group, trial: Trial) -> Figure:
    """Draw the final placement of one trial on its field, a column wide."""
    scenario, placement = group.scenario, np.asarray(trial.placement)
    site, instance = scenario.site, scenario.instance(group.seed, trial.run)
    figure, axes = column(0.5 + 2.7 * min(max(site.height / site.width, 0.25), 1.3))
    scene = instance.scene
    layers = list(scenario.kind_as(Mapped).layers(instance, placement))
    size = 3.6 * min(1, max(0.3, (100 / (len(placement) + len(scene.static))) ** 0.5))
    entries: _Entries = {}
    for layer in (layer for layer in reversed(layers) if layer.shown):
        entries |= _draw(axes, layer, size)
    if len(scene.start):
        entries["start"] = _marks(axes, scene.start, "o", 0.8 * size, "white")
        draw_arrows(axes, scene.start, placement[:, :2] - scene.start)
    counting = scenario.kind_as(Mapped).counting(instance, placement)
    entries["mobile sensor"] = _marks(axes, placement[counting], "o", size, "black")
    show_field(axes, site, scene, layers)
    axes.set(xlabel="Metres east", ylabel="Metres north")
    add_key(figure, {name: one for name, one in entries.items() if name}, handle=1.2)
    return figure


def _draw(axes: Axes, layer: Layer, size: float) -> _Entries:
    """Draw one layer, and return its entries for the legend."""
    match layer:
        case Cover():
            return _cover(axes, layer)
        case Heights():
            _contours(axes, layer.heights, layer.cell)
        case Points() if len(layer.xy):
            marker = "D" if layer.marker == "o" else layer.marker
            return {
                layer.label: _marks(
                    axes, layer.xy, marker, size * min(layer.size / 5, 1.4), "white"
                )
            }
        case Dots() if len(layer.xy):
            xy = layer.xy[:: math.ceil(len(layer.xy) / MOST_DOTS)]
            style: dict[str, Any] = {"color": "0.65", "ms": 2.2, "mew": 0.5}
            if layer.role == "left out":
                marker = "x"
                style["color"] = "0.2"
            elif layer.sizes.std() or layer.opacity < 1:
                marker = "."
            else:
                marker = "+"
            return {layer.label: axes.plot(*xy.T, marker, zorder=2, **style)[0]}
        case Lines() if len(layer.paths):
            width = 0.5 * layer.width
            axes.add_artist(PathPatch(path_of(layer.paths), fill=False, lw=width, zorder=3))
            return {layer.label: Line2D([], [], color="black", lw=width)}
        case Areas() if len(layer.paths):
            return {layer.label: _region(axes, path_of(layer.paths), layer, True)}
        case Circles() if len(layer.circles):
            return {layer.label: _region(axes, path_of(layer.rings()), layer, layer.filled)}
    return {}


def _marks(axes: Axes, xy: np.ndarray, marker: str, size: float, face: str) -> Artist:
    """Draw a marker with a black edge at each point."""
    style: dict[str, Any] = {"ms": size, "mfc": face, "mec": "black", "mew": 0.6, "zorder": 4}
    return axes.plot(xy[:, 0], xy[:, 1], marker, clip_on=False, **style)[0]


def _region(axes: Axes, path: Path, layer: Layer, filled: bool) -> Artist:
    """Draw an outline, hatched if the layer is solid in colour, and return its legend's patch."""
    style: dict[str, Any] = {"fill": False, "ec": "0.3", "lw": 0.4}
    if filled and layer.opacity > 0.5:
        style["hatch"] = "/////"
    elif layer.label:
        style |= {"ls": "--", "lw": 0.7}
    axes.add_artist(PathPatch(path, zorder=2.5, **style))
    return Patch(**style)


def _cover(axes: Axes, cover: Cover) -> _Entries:
    """Draw the ground that counts, darker where it is not covered."""
    stride = math.ceil(max(cover.counts.shape) / MOST_CELLS)
    thinned = np.s_[::stride, ::stride]
    counts = cover.counts[thinned]
    gaps = cover.detection[thinned] < cover.enough
    for cells, grey in ((counts, _COVERED), (counts & gaps, _UNCOVERED)):
        axes.add_artist(
            PathPatch(_cells_path(cells, stride * cover.cell), fc=grey, lw=0, zorder=0.1)
        )
    if cover.heights is not None:
        _contours(axes, cover.heights, cover.cell)
    names = ("covered", "not covered")
    if cover.least < cover.enough:
        names = (f"p ≥ {cover.enough:g}", f"p < {cover.enough:g}")
    return {
        n: Patch(fc=grey, ec="black", lw=0.3)
        for n, grey in zip(names, (_COVERED, _UNCOVERED), strict=True)
    }


def _cells_path(cells: np.ndarray, cell: float) -> Path:
    """A rectangle for each run of cells along a row. As one path, they show no seams."""
    rows, ends = np.nonzero(np.diff(np.pad(cells, ((0, 0), (1, 1))), axis=1))
    south, west, east = rows[::2], ends[::2], ends[1::2]
    corners = np.array([(west, south), (east, south), (east, south + 1), (west, south + 1)])
    return Path.make_compound_path_from_polys(cell * corners.transpose(2, 0, 1))


def _contours(axes: Axes, heights: np.ndarray, cell: float) -> None:
    """Draw contour lines, unless the ground is so rough that they would be a blot."""
    stride = math.ceil(max(heights.shape) / 120)
    heights = heights[::stride, ::stride]
    known = heights[np.isfinite(heights)]
    steps = np.abs(np.diff(heights))
    if (
        min(heights.shape) > 1
        and np.isfinite(steps).any()
        and np.nanmean(steps) < 0.4 * known.std()
    ):
        x, y = ((np.arange(count) * stride + 0.5) * cell for count in heights.shape[::-1])
        axes.contour(x, y, heights, 5, colors="0.3", linewidths=0.2, linestyles="-", zorder=0.2)
