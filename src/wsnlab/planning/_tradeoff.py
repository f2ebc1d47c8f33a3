"""`place` under `pareto`: choosing a point of the front, and writing all of them."""

import logging
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from wsnlab._wording import counted
from wsnlab.analysis import draw_front, write_csv
from wsnlab.planning._final_placement import FinalPlacement
from wsnlab.planning._found import Found
from wsnlab.problems import Searchable
from wsnlab.search import Front, Tradeoff
from wsnlab.studies import Scenario

_TABLE, _PICTURE, _POINTS = "front.csv", "front.png", "front"
_log = logging.getLogger("wsnlab")


@dataclass(frozen=True, eq=False)
class Choice:
    """A Pareto front, and the point of it that becomes the placement.

    Attributes:
        searched: The search's result, whose score is the front's hypervolume.
        front: Its front.
        tradeoff: The measures that are traded off.
        index: The chosen point, counting from 0.
        table: The rows of front.csv.
    """

    searched: Found
    front: Front
    tradeoff: Tradeoff
    index: int
    table: pd.DataFrame

    @classmethod
    def of(cls, found: Found, scenario: Scenario, point: int | None) -> Self | None:
        """The point of that number, counting from 1, or else the knee. None without a front."""
        front, tradeoff = found.front, scenario.kind.tradeoff
        if not (front and tradeoff):
            return None
        if cause := tradeoff.misses(front.values):
            _log.warning(
                "The front lies wholly outside the ranges of pareto: %s. Widen them.", cause
            )
        numbers, knee = np.arange(1, len(front.values) + 1), front.knee(tradeoff)
        if point and point > len(numbers):
            _log.warning("There is no point %d on the front, so the knee is written.", point)
            point = None
        table = pd.DataFrame(
            {"point": numbers, **dict(zip(tradeoff.names, front.values.T, strict=True))}
        )
        truths = scenario.kind_as(Searchable).truths(found.instance, front.placements)
        table = table.assign(**truths, knee=numbers == knee + 1)
        return cls(found, front, tradeoff, point - 1 if point else knee, table)

    @property
    def found(self) -> Found:
        """The chosen point, as a result of its own."""
        return self._at(self.index)

    @property
    def account(self) -> str:
        """The sentences that tell the user which point this is."""
        row = self.table.iloc[self.index]
        point = f"point {row['point']}, the knee," if row["knee"] else f"point {row['point']}"
        text = (
            f"This is {point} of a front of {counted(len(self.table), 'point')} with the "
            f"hypervolume {self.searched.score:.4f}."
        )
        if "true_coverage" in row:
            return f"By the true area it is {row['true_coverage']:.4f}. {text}"
        return text

    def write(self, scenario: Scenario, folder: Path) -> tuple[Path, ...]:
        """Write the front's table, its picture and a file for each point, and return their paths.

        A point's file keeps the sensors that do not count, so that it scores what front.csv says.
        """
        write_csv(self.table, folder / _TABLE)
        for index in range(len(self.table)):
            table = FinalPlacement.with_all_sensors(self._at(index)).table(scenario)
            write_csv(table, folder / _POINTS / f"point-{index + 1:03}.csv")
        draw_front(scenario, self.front, self.index, folder / _PICTURE)
        return folder / _TABLE, folder / _PICTURE, folder / _POINTS

    def _at(self, index: int) -> Found:
        measures = dict(zip(self.tradeoff.names, self.front.values[index], strict=True))
        placement = self.front.placements[index]
        return replace(self.searched, placement=placement, score=self.tradeoff.mean(measures))
