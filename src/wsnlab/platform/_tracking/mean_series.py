"""The mean over many trials of each of their series, worked out one trial at a time."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from wsnlab.search import ENDLESS, Series


class MeanSeries:
    """Means at about that many `points`, which are numbers of evaluations up to the `budget`.

    Without a budget, the points double until they pass the longest trial. A mean is over the
    trials that have the series, and is NaN at a point where any of them has no value yet.
    """

    def __init__(self, budget: int, points: int) -> None:
        self._endless, self._longest = budget == ENDLESS, 0
        self._marks = np.unique(np.linspace(1, budget, points).round().astype(np.int64))
        if self._endless:
            self._marks = 2 ** np.arange(ENDLESS.bit_length(), dtype=np.int64)
        self._totals: dict[str, np.ndarray] = {}
        self._counts: Counter[str] = Counter()

    def add(self, named: Mapping[str, Series], evaluations: int) -> None:
        """Take in the series of one trial, which made that many evaluations."""
        self._longest = max(self._longest, evaluations)
        for name, series in named.items():
            self._totals[name] = self._totals.get(name, 0.0) + series.latest_at(self._marks)
            self._counts[name] += 1

    def result(self) -> dict[str, Series]:
        marks = self._marks
        if self._endless:
            marks = marks[marks < 2 * self._longest]
        return {
            name: Series(marks, total[: marks.size] / self._counts[name])
            for name, total in self._totals.items()
        }
