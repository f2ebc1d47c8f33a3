"""The progress of one search, sampled at fixed numbers of evaluations."""

import functools
import time
from dataclasses import dataclass
from typing import Self

import numpy as np

from wsnlab.native import CLOCK, Floats, FloatTable, Ints, Struct, ask, compiled
from wsnlab.search._terms import ENDLESS

# The shares of the budget at which the best placement is kept, for maps of the way there.
STAGES = (0.01, 0.1)
_NEVER = np.iinfo(np.int64).max


@dataclass(frozen=True, eq=False)
class Curve:
    """After each number of `evaluations`: the best so far, the population's mean, the time.

    `mean` is NaN where there is no population. The last point is where the search ended.
    """

    evaluations: np.ndarray
    best: np.ndarray
    mean: np.ndarray
    seconds: np.ndarray


@functools.lru_cache(maxsize=64)
def _schedule(budget: int) -> tuple[np.ndarray, np.ndarray]:
    """Marks that suit both a linear and a logarithmic axis, and those among them of the stages."""
    stages = np.ceil(np.multiply(STAGES, budget)).astype(np.int64)
    spread = np.rint([np.geomspace(1, budget, 30), np.linspace(1, budget, 30)]).astype(np.int64)
    if budget == ENDLESS:  # nobody knows where the search will end
        spread = np.rint(np.geomspace(1, budget, 150)).astype(np.int64)
    return np.append(np.union1d(spread, stages), _NEVER), stages


class Recorder(Struct):
    """Samples a search at its `marks`, which are numbers of evaluations.

    `samples` has a row of best, mean and seconds for each mark, and `stages` the best solution at
    each of the `stage_marks`. The seconds in `idle[0]` are not charged to the search.
    With a `best_callback`, the address of a `Callback`, that gives the best in place of the
    fitness.
    """

    marks: Ints
    samples: FloatTable
    stage_marks: Ints
    stages: FloatTable
    idle: Floats
    next_mark: int = 1
    reached: int = 0
    mean: float = np.nan
    began: float = 0.0
    clock: int = CLOCK
    best_callback: int = 0

    @classmethod
    def of(cls, budget: int, dimension: int, idle: np.ndarray | None) -> Self:
        """A recorder with no samples yet, for a search with that budget."""
        marks, stage_marks = _schedule(budget)
        return cls(
            marks=marks,
            samples=np.empty((len(marks), 3)),
            stage_marks=stage_marks,
            stages=np.empty((len(STAGES), dimension)),
            idle=np.zeros(1) if idle is None else idle,
        )

    def restart(self) -> None:
        """Set the clock to zero."""
        self.began += self.elapsed()

    def elapsed(self) -> float:
        """The seconds that the search has been charged."""
        return time.perf_counter() - float(self.idle[0]) - self.began

    def curve(self, used: int, best: float) -> Curve:
        """The curve of a search that ends now."""
        kept = int(np.searchsorted(self.marks, used))
        samples = np.vstack([self.samples[:kept], (best, self.mean, self.elapsed())])
        return Curve(np.append(self.marks[:kept], used), *samples.T)


@compiled
def sample(recorder: Recorder, fitness: float, best: np.ndarray) -> bool:
    """Record the mark that has just been reached. False if the callback was interrupted."""
    row = recorder.reached
    if recorder.best_callback:
        fitness = ask(recorder.best_callback)
    recorder.samples[row, 0], recorder.samples[row, 1] = fitness, recorder.mean
    recorder.samples[row, 2] = ask(recorder.clock) - recorder.idle[0] - recorder.began
    for stage in range(len(recorder.stages)):
        if recorder.stage_marks[stage] == recorder.next_mark:
            for j in range(recorder.stages.shape[1]):
                recorder.stages[stage, j] = best[j]
    recorder.reached += 1
    recorder.next_mark = recorder.marks[row + 1]
    return not np.isnan(fitness)
