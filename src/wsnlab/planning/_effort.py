"""Roughly how long the work on a grid will take, and which `cell` would make it bearable.

Tracing a sensor is timed on the site itself. The constants are seconds on a common processor, and
need only be right to a factor of two or so.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from wsnlab.coverage import Survey
from wsnlab.planning._clock import duration

# A search that takes the first gets a warning, with a cell that would bring it to the second.
FAR_TOO_LONG, BEARABLE = 300.0, 60.0
# A coarser grid than this misjudges what a sensor covers.
FEWEST_CELLS_IN_RADIUS = 5
_MOVE, _MOVE_PER_CELL, _GRADED_MOVE_PER_CELL = 1e-6, 4e-10, 2e-9
_MAP_PER_CELL, _FILES_PER_CELL, _FILES_PER_SENSOR = 5e-9, 5e-8, 5e-5
_PICTURES_PER_CELL, _PICTURED_CELLS = 8e-7, 2e6


@dataclass(frozen=True)
class Effort:
    """The sizes of one site's work, and the seconds that its parts take.

    Attributes:
        window: The cells within one sensor's reach.
        cell: The side of a cell, in metres.
        radius: The mobile sensors' range.
        terrain: Whether the ground has heights.
        cells: How many cells the grid has.
        standing: The cells that a sensor can stand in.
        cached: How many viewsheds the cache holds.
        static: The seconds to trace all the static sensors.
        viewshed: The seconds to trace one mobile sensor, or 0 where nothing blocks the view.
        evaluation: The seconds of one evaluation, apart from its tracing.
        viewsheds_each: How many viewsheds an evaluation asks for.
        parts: How many parts of each cell the last check scores.
    """

    cell: float
    radius: float
    terrain: bool
    cells: float
    window: float
    standing: float
    cached: float
    static: float
    viewshed: float
    evaluation: float
    viewsheds_each: float = 1.0
    parts: int = 1

    @classmethod
    def of(cls, survey: Survey) -> Self:
        ground, views, radius = survey.ground, survey.views, survey.sensing.radius
        static = 0.0
        if len(survey.static):
            # The root mean square, since the sensors of long range take most of the time.
            radii = np.minimum(survey.static[:, 2], math.hypot(ground.width, ground.height))
            static = len(radii) * survey.sensor_seconds(float(np.mean(radii**2) ** 0.5))
        graded = survey.sensing.graded
        window = survey.window.side**2
        if survey.demand:  # its points stand for the cells
            window = int(min(window / ground.counts.size, 1) * survey.demand.weights.size)
        return cls(
            cell=ground.cell,
            radius=radius,
            terrain=survey.relief is not None,
            cells=ground.counts.size,
            window=min(window, ground.counts.size),
            standing=int(ground.counts.sum()),
            cached=len(views.bits) if views else 0,
            static=static,
            viewshed=survey.viewshed_seconds() if views else 0.0,
            evaluation=_MOVE + window * (_GRADED_MOVE_PER_CELL if graded else _MOVE_PER_CELL),
            parts=survey.split**2,
        )

    def first_placement(self, sensors: int) -> float:
        """The seconds until there is a first placement to write."""
        return self.static + min(sensors, self.standing) * self.viewshed

    def search(self, sensors: int, evaluations: float) -> float:
        """The seconds that a search of so many evaluations takes."""
        viewsheds = sensors + evaluations * self.viewsheds_each
        if self.cached >= self.standing:
            viewsheds = min(viewsheds, self.standing)
        return self.static + viewsheds * self.viewshed + evaluations * self.evaluation

    def writing_outputs(self, sensors: int, traced: int) -> float:
        """The seconds to score and write a placement, after a search that `traced` so many."""
        each = (1 + self.parts) * self.window * _MAP_PER_CELL + _FILES_PER_SENSOR
        if traced > self.cached:
            # The placement's viewsheds may have left the cache, and may not all fit in it again.
            each += self.viewshed * (2 if sensors > self.cached else 1)
        pictures = min(self.cells, _PICTURED_CELLS) * _PICTURES_PER_CELL
        return pictures + self.cells * _FILES_PER_CELL + sensors * each

    def advice(self, seconds: Callable[["Effort"], float], goal: float) -> str:
        """A sentence on the finest round cell that brings `seconds` to the goal, or nearest to it.

        It is empty if no cell that is still fine enough would help.
        """
        decade = 10.0 ** math.floor(math.log10(self.cell))
        steps = (step * 10**power for power in range(4) for step in (1, 1.5, 2, 3, 4, 5, 7.5))
        coarsest = self.radius / FEWEST_CELLS_IN_RADIUS
        cells = [cell for step in steps if self.cell < (cell := step * decade) <= coarsest]
        times = {cell: seconds(self._with_cell(cell)) for cell in cells}
        cell = next((cell for cell in cells if times[cell] <= goal), max(cells, default=0))
        if not cell or times[cell] > max(goal, seconds(self) / 2):
            return ""
        return f"With cell = {cell:g} in [problem] it would take about {duration(times[cell])}."

    def _with_cell(self, cell: float) -> "Effort":
        """The effort on larger cells. Their number falls with the square, tracing with the cube."""
        area = (cell / self.cell) ** 2
        tracing = area * (cell / self.cell if self.terrain else 1)
        return replace(
            self,
            cell=cell,
            cells=self.cells / area,
            window=self.window / area,
            standing=self.standing / area,
            cached=self.cached * area,
            static=self.static / tracing,
            viewshed=self.viewshed / tracing,
            evaluation=_MOVE + max(self.evaluation - _MOVE, 0) / area,
        )
