"""The referee: it counts evaluations, enforces the budget, and keeps the best and the curve."""

from typing import Self

import numpy as np

from wsnlab.coverage._curve import Recorder, sample
from wsnlab.coverage._kernels.interface import MAX_SLOTS, NOWHERE, SPOILT, Kernel
from wsnlab.coverage._native import Struct, compiled, method, reader
from wsnlab.coverage._native.calls import call
from wsnlab.coverage._native.struct import Floats, FloatTable, Ints
from wsnlab.coverage._terms import Budget, OverrunError, Scene

# Compiled code leaks its arrays when an exception passes through it. So a late evaluation is
# answered with 0 and the algorithm may finish its iteration; only one that goes on is stopped.
GRACE = 1_000_000
# Row 0 of the held placements follows the whole candidates that are near the best.
_ANCHOR = 0
_EMPTY, _SLOW, _FAST = range(3)
# The members that tell more about the field than a candidate's fitness.
_GEOMETRY = (
    *("radius", "uncertainty", "static", "start", "targets"),
    *("obstacles", "preferred", "elevation", "uncovered", "without"),
)
_UNCOVERED, _WITHOUT = (1 << _GEOMETRY.index(name) for name in ("uncovered", "without"))
# What a `Watch` reads while the search runs: the evaluations, the best fitness, and whether `best`
# is half written. It may set the last, a floor under `progress`.
USED, FITNESS, WRITING, HURRY = NEWS = range(4)


