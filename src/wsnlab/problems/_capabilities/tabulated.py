"""The capability of being posed by a table of sites by points, with no geometry.

A kind is a type of problem, and a capability is a base class that a kind takes on. `K` is the model
of the kind's settings.
"""

from abc import abstractmethod
from collections.abc import Callable, Collection
from typing import Any

import numpy as np

from wsnlab.problems._capabilities.searchable import Searchable
from wsnlab.problems._kind import K
from wsnlab.sites import PAIR_FILES


class Tabulated(Searchable[K]):
    """A kind whose `site` is what `load_pairs` reads, and whose solution chooses among those."""

    @property
    def file_keys(self) -> Collection[str]:
        return PAIR_FILES

    @abstractmethod
    def check_tables(self, searched: bool) -> None:
        """Raise `SettingError` unless the keys fit the tables and, if `searched`, can be met."""

    @abstractmethod
    def placement_of(self, sites: np.ndarray) -> np.ndarray:
        """The placement that chooses the sites with these numbers."""

    @abstractmethod
    def review_tables(
        self, placement: np.ndarray, kept: np.ndarray | None, in_time: Callable[[], bool]
    ) -> dict[str, dict[str, Any]]:
        """The columns of sensors.csv and demand.csv, by those names. `kept` is a placement too."""

    @abstractmethod
    def rows(self, placement: np.ndarray) -> dict[str, Any]:
        """The columns of placement.csv."""
