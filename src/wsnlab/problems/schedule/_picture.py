"""The picture of a schedule: the targets, and each sensor marked with the number of its set."""

from typing import TYPE_CHECKING

import numpy as np

from wsnlab.problems.layers import GREY, INK
from wsnlab.problems.schedule.instance import ScheduleInstance

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# With more sensors than this, their sets are shown by colour alone.
_MOST_NUMBERED = 300


def draw_sets(
    instance: ScheduleInstance, placement: np.ndarray, field: tuple[float, float], axes: "Axes"
) -> None:
    """Draw the sensors of each complete set in a colour of its own, and the others in grey."""
    from matplotlib import colormaps

    xy, sets, targets = placement[:, :2], placement[:, 2].astype(int), instance.scene.targets
    useful = np.isin(sets, instance.complete_sets(sets)) & instance.watches.any(axis=1)
    numbered = len(xy) <= _MOST_NUMBERED
    colours = colormaps["tab20"]((2 * sets[useful] + sets[useful] // 10) % 20)
    size = 48 if numbered else 8
    x, y = xy[useful].T
    axes.scatter(x, y, s=size, c=colours, alpha=0.6, lw=0, label="sensor and its set")
    for (east, north), number in zip(xy[useful] if numbered else (), sets[useful], strict=False):
        axes.text(east, north, str(number), size=5, ha="center", va="center_baseline", color=INK)
    if not useful.all():
        axes.plot(*xy[~useful].T, ".", color=GREY, ms=3, label="of no use")
    axes.plot(*targets.T, "+", color=INK, ms=6, label="target")
    critical = targets[instance.watches.sum(axis=0) == instance.most]
    axes.plot(*critical.T, "s", mfc="none", color=INK, ms=8, label=f"has {instance.most} sensors")
    margin = 0.03 * max(field)
    axes.set(xlim=(-margin, field[0] + margin), ylim=(-margin, field[1] + margin), aspect="equal")
    axes.grid(False)
    spacing = {"handletextpad": 0.1, "columnspacing": 0.6}
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.08), ncols=4, fontsize=6, **spacing)
