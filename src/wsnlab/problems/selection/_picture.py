"""The picture of a choice from a table: a bar for each chosen site."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from wsnlab.problems.layers import BLUE

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NAMED, _LONGEST_NAME = 16, 9


def draw_choice(names: Sequence[str], reaches: np.ndarray, axes: "Axes") -> None:
    """Draw the share of the points' weight that each of these sites reaches, the largest first."""
    order = np.argsort(-reaches, kind="stable")
    axes.set_xlabel("Share of the weight in reach")
    if len(names) > _MOST_NAMED:
        axes.stairs(reaches[order], orientation="horizontal", fill=True, color=BLUE)
        axes.set_ylabel("Chosen sites, by their reach")
    else:
        axes.barh(np.arange(len(names)), reaches[order], color=BLUE)
        labels = [names[at][:_LONGEST_NAME] for at in order]
        axes.set_yticks(np.arange(len(names)), labels, fontsize=7, parse_math=False)
    axes.invert_yaxis()
