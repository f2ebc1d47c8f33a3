"""The base class for a kind of problem, such as area coverage, whose placements have maps.

It describes a map as plain layers of data, which the plots and the map files then draw. `S` is the
model of the problem's settings.
"""

from abc import abstractmethod
from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np

from wsnlab.problems._capabilities.on_site import OnSite, S
from wsnlab.problems.layers import Layer, Shade


class Mapped(OnSite[S]):
    """A kind that has maps. `legend` says what those in a report show."""

    legend: ClassVar[str] = "before, at shares of its budget, and after"

    @abstractmethod
    def layers(self, instance: Any, placement: np.ndarray) -> Iterator[Layer]:
        """All that a map shows beneath the mobile sensors and their moves, from the top down."""

    def sights(self, instance: Any, placement: np.ndarray) -> list[Shade]:
        """What each sensor sees, if its range does not say it all."""
        return []

    def ranges(self, instance: Any, placement: np.ndarray) -> str:
        """The words that follow "3 sensors" in a title, to give their range."""
        return f"of range {self.radius:g} m"

    def caption(self, instance: Any, placement: np.ndarray) -> str:
        """The first measure, for a map. The placement is empty before there is one."""
        value = instance.score(placement) if len(placement) else instance.initial
        return "" if np.isnan(value) else self.measures[0].phrase.format(value)
