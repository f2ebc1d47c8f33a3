"""The `problem` of a compiled algorithm: each call is checked, scored and counted.

Three parts do the bookkeeping, with a file each: the `Ledger` counts the budget, the `Slots` hold
solutions from which a move is cheap, and the `Best` keeps the best so far.

A candidate is a solution that the algorithm offers, and the kernel is the compiled code that
scores it. The members that describe the problem are explained in `Scene`.
"""

from typing import Self

import numpy as np

from wsnlab.native import (
    FixedTable,
    FixedWordTable,
    Floats,
    FloatTable,
    IntTable,
    Struct,
    call,
    inline_method,
    inlined,
    method,
    reader,
)
from wsnlab.search._archive import Archive, ArchivePoints, no_archive
from wsnlab.search._best import Best
from wsnlab.search._curve import Recorder
from wsnlab.search._kernel import MAX_SLOTS, TO, Kernel
from wsnlab.search._ledger import HURRY, WRITING, Ledger
from wsnlab.search._logbook import Logbook, append, row_named
from wsnlab.search._slots import FAST, Slots
from wsnlab.search._splitmix import GAMMA, mixed
from wsnlab.search._terms import Budget, Scene, UnusableRowError

# The members that tell more about the field than a candidate's fitness.
_GEOMETRY = (
    *("radius", "uncertainty", "static", "start", "targets"),
    *("obstacles", "preferred", "elevation", "uncovered", "without", "gradient"),
    *("radii", "link", "spacing", "sinks", "candidates", "nearby", "demand", "walls"),
    *("counts", "stand", "connectivity", "travel", "linked"),
)
_UNCOVERED, _WITHOUT, _GRADIENT, _COUNTS, _STAND = (
    1 << _GEOMETRY.index(name) for name in ("uncovered", "without", "gradient", "counts", "stand")
)
_LINKED = 1 << _GEOMETRY.index("linked")
_NO_VARIABLES = np.empty((0, 3), np.int64)
_NO_GRADIENT = 'a gradient needs scoring = "exact", with no rules and no measure of your own'


