"""The `problem` of a plain Python algorithm, and the conduct of one search."""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from wsnlab.coverage._curve import Curve
from wsnlab.coverage._elsewhere import WHY, Home
from wsnlab.coverage._evaluator import Evaluator, charge
from wsnlab.coverage._instance import Instance, NoPlanError
from wsnlab.coverage._kernels import lookup
from wsnlab.coverage._kernels.interface import Kernel
from wsnlab.coverage._terms import Budget, BudgetSpent, OverrunError, Scene

_READABLE = frozenset(
    {"dimension", "lower", "upper", "budget", "used", "exhausted", "progress", "best_fitness"}
    | {"radius", "uncertainty", "cell", "static", "start", "targets"}
    | {"obstacles", "preferred", "elevation"}
)


class Problem:
    """An instance, as an algorithm sees it. docs/adding-an-algorithm.md describes its members.

    It offers what `Evaluator` offers to compiled code, but takes any array-like, and ends the
    trial at the first evaluation past the budget.
    """

    __slots__ = ("_evaluator", "_home", "_instance", "_notes", "_plan")

    def __init__(self, instance: Instance, evaluator: Evaluator) -> None:
        self._instance, self._evaluator = instance, evaluator
        self._home = Home()
        self._notes: dict[str, float] = {}
        self._plan: tuple[float, np.ndarray] | None = None

    def __getattr__(self, name: str) -> Any:
        if name not in _READABLE:
            raise AttributeError(f"the problem has no '{name}'")
        value = getattr(self._evaluator, name)
        if isinstance(value, np.ndarray):
            value = value.view()
            value.flags.writeable = False
        return value

    def __deepcopy__(self, memo: dict[int, Any]) -> "Problem":
        """Some libraries copy their objective. There must still be one referee."""
        return self

    def __copy__(self) -> "Problem":
        return self

    def __reduce__(self) -> NoReturn:
        raise TypeError(WHY)

    @property
    def best(self) -> np.ndarray:
        """The best candidate so far."""
        return self._evaluator.best[: self.dimension].copy()

    def starts(self, count: int) -> np.ndarray:
        """The first candidates, which all algorithms share, one in each row."""
        return self._evaluator.starts(int(count))

    def evaluate(self, x: ArrayLike) -> float:
        """The fitness of a flat candidate. Higher is better."""
        return self._paying().evaluate(self._flat(x))

    def hold(self, slot: int, x: ArrayLike) -> float:
        """Evaluate a candidate, and keep it in a slot for `move` and `nudge` to start from."""
        return self._paying().hold(int(slot), self._flat(x))

    def move(self, slot: int, sensor: int, x: float, y: float) -> float:
        """Evaluate the slot's candidate with one sensor at (x, y). The slot stays as it is."""
        return self._paying().move(int(slot), int(sensor), float(x), float(y))

    def nudge(self, slot: int, coordinate: int, value: float) -> float:
        """`move`, for one coordinate. It works on every problem."""
        return self._paying().nudge(int(slot), int(coordinate), float(value))

    def accept(self) -> None:
        """Make the last `move` or `nudge` part of its slot. This costs no evaluation."""
        self._evaluator.accept()

    def without(self, slot: int, sensor: int) -> float:
        """The fitness of the slot's placement less one sensor. This costs an evaluation."""
        return self._paying().without(int(slot), int(sensor))

    def uncovered(self, slot: int, x: float, y: float) -> float:
        """How much of the cell at (x, y) the slot's placement leaves open, from 0 to 1."""
        return self._evaluator.uncovered(int(slot), float(x), float(y))

    def observe(self, fitnesses: ArrayLike) -> None:
        """Tell the referee the population's fitnesses, so that the report can draw their mean."""
        self._evaluator.observe(np.array(fitnesses, float).ravel())

    def submit(self, plan: ArrayLike) -> float:
        """For `targets`: evaluate where each sensor ends. An invalid plan has the fitness 0."""
        evaluator, plan = self._paying(), np.array(plan, float)
        if self._instance.scene.positional:
            raise ValueError("only the targets problem takes plans: use evaluate")
        if plan.shape != (shape := self._instance.scene.start.shape) or not np.isfinite(plan).all():
            raise ValueError(f"a plan is finite and has the shape {shape}")
        fitness = 0.0
        with contextlib.suppress(NoPlanError):
            fitness = self._instance.fitness(self._instance.score(plan))
        if fitness > evaluator.best_fitness:
            self._plan = fitness, plan
        return charge(evaluator, fitness)

    def note(self, name: str, value: float) -> None:
        """Record a number about this trial. It becomes a column of runs.csv."""
        if not (name.isidentifier() and name.isascii() and len(name) <= 60):
            raise ValueError(f"a note's name is letters, digits and underscores, unlike {name!r}")
        self._notes[name] = float(value)

    def _paying(self) -> Evaluator:
        if self._home.away:
            self._home.refuse()
        if self._evaluator.exhausted:
            self._evaluator._refused += 1
            raise BudgetSpent
        return self._evaluator

    def _flat(self, x: ArrayLike) -> np.ndarray:
        candidate = np.array(x, float)
        if candidate.shape != (expected := (self._evaluator.dimension,)):
            raise ValueError(f"the candidate has the shape {candidate.shape}, not {expected}")
        return candidate


