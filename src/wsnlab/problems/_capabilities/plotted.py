"""The capability of drawing a solution straight onto matplotlib's axes."""

from abc import abstractmethod
from typing import TYPE_CHECKING, Any

import numpy as np

from wsnlab.problems._kind import K, Kind

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Plotted(Kind[K]):
    """A kind that draws its own pictures. Without them, a report shows the variables' values."""

    @property
    @abstractmethod
    def why_no_plot(self) -> str | None:
        """None if `plot` can be called. Otherwise the reason, or "" if there is no plot to miss."""

    @abstractmethod
    def plot(self, instance: Any, placement: np.ndarray, axes: "Axes") -> None:
        """Draw one solution."""
