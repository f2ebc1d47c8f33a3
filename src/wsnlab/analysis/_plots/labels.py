"""The words on a large map of a site: the labels of its axes, and the names of its sensors."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke
from matplotlib.transforms import Bbox

from wsnlab.analysis._plots.style import INK, short
from wsnlab.sites import Site

# With more sensors than this, a map does not name them.
_MOST_NAMED, _LONGEST_NAME = 80, 24
# In points: a name's type size, the usual width of a letter, and a name's gap from its sensor.
_SIZE, _LETTER, _GAP = 7, 4.2, 4
# The sides of its sensor on which a name is tried in turn, as signs of x and y.
_SIDES = (1, 1), (1, -1), (-1, 1), (-1, -1)


def label_axes(axes: Axes, site: Site) -> None:
    """Label axes that are in the field's metres, with the place that they count from."""
    corner = site.frame.to_lonlat([0, 0]) if site.frame.geographic else site.frame.to_user([0, 0])
    east = north = ""
    if corner is not None and corner.any():
        words = ("longitude", "latitude") if site.frame.geographic else ("x =", "y =")
        east, north = (f" of {name} {value:.9g}" for name, value in zip(words, corner, strict=True))
    axes.set(xlabel=f"Metres east{east}", ylabel=f"Metres north{north}")


def name_sensors(axes: Axes, xy: np.ndarray, names: Sequence[object]) -> None:
    """Write each name beside its sensor, on the side where it meets the fewest others.

    The axes must have their limits already.
    """
    if len(names) > _MOST_NAMED:
        return
    axes.apply_aspect()
    to_points = 72 / axes.figure.dpi
    spots = axes.transData.transform(xy) * to_points
    frame = Bbox(axes.bbox.get_points() * to_points).padded(3 * _SIZE)
    taken = [Bbox([spot, spot]).padded(_GAP - 1) for spot in spots]
    for name, point, spot in zip(names, xy, spots, strict=True):
        text = short(str(name), _LONGEST_NAME)
        boxes = {side: _box(text, spot, side) for side in _SIDES}
        clashes = {
            side: box.count_overlaps(taken)
            + (not frame.containsx(box.x0 if side[0] < 0 else box.x1))
            for side, box in boxes.items()
        }
        right, up = min(clashes, key=clashes.__getitem__)
        taken.append(boxes[right, up])
        axes.annotate(
            text,
            point,
            xytext=(right * _GAP, up * _GAP),
            textcoords="offset points",
            horizontalalignment="left" if right > 0 else "right",
            verticalalignment="baseline" if up > 0 else "top",
            fontsize=_SIZE,
            color=INK,
            zorder=6,
            path_effects=[withStroke(linewidth=2, foreground="white")],
        )


def _box(text: str, spot: np.ndarray, side: tuple[int, int]) -> Bbox:
    """Roughly where a text lies on one side of a spot, in points."""
    near = spot + np.multiply(side, _GAP)
    far = near + np.multiply(side, (_LETTER * len(text), _SIZE))
    return Bbox([np.minimum(near, far), np.maximum(near, far)])