@dataclass(frozen=True, eq=False)
class Outcome:
    """What a search ended with. The scores are exact, and the curve is the fast kernel's.

    `clamped` counts coordinates that were out of bounds. `checksum` is the sum of all fitnesses,
    which tells two searches apart even when they end alike. `read` names the geometric members
    of the problem that it used.
    """

    placement: np.ndarray
    score: float
    fine_score: float
    curve: Curve
    stages: np.ndarray
    notes: dict[str, float]
    clamped: int
    checksum: float
    read: tuple[str, ...]

    @property
    def evaluations(self) -> int:
        return int(self.curve.evaluations[-1])

    @property
    def seconds(self) -> float:
        return float(self.curve.seconds[-1])


def conduct(
    instance: Instance, budget: Budget, seed: int, search: Callable[[Any], object], compiled: bool
) -> Outcome:
    """Let `search` spend a budget on an instance, and score its best exactly."""
    evaluator = instance.evaluator(budget, seed)
    problem, recorder = Problem(instance, evaluator), evaluator._recorder
    with contextlib.nullcontext() if compiled else problem._home.guarded():
        recorder.restart()
        try:
            search(evaluator if compiled else problem)
        except (BudgetSpent, OverrunError):
            pass
        except Exception:
            # A library may have wrapped `BudgetSpent` in an error of its own.
            if compiled or not evaluator._refused:
                raise
        curve = recorder.curve(evaluator.used, evaluator.best_fitness)
    if not evaluator.used:
        raise ValueError("the algorithm evaluated no candidate")

    if problem._plan and problem._plan[0] == evaluator.best_fitness:
        placement = problem._plan[1]
    else:
        placement = instance.placement(problem.best)
    passed = recorder.stages[(recorder.stage_marks <= evaluator.used) & instance.scene.positional]
    return Outcome(
        placement=placement,
        score=instance.score(placement),
        fine_score=instance.fine_score(placement),
        curve=replace(curve, best=instance.scores(curve.best), mean=instance.scores(curve.mean)),
        stages=np.reshape([instance.placement(stage) for stage in passed], (-1, len(placement), 2)),
        notes=problem._notes,
        clamped=evaluator._clamped,
        checksum=evaluator._fitness_sum,
        read=evaluator.noticed(),
    )


def cheapest(
    costs: np.ndarray, budget: int, seed: int, search: Callable[[Evaluator], object]
) -> int:
    """The index of the lowest cost that a compiled optimiser finds within a budget."""
    kernel = Kernel.of(lookup.Lookup(costs=costs), whole=lookup.whole)
    evaluator = Evaluator.of(kernel, Scene(dimension=1), Budget(budget), seed)
    search(evaluator)
    return min(int(evaluator.best[0] * len(costs)), len(costs) - 1)