class Evaluator(Struct, watched=_GEOMETRY):
    """The `problem` of a compiled algorithm. docs/adding-an-algorithm.md describes its members.

    A candidate is flat. Inside, it is handled in pairs of coordinates, which are sensors wherever
    the problem has positions, and an odd one is padded.
    """

    dimension: int
    lower: Floats
    upper: Floats
    budget: int
    radius: float
    uncertainty: float
    cell: float
    static: FloatTable
    start: FloatTable
    targets: FloatTable
    obstacles: FloatTable
    preferred: FloatTable
    elevation: FloatTable
    best: Floats
    _kernel: Kernel
    _recorder: Recorder
    _seed: int
    _first: Floats
    _top: Floats
    _patience: int
    _limit: int
    _candidate: Floats
    _move: Floats
    _held: FloatTable
    _states: Ints
    # Copying the best placement at each improvement would make a move cost as much as there are
    # sensors. So `best` equals the row `_twin` but for the `_strayed` pairs listed in `_strays`.
    _strays: Ints
    _news: Floats
    _strayed: int = 0
    _twin: int = -1
    _pending_row: int = -1
    _pending_pair: int = 0
    _refused: int = 0
    _clamped: int = 0
    _noticed: int = 0
    _fitness_sum: float = 0.0
    used: int = 0
    best_fitness: float = -np.inf

    @classmethod
    def of(
        cls, kernel: Kernel, scene: Scene, budget: Budget, seed: int, idle: np.ndarray | None = None
    ) -> Self:
        """A fresh referee. `seed` decides `starts`, and `idle[0]` counts seconds not to charge."""
        width = scene.dimension + scene.dimension % 2
        patience = min(budget.patience or budget.evaluations, budget.evaluations)
        return cls(
            dimension=scene.dimension,
            lower=np.zeros(scene.dimension),
            upper=np.resize(scene.top, scene.dimension),
            budget=budget.evaluations,
            radius=scene.radius,
            uncertainty=scene.uncertainty,
            cell=scene.cell,
            static=scene.static.copy(),
            start=scene.start.copy(),
            targets=scene.targets.copy(),
            obstacles=scene.obstacles.copy(),
            preferred=scene.preferred.copy(),
            elevation=scene.elevation,
            best=np.zeros(width),
            _kernel=kernel,
            _seed=seed % 2**63,
            _first=scene.start.ravel() if scene.positional else np.empty(0),
            _top=np.resize(scene.top, width),
            _patience=patience,
            _limit=patience,
            _candidate=np.zeros(width),
            _move=np.zeros(8),
            _held=np.empty((MAX_SLOTS, width)),
            _states=np.zeros(MAX_SLOTS, np.int64),
            _strays=np.empty(width // 2 + 1, np.int64),
            _news=np.zeros(len(NEWS)),
            _recorder=Recorder.of(budget.evaluations, scene.dimension, idle),
        )

    @reader
    def exhausted(self) -> bool:
        """Whether the budget or the patience has run out."""
        return self.used >= self._limit

    @reader
    def progress(self) -> float:
        """The share of the budget that is spent, or of the time if that will run out first."""
        return max(self.used / self.budget, float(self._news[HURRY]))

    @method
    def starts(self, count: int) -> np.ndarray:
        """The first candidates, which all algorithms share. Given starting positions come first.

        Coordinate number n is output n of SplitMix64 (Steele et al. 2014), so that asking for
        more leaves the earlier ones as they were.
        """
        candidates = np.empty((count, self.dimension))
        state = np.uint64(self._seed)
        for i in range(count):
            for j in range(self.dimension):
                state += np.uint64(0x9E3779B97F4A7C15)
                z = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
                z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
                share = ((z ^ (z >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53
                given = i == 0 and self._first.size > 0
                candidates[i, j] = self._first[j] if given else share * self.upper[j]
        return candidates

    @method
    def evaluate(self, x: np.ndarray) -> float:
        """Score a candidate. One that is near the best is reached by one-sensor moves."""
        if self._refuses():
            return 0.0
        candidate, best = self._take(x), self.best
        differing = 0
        for j in range(candidate.size):
            differing += candidate[j] != best[j]
        if self._kernel.slots and 4 * differing <= candidate.size:
            return self._count_whole(self._follow())
        return self._count_whole(call(self._kernel.whole, self._kernel.whole_state, 0, candidate))

    @method
    def hold(self, slot: int, x: np.ndarray) -> float:
        """Score a candidate, and keep it in a slot for `move` and `nudge` to start from."""
        if not 0 <= slot < MAX_SLOTS - 1:
            raise ValueError("a slot is a number from 0 to 1023")
        if self._refuses():
            return 0.0
        self._take(x)
        self._pending_row = -1
        return self._count_whole(self._keep(slot + 1))

    @method
    def move(self, slot: int, sensor: int, x: float, y: float) -> float:
        """Score the slot's candidate with one sensor at (x, y). The slot stays as it is."""
        self._pending_row = -1
        if self._refuses():
            return 0.0
        row, move = self._row_of(slot, 2 * sensor), self._move
        if not np.isfinite(x + y):
            raise ValueError("the candidate holds NaN or infinity")
        move[0], move[1] = self._held[row, 2 * sensor], self._held[row, 2 * sensor + 1]
        move[2], move[3] = min(max(x, 0.0), self._top[0]), min(max(y, 0.0), self._top[1])
        self._clamped += (move[2] != x) | (move[3] != y)
        self._pending_row, self._pending_pair = row, sensor
        if self._states[row] == _FAST:
            fitness = call(self._kernel.probe, self._kernel.state, row, move)
        else:
            fitness = self._whole_with(row, sensor, move[2], move[3])
        if fitness > self.best_fitness:
            self._keep_moved(row, sensor)
        return self._charge(fitness)

    @method
    def nudge(self, slot: int, coordinate: int, value: float) -> float:
        """`move`, for one coordinate. It works on every problem."""
        x = y = value
        if not self.exhausted:
            other = self._held[self._row_of(slot, coordinate), coordinate ^ 1]
            x, y = (other, value) if coordinate & 1 else (value, other)
        return self.move(slot, coordinate >> 1, x, y)

    @method
    def accept(self) -> None:
        """Make the last `move` or `nudge` part of its slot. This costs no evaluation."""
        row, pair, move = self._pending_row, self._pending_pair, self._move
        if row < 0:
            return
        self._pending_row = -1
        self._held[row, 2 * pair], self._held[row, 2 * pair + 1] = move[2], move[3]
        if row == self._twin:
            self._strays[self._strayed] = pair
            self._strayed += 1
            if self._strayed == self._strays.size:
                self._twin = -1
        if self._states[row] == _FAST:
            if call(self._kernel.commit, self._kernel.state, row, move) == SPOILT:
                self._states[row] = _SLOW
        elif row < self._kernel.slots:
            self._fill(row)

    @method
    def without(self, slot: int, sensor: int) -> float:
        """The fitness of the slot's placement less one sensor. This costs an evaluation."""
        self._noticed |= _WITHOUT
        if self._refuses():
            return 0.0
        row, lift = self._row_of(slot, 2 * sensor), self._move[4:]
        if not self._kernel.probe:
            raise ValueError("this problem has no sensors to take away")
        if self._states[row] == _FAST:
            lift[0], lift[1] = self._held[row, 2 * sensor], self._held[row, 2 * sensor + 1]
            lift[2] = NOWHERE
            fitness = call(self._kernel.probe, self._kernel.state, row, lift)
        else:
            # Without a slot, the nearest thing is to stand it on another sensor.
            j = 2 * sensor - 2
            fitness = self._whole_with(row, sensor, self._held[row, j], self._held[row, j + 1])
        self._charge(min(fitness, self.best_fitness))
        return fitness

    @method
    def uncovered(self, slot: int, x: float, y: float) -> float:
        """How much of the cell at (x, y) the slot's placement leaves open, from 0 to 1."""
        self._noticed |= _UNCOVERED
        row, point = slot + 1, self._move[4:]
        known = 0 < row < MAX_SLOTS and self._states[row] == _FAST
        if not (known and 0 <= x <= self._top[0] and 0 <= y <= self._top[1]):
            return 0.0
        point[0], point[1] = x, y
        return call(self._kernel.uncovered, self._kernel.state, row, point)

    @method
    def observe(self, fitnesses: np.ndarray) -> None:
        """Tell the referee the population's fitnesses, so that the report can draw their mean."""
        if not self._refused:
            total = 0.0
            for fitness in fitnesses:
                total += fitness
            self._recorder.mean = total / len(fitnesses)

    @method
    def _refuses(self) -> bool:
        if self.used < self._limit:
            return False
        self._refused += 1
        if self._refused > GRACE:
            raise OverrunError
        return True

    @method
    def _row_of(self, slot: int, coordinate: int) -> int:
        if not (0 <= slot < MAX_SLOTS - 1 and self._states[slot + 1] != _EMPTY):
            raise ValueError("the slot is empty: call hold first")
        if not 0 <= coordinate < self.dimension:
            raise ValueError("there is no such sensor or coordinate")
        return slot + 1

    @method
    def _take(self, x: np.ndarray) -> np.ndarray:
        """Check a candidate and copy it, clamped to the field, into `_candidate`."""
        if x.ndim != 1 or x.size != self.dimension:
            raise ValueError("the candidate's shape is not (problem.dimension,)")
        candidate, top = self._candidate, self._top
        clamped = unusable = 0
        for j in range(x.size):
            value = np.float64(x.flat[j])
            candidate[j] = inside = min(max(value, 0.0), top[j])
            clamped += inside != value
            unusable += not abs(value) < np.inf
        if unusable:
            raise ValueError("the candidate holds NaN or infinity")
        self._clamped += clamped
        return candidate

    @method
    def _fill(self, row: int) -> float:
        fitness = SPOILT
        if row < self._kernel.slots:
            fitness = call(self._kernel.hold, self._kernel.state, row, self._held[row])
        self._states[row] = _SLOW if fitness == SPOILT else _FAST
        return fitness

    @method
    def _keep(self, row: int) -> float:
        """Score `_candidate` into a row."""
        for j in range(self._candidate.size):
            self._held[row, j] = self._candidate[j]
        if row == self._twin:
            self._twin = -1
        fitness = self._fill(row)
        if fitness != SPOILT:
            return fitness
        return call(self._kernel.whole, self._kernel.whole_state, 0, self._candidate)

    @method
    def _follow(self) -> float:
        """Score `_candidate` by moving the anchor's sensors that differ from it."""
        anchor, candidate, move = self._held[_ANCHOR], self._candidate, self._move[4:]
        fitness = SPOILT
        if self._states[_ANCHOR] == _FAST:
            for j in range(0, candidate.size, 2):
                # The first sensor is always moved, so that a repeated candidate has a score too.
                if j == 0 or anchor[j] != candidate[j] or anchor[j + 1] != candidate[j + 1]:
                    move[0], move[1] = anchor[j], anchor[j + 1]
                    move[2], move[3] = anchor[j], anchor[j + 1] = candidate[j], candidate[j + 1]
                    fitness = call(self._kernel.commit, self._kernel.state, _ANCHOR, move)
                    if fitness == SPOILT:
                        break
        return self._keep(_ANCHOR) if fitness == SPOILT else fitness

    @method
    def _whole_with(self, row: int, pair: int, x: float, y: float) -> float:
        held = self._held[row]
        kept = held[2 * pair], held[2 * pair + 1]
        held[2 * pair], held[2 * pair + 1] = x, y
        fitness = call(self._kernel.whole, self._kernel.whole_state, 0, held)
        held[2 * pair], held[2 * pair + 1] = kept
        return fitness

    @method
    def _keep_moved(self, row: int, pair: int) -> None:
        """Make `best` the row with the pending move."""
        best, held = self.best, self._held[row]
        self._news[WRITING] = 1.0
        if row == self._twin:
            for stray in range(self._strayed):
                j = 2 * self._strays[stray]
                best[j], best[j + 1] = held[j], held[j + 1]
        else:
            for j in range(best.size):
                best[j] = held[j]
        best[2 * pair], best[2 * pair + 1] = self._move[2], self._move[3]
        self._twin, self._strays[0], self._strayed = row, pair, 1

    @method
    def _count_whole(self, fitness: float) -> float:
        if fitness > self.best_fitness:
            self._news[WRITING] = 1.0
            for j in range(self.best.size):
                self.best[j] = self._candidate[j]
            self._twin = -1
        return self._charge(fitness)

    @method
    def _charge(self, fitness: float) -> float:
        """Count one evaluation."""
        self.used += 1
        self._fitness_sum += fitness
        if fitness > self.best_fitness:
            self.best_fitness = fitness
            self._limit = min(self.budget, self.used + self._patience)
            self._news[FITNESS], self._news[WRITING] = fitness, 0.0
        self._news[USED] = self.used
        if self.used == self._recorder.next_mark:
            sample(self._recorder, self.best_fitness, self.best)
        return fitness


@compiled
def charge(evaluator: Evaluator, fitness: float) -> float:
    """Count an evaluation that Python has scored."""
    return evaluator._charge(fitness)