class Evaluator(Struct, watched=_GEOMETRY):
    """The `problem` of a compiled algorithm. docs/reference/python.md describes its members."""

    dimension: int
    coordinates: int
    criteria: int
    lower: Floats
    upper: Floats
    budget: int
    radius: float
    uncertainty: float
    cell: float
    other_measures: int
    static: FloatTable
    start: FloatTable
    targets: FloatTable
    obstacles: FloatTable
    preferred: FloatTable
    elevation: FloatTable
    radii: Floats
    link: float
    spacing: float
    connectivity: int
    travel: float
    sinks: FixedTable
    candidates: FixedTable
    nearby: FixedWordTable
    demand: FixedTable
    walls: FixedTable
    best: Floats
    _ledger: Ledger
    _logbook: Logbook
    _slots: Slots
    _best: Best
    _archive: Archive
    _has_sensor_rows: int
    _static: int
    _sink_count: int
    _seed: int
    _first: Floats
    _top: Floats
    _variables: IntTable
    _candidate: Floats
    _sloped: Floats  # Room for `gradient`: the solution, then its slope.
    _clamped: int = 0  # How many coordinates were offered out of bounds.
    _noticed: int = 0  # A bit for each member of `_GEOMETRY` that the algorithm has used.

    @classmethod
    def of(
        cls,
        kernel: Kernel,
        scene: Scene,
        budget: Budget,
        seed: int,
        idle: np.ndarray | None = None,
        best: np.ndarray | None = None,
        news: np.ndarray | None = None,
        first: np.ndarray | None = None,
        points: ArchivePoints | None = None,
    ) -> Self:
        """A fresh referee. `seed` decides `starts`, and `idle[0]` counts seconds not to charge.

        `best`, `news` and `points` are the memory in which to keep those, for another process.
        `first` is the first candidate, in place of the starting positions.
        """
        keeper, first = Best.of(scene, best), scene.opening if first is None else first
        ledger = Ledger.of(budget, Recorder.of(budget.evaluations, scene.dimension, idle), news)
        if kernel.archive:
            kernel.archive.serve(ledger, points)
        top = np.ones(scene.padded)
        top[: scene.dimension] = upper = scene.upper
        return cls(
            criteria=scene.criteria,
            dimension=scene.dimension,
            coordinates=len(scene.top),
            lower=np.zeros(scene.dimension),
            upper=upper,
            budget=budget.evaluations,
            radius=scene.radius,
            uncertainty=scene.uncertainty,
            cell=scene.cell,
            other_measures=scene.other_measures,
            static=scene.static.copy(),
            start=scene.start.copy(),
            targets=scene.targets.copy(),
            obstacles=scene.obstacles.copy(),
            preferred=scene.preferred.copy(),
            elevation=scene.elevation,
            radii=scene.radii.copy(),
            link=scene.link,
            spacing=scene.spacing,
            connectivity=scene.connectivity,
            travel=scene.travel,
            sinks=scene.sinks,
            candidates=scene.candidates,
            nearby=scene.nearby,
            demand=scene.demand,
            walls=scene.walls,
            best=keeper.vector,
            _ledger=ledger,
            _logbook=Logbook.empty(),
            _archive=kernel.archive or no_archive(),
            _slots=Slots.of(kernel, scene),
            _best=keeper,
            _has_sensor_rows=scene.has_sensor_rows,
            _static=len(scene.static),
            _sink_count=len(scene.sinks),
            _seed=seed % 2**63,
            _first=first.ravel() if scene.has_sensor_rows else np.empty(0),
            _top=top,
            _variables=scene.encoding.table if scene.variables else _NO_VARIABLES,
            _candidate=np.zeros(scene.padded),
            _sloped=np.zeros(2 * scene.dimension),
        )

    @reader
    def used(self) -> int:
        """The evaluations so far."""
        return self._ledger.used

    @reader
    def best_fitness(self) -> float:
        """The fitness of `best`."""
        return self._ledger.best_fitness

    @reader
    def exhausted(self) -> bool:
        """Whether the evaluations, the seconds or the patience have run out."""
        return self._ledger.used >= self._ledger.limit

    @reader
    def progress(self) -> float:
        """The share of the budget that is spent, or of the time if that will run out first."""
        return max(self._ledger.used / self.budget, float(self._ledger.news[HURRY]))

    @method
    def starts(self, count: int) -> np.ndarray:
        """The first candidates, which all algorithms share. Given starting positions come first.

        Coordinate number n is output n of SplitMix64, so that asking for more leaves the earlier
        ones as they were.
        """
        candidates = np.empty((count, self.dimension))
        state = np.uint64(self._seed)
        for i in range(count):
            for j in range(self.dimension):
                state += GAMMA
                share = (mixed(state) >> np.uint64(11)) * 2.0**-53
                given = i == 0 and self._first.size > 0 and self._first[j] == self._first[j]
                candidates[i, j] = self._first[j] if given else share * self.upper[j]
        return candidates

    @method
    def evaluate(self, x: np.ndarray) -> float:
        """Score a candidate. One that is near the best is reached by one-sensor moves."""
        if self._ledger.refuses():
            return 0.0
        candidate, best, kernel = self._take(x), self.best, self._slots.kernel
        differing = 0
        for j in range(candidate.size):
            differing += candidate[j] != best[j]
        if kernel.follows and 4 * differing <= candidate.size:
            return self._count_whole(self._slots.follow(candidate))
        return self._count_whole(call(kernel.whole, kernel.whole_state, 0, candidate))

    @method
    def evaluate_all(self, population: np.ndarray) -> np.ndarray:
        """`evaluate` for each row. If one that the budget reaches is unusable, none is scored."""
        if population.shape[1] != self.dimension:
            raise ValueError("the population's shape is not (candidates, problem.dimension)")
        for row in range(min(len(population), self.budget - self._ledger.used)):
            unusable = 0
            for j in range(population.shape[1]):
                unusable += not abs(population[row, j]) < np.inf
            if unusable:
                raise UnusableRowError(row)
        fitnesses = np.empty(len(population))
        for row in range(len(population)):
            fitnesses[row] = self.evaluate(population[row])
        return fitnesses

    @method
    def objectives(self, x: np.ndarray) -> np.ndarray:
        """A candidate's scaled measures, or without a trade-off its fitness alone."""
        found, late = np.zeros(self.criteria), self.exhausted
        fitness = self.evaluate(x)
        for n in range(0 if late else self.criteria):
            found[n] = self._archive.latest[n] if self.criteria > 1 else fitness
        return found

    @method
    def gradient(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        """Score a candidate, and give the fitness's rate of change with each coordinate too."""
        self._noticed |= _GRADIENT
        kernel, sloped, slope = self._slots.kernel, self._sloped, np.zeros(self.dimension)
        if not kernel.gradient:
            raise ValueError(_NO_GRADIENT)
        if self._ledger.refuses():
            return 0.0, slope
        candidate = self._take(x)
        for j in range(slope.size):
            sloped[j] = candidate[j]
        fitness = call(kernel.gradient, kernel.state, 0, sloped)
        for j in range(slope.size):
            # Past the field's edge, a coordinate makes no difference.
            slope[j] = sloped[slope.size + j] if candidate[j] == x.flat[j] else 0.0
        return self._count_whole(fitness), slope

    @method
    def hold(self, slot: int, x: np.ndarray) -> float:
        """Score a candidate, and keep it in a slot for `move` and `nudge` to start from."""
        if not 0 <= slot < MAX_SLOTS - 1:
            raise ValueError("a slot is a number from 0 to 1023")
        if self._ledger.refuses():
            return 0.0
        candidate = self._take(x)
        self._slots.pending = -1
        if self._best.twin == slot + 1:
            self._best.twin = -1
        return self._count_whole(self._slots.keep(slot + 1, candidate))

    @method
    def move(self, slot: int, sensor: int, x: float, y: float) -> float:
        """Score the slot's candidate with one sensor at (x, y). The slot stays as it is."""
        self._slots.pending, move = -1, self._slots.move
        if self._ledger.refuses():
            return 0.0
        row = self._slots.begin(move, slot, sensor)
        first = sensor * self._slots.width
        move[TO], move[TO + 1] = self._within(first, x), self._within(first + 1, y)
        return self._count_move(row)

    @method
    def aim(self, slot: int, sensor: int, x: float, y: float, bearing: float) -> float:
        """`move`, with a new bearing too, if sensors have one."""
        self._slots.pending, move = -1, self._slots.move
        if self._ledger.refuses():
            return 0.0
        row = self._slots.begin(move, slot, sensor)
        first = sensor * self._slots.width
        move[TO], move[TO + 1] = self._within(first, x), self._within(first + 1, y)
        if self._slots.width > 2:
            move[TO + 2] = self._within(first + 2, bearing)
        return self._count_move(row)

    @method
    def nudge(self, slot: int, coordinate: int, value: float) -> float:
        """`move`, for one coordinate. It works on every problem."""
        self._slots.pending, move, width = -1, self._slots.move, self._slots.width
        if self._ledger.refuses():
            return 0.0
        sensor = coordinate >> 1 if width == 2 else coordinate // 3
        row = self._slots.begin(move, slot, sensor if coordinate < self.dimension else -1)
        move[TO + coordinate - sensor * width] = self._within(coordinate, value)
        return self._count_move(row)

    @method
    def accept(self) -> None:
        """Make the last `move` or `nudge` part of its slot. This costs no evaluation."""
        if self._slots.pending >= 0:
            self._best.note_move(self._slots.pending, self._slots.move)
            self._slots.commit()

    @method
    def without(self, slot: int, sensor: int) -> float:
        """The fitness of the slot's placement less one sensor. This costs an evaluation."""
        self._noticed |= _WITHOUT
        slots, lift = self._slots, self._slots.spare
        if self._ledger.refuses():
            return 0.0
        row = slots.begin(lift, slot, sensor)
        if not self._has_sensor_rows:
            raise ValueError("this problem has no sensors to take away")
        lift[TO] = -1.0
        if slots.states[row] != FAST:
            # Without a slot, the nearest thing is to stand it on another sensor.
            for axis in range(slots.width):
                lift[TO + axis] = slots.held[row, (sensor - 1) * slots.width + axis]
        fitness = slots.probe(row, lift)
        best = self._ledger.best_fitness
        self._ledger.charge(best if fitness > best else fitness, self.best)
        return fitness

    @method
    def uncovered(self, slot: int, x: float, y: float) -> float:
        """How much of the cell at (x, y) the slot's placement leaves open, from 0 to 1."""
        self._noticed |= _UNCOVERED
        row, point, kernel = slot + 1, self._slots.spare, self._slots.kernel
        known = kernel.uncovered != 0 and 0 < row < MAX_SLOTS and self._slots.states[row] == FAST
        if not (known and 0 <= x <= self._top[0] and 0 <= y <= self._top[1]):
            return 0.0
        point[0], point[1] = x, y
        return call(kernel.uncovered, kernel.state, row, point)

    @method
    def counts(self, slot: int, sensor: int) -> bool:
        """Whether a sensor keeps the rules in the slot. Static ones come after the mobile ones."""
        self._noticed |= _COUNTS
        row, number, kernel = slot + 1, self._slots.spare, self._slots.kernel
        if not 0 <= sensor < self.dimension // self._slots.width + self._static:
            raise ValueError("there is no such sensor")
        if not (kernel.counts and 0 < row < MAX_SLOTS and self._slots.states[row] == FAST):
            return True
        number[0] = sensor
        return call(kernel.counts, kernel.counter, row, number) > 0

    @method
    def linked(self, slot: int, one: int, other: int) -> bool:
        """Whether two nodes have a link in the slot. The sinks come after the static sensors."""
        self._noticed |= _LINKED
        row, numbers, kernel = slot + 1, self._slots.spare, self._slots.kernel
        nodes = self.dimension // self._slots.width + self._static + self._sink_count
        if not (0 <= one < nodes and 0 <= other < nodes):
            raise ValueError("there is no such node")
        if not (kernel.linked and 0 < row < MAX_SLOTS and self._slots.states[row] == FAST):
            return False
        numbers[0], numbers[1] = one, other
        return call(kernel.linked, kernel.counter, row, numbers) > 0

    @method
    def stand(self, x: float, y: float) -> tuple[float, float]:
        """Under rules: where a sensor that is asked for at (x, y) really stands."""
        self._noticed |= _STAND
        spot, kernel = self._slots.spare, self._slots.kernel
        if not abs(x + y) < np.inf:
            raise ValueError("the position holds NaN or infinity")
        spot[0], spot[1] = min(max(x, 0.0), self._top[0]), min(max(y, 0.0), self._top[1])
        if kernel.snap:
            call(kernel.snap, kernel.snap_state, 0, spot)
        return spot[0], spot[1]

    @method
    def observe(self, fitnesses: np.ndarray) -> None:
        """Tell the referee the population's fitnesses, so that the report can draw their mean."""
        if not self._ledger.refused:
            total = 0.0
            for fitness in fitnesses:
                total += fitness
            self._ledger.recorder.mean = total / len(fitnesses)

    @inline_method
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

    @inline_method
    def _within(self, coordinate: int, value: float) -> float:
        """Check the value of one coordinate, and clamp it to its bounds."""
        if not abs(value) < np.inf:
            raise ValueError("the candidate holds NaN or infinity")
        inside = min(max(value, 0.0), self._top[np.uint64(coordinate)])
        self._clamped += inside != value
        return inside

    @method
    def log(self, name: str, value: float) -> None:
        """Add a point to the series of that name."""
        append(self._logbook, row_named(self._logbook, name), self._ledger.used, float(value))

    @inline_method
    def _count_whole(self, fitness: float) -> float:
        if fitness > self._ledger.best_fitness:
            self._ledger.news[WRITING] = 1.0
            self._best.become(self._candidate)
        return self._ledger.charge(fitness, self.best)

    @inline_method
    def _count_move(self, row: int) -> float:
        slots = self._slots
        slots.pending, fitness = row, slots.probe(row, slots.move)
        if fitness > self._ledger.best_fitness:
            self._ledger.news[WRITING] = 1.0
            self._best.become_moved(row, slots.held[row], slots.move)
        return self._ledger.charge(fitness, self.best)


# These are functions, so that `problem` shows an algorithm no more than its documented members.
def ledger_of(evaluator: Evaluator) -> Ledger:
    return evaluator._ledger


def logbook_of(evaluator: Evaluator) -> Logbook:
    return evaluator._logbook


def kernel_of(evaluator: Evaluator) -> Kernel:
    return evaluator._slots.kernel


@inlined
def archive_of(evaluator: Evaluator) -> Archive:
    """The archive of a trade-off. It holds only what the search has paid for."""
    return evaluator._archive


def _variables_of(evaluator: Evaluator) -> np.ndarray:
    """`Encoding.table` of the problem. It has no rows if the vector is the sensors' positions."""
    return evaluator._variables


variables_of = inlined(_variables_of, gives_arrays=True)


@inlined
def uncovered_in_space(evaluator: Evaluator, slot: int, x: float, y: float, z: float) -> float:
    """`Evaluator.uncovered` for a point of a volume."""
    if not 0 <= z <= evaluator._top[2]:
        return 0.0
    evaluator._slots.spare[2] = z
    return evaluator.uncovered(slot, x, y)


@inlined
def repaired_coordinate(evaluator: Evaluator, coordinate: int) -> float:
    """A coordinate of the last `gradient`'s solution, once moved off forbidden ground."""
    return float(evaluator._sloped[coordinate])


def clamped_by(evaluator: Evaluator) -> int:
    """How many coordinates were offered out of bounds."""
    return evaluator._clamped
