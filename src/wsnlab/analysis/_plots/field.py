"""Drawing one field: its ground, its sensors and their moves."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection
from matplotlib.colors import LinearSegmentedColormap, to_rgb
from matplotlib.patches import Circle, PathPatch
from matplotlib.path import Path

from wsnlab.analysis._plots.relief import hillshade
from wsnlab.analysis._plots.style import GREY, INK
from wsnlab.coverage import GridInstance, Instance
from wsnlab.studies import Scenario

DETECTION = LinearSegmentedColormap.from_list("detection", ["#dcecf5", "#74b0d6"])
UNCOVERED, EXCLUDED, OBSTACLE = "#fdf0d0", "#ffffff", "#8c8c8c"
MOBILE, PREFERRED, TARGET = "#d55e00", "#117733", "#0072b2"


def draw_field(
    axes: Axes,
    scenario: Scenario,
    instance: Instance,
    placement: np.ndarray | None,
    *,
    pixels: int,
    size: float,
    moves: bool = False,
) -> None:
    """The field as the static sensors and these cover it. `size` is a sensor's, in points.

    The ground is thinned to at most `pixels` cells a side.
    """
    site, scene = scenario.site, instance.scene
    mobile = np.empty((0, 2)) if placement is None else placement
    size *= min(1, max(0.3, (150 / max(1, len(mobile) + len(scene.static))) ** 0.5))
    margin = 0.0
    if isinstance(instance, GridInstance):
        _ground(axes, instance, mobile, pixels)
        _outlines(axes, scenario, instance)
    else:
        margin = max(min(scene.radius, site.width, site.height), 0.02 * site.width)
        _targets(axes, instance, size)
    if len(scene.static):
        axes.plot(*scene.static.T, "o", color=INK, ms=0.55 * size, mew=0, label="static sensor")
    if moves and len(scene.start):
        axes.plot(*scene.start.T, "o", color="white", mec=GREY, ms=0.8 * size, label="start")
        draw_arrows(axes, scene.start, mobile - scene.start)
    if len(mobile):
        (dots,) = axes.plot(*mobile.T, "o", color=MOBILE, mec="white", mew=size / 9, ms=size)
        dots.set(label="mobile sensor", zorder=4, clip_on=False)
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


def _ground(axes: Axes, instance: GridInstance, mobile: np.ndarray, pixels: int) -> None:
    ground = instance.ground
    stride = math.ceil(max(ground.shape) / pixels)
    detection = 1 - instance.miss(mobile)[::stride, ::stride]
    colours = DETECTION(detection)[..., :3]
    colours[detection < covering(instance)] = to_rgb(UNCOVERED)
    if instance.relief:
        heights = instance.relief.elevation[::stride, ::stride]
        colours *= 0.62 + 0.38 * hillshade(heights, stride * ground.cell)[..., None]
    colours[~ground.counts[::stride, ::stride]] = to_rgb(EXCLUDED)
    rows, columns = np.multiply(detection.shape, stride * ground.cell)
    image = (255 * colours).round().astype(np.uint8)
    axes.imshow(image, origin="lower", extent=(0, columns, 0, rows), interpolation="none")


def covering(instance: GridInstance) -> float:
    """The least probability that adds to the score."""
    return instance.sensing.threshold if instance.sensing.uncertainty else 1e-9


def _outlines(axes: Axes, scenario: Scenario, instance: GridInstance) -> None:
    site, ground = scenario.site, instance.ground
    if site.boundary_rings:
        outline = _polygons(site.boundary_rings)
        axes.add_artist(PathPatch(outline, fill=False, ec=INK, lw=1, label="boundary"))
    if site.obstacle_rings:
        axes.add_artist(
            PathPatch(_polygons(site.obstacle_rings), fc=OBSTACLE, lw=0, label="obstacle")
        )
    for x, y, radius, _ in ground.obstacles:
        axes.add_artist(Circle((x, y), radius, fc=OBSTACLE, lw=0, label="obstacle"))
    for x, y, radius, _ in ground.preferred:
        style = {"fill": False, "ec": PREFERRED, "ls": "--", "lw": 1.2}
        axes.add_artist(Circle((x, y), radius, label="preferred area", **style))


def _polygons(rings: tuple[np.ndarray, ...]) -> Path:
    return Path.make_compound_path(*(Path(ring, closed=True) for ring in rings))


def _targets(axes: Axes, instance: Instance, size: float) -> None:
    """Each target with the disk that a sensor must reach."""
    targets, across = instance.scene.targets, 2 * instance.scene.radius
    where: dict[str, Any] = {"units": "xy", "offsets": targets, "offset_transform": axes.transData}
    disks = EllipseCollection(across, across, 0, fc="#74b0d655", ec=TARGET, lw=0.4, **where)
    axes.add_collection(disks, autolim=False)
    axes.plot(*targets.T, "+", color=TARGET, ms=size, label="target")
