"""The `problem` that plain Python sees: in a trial, or as `wsnlab.problem` gives it.

`Problem` wraps the compiled `Evaluator`, the *referee*. It checks the arguments, and raises when
the budget is spent. The evaluator's *ledger* counts the evaluations, and its *kernel* computes the
scores. A *slot* is a numbered place where it keeps a placement, to score one-sensor moves quickly.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from wsnlab.search._elsewhere import WHY, Home
from wsnlab.search._evaluator import Evaluator, kernel_of, ledger_of, logbook_of
from wsnlab.search._feasibility import infeasible_fitness
from wsnlab.search._instance import Instance
from wsnlab.search._ledger import charge, charge_many
from wsnlab.search._logbook import append, row_named
from wsnlab.search._populations import as_population
from wsnlab.search._terms import ENDLESS, BudgetSpent
from wsnlab.search._variables import Variable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The evaluator's attributes that a problem passes on, read-only.
_READABLE = frozenset(
    {"dimension", "lower", "upper", "budget", "used", "exhausted", "progress", "best_fitness"}
    | {"radius", "uncertainty", "cell", "static", "start", "targets"}
    | {"obstacles", "preferred", "elevation", "other_measures", "coordinates", "criteria"}
    | {"radii", "link", "spacing", "sinks", "candidates", "nearby", "demand", "walls"}
    | {"connectivity", "travel"}
)


@dataclass
class Submissions:
    """What an algorithm submitted beside evaluations: notes, and its best plan with its fitness.

    `overwritten` names the notes that lost a value to a later one.
    """

    notes: dict[str, float] = field(default_factory=dict)
    plan: tuple[float, np.ndarray] | None = None
    overwritten: set[str] = field(default_factory=set)


class Problem:
    """One instance of a problem, with a referee that counts evaluations and keeps the best.

    An algorithm is given one, and `wsnlab.problem` makes one to try by hand. A *candidate* is a
    flat array of `dimension` numbers between `lower`, which is always 0, and `upper`. It stands for
    the problem's `variables`. On `area` and `terrain` it is x1, y1, x2, y2, ... in metres, and with
    a field of view each sensor's bearing follows its y. A number outside the bounds is clamped.

    Each call that returns a fitness costs one evaluation, and a trial ends at the first one past
    its budget. In compiled code such an evaluation answers 0, so that an iteration can finish, and
    a loop that goes on regardless is stopped. `variables`, `decode`, `submit`, `note` and `plot`
    are for plain Python alone.

    Attributes:
        dimension, lower, upper: The length and the bounds of a candidate.
        coordinates: How many numbers a sensor has: 2, or 3 with a bearing or a z.
        budget, used: The evaluations that are allowed, and those that are spent.
        progress: The share of the budget that is gone. Under a budget in seconds, schedule by this.
        exhausted: Whether the search must stop.
        best_fitness: The fitness of `best`.
        cell: The grid's step in metres, or 0 where there is no grid.
        criteria: How many measures `objectives` gives.
        other_measures: Whether an objective or a constraint counts beside the coverage. Either can
            make a fitness negative.

    An algorithm that reads the attributes below, or calls `linked`, `counts`, `stand`, `uncovered`,
    `gradient` or `without`, must be declared `geometric`.

    Geometric attributes:
        radius, uncertainty, link, spacing: Those keys in metres, or 0 for none. Where radii differ,
            `radius` is their mean. Under radio, `radius` and `link` are only usual lengths, by
            which to scale steps.
        connectivity, travel: Those keys. `travel` is infinite if it is not set.
        radii: Each mobile sensor's radius.
        static, start, targets, sinks, candidates: Rows of x, y.
        nearby: For each candidate site, the numbers of its nearest others.
        demand, walls: Rows of x, y, weight, and rows of x1, y1, x2, y2.
        obstacles, preferred: Circles, as rows of x, y, radius, weight.
        elevation: The grid of heights with row 0 in the south, or an empty array.

    >>> problem = wsnlab.problem(width=50, height=50, mobile=40, radius=5)
    >>> problem.dimension, problem.used
    (80, 0)
    """

    __slots__ = ("_evaluator", "_home", "_instance", "_ledger", "_submissions", "_timed")

    def __init__(self, instance: Instance, evaluator: Evaluator, home: Home | None = None) -> None:
        self._instance, self._evaluator, self._ledger = instance, evaluator, ledger_of(evaluator)
        self._home, self._submissions = home or Home(), Submissions()
        self._timed = bool(self._ledger.seconds)

    def __getattr__(self, name: str) -> Any:
        if name not in _READABLE:
            raise AttributeError(f"the problem has no '{name}'")
        value = getattr(self._evaluator, name)
        if isinstance(value, np.ndarray):
            value = value.view()
            value.flags.writeable = False
        return value

    def __dir__(self) -> list[str]:
        return [*_READABLE, *(name for name in dir(Problem) if not name.startswith("_"))]

    def __repr__(self) -> str:
        limit = f" of {self.budget:,}" if self.budget < ENDLESS else ""
        best = f", best fitness {self.best_fitness:.6g}" if self.used else ""
        return f"<Problem of dimension {self.dimension}: {self.used:,}{limit} evaluations{best}>"

    def __deepcopy__(self, memo: dict[int, Any]) -> "Problem":
        """Some libraries copy their objective. There must still be one referee."""
        return self

    def __copy__(self) -> "Problem":
        return self

    def __reduce__(self) -> NoReturn:
        raise TypeError(WHY)

    @property
    def best(self) -> np.ndarray:
        """The best candidate so far.

        >>> problem.evaluate(x) == problem.evaluate(problem.best)
        True
        """
        return self._evaluator.best[: self.dimension].copy()

    @property
    def variables(self) -> dict[str, Variable]:
        """What a candidate stands for: each variable by its name, with its shape and bounds.

        >>> problem.variables["position"].shape
        (40, 2)
        """
        return dict(self._instance.scene.encoding.variables)

    def decode(self, x: ArrayLike) -> dict[str, np.ndarray]:
        """The array of each variable that a flat candidate stands for. This costs no evaluation.

        >>> problem.decode(x)["position"].shape
        (40, 2)
        """
        if not np.isfinite(candidate := self._flat(x)).all():
            raise ValueError("the candidate holds NaN or infinity")
        return self._instance.scene.encoding.decode(candidate)

    def starts(self, count: int) -> np.ndarray:
        """The first candidates, which all algorithms share, one in each row.

        Starting positions that the study gives come first.

        >>> problem.starts(30).shape
        (30, 80)
        """
        return self._evaluator.starts(int(count))

    def evaluate(self, x: ArrayLike) -> float:
        """The fitness of a flat candidate. Higher is better.

        One that breaks a constraint has a fitness below -1e100, and lower the more it does.

        >>> 0 < problem.evaluate(x) < 1
        True
        """
        return self._paying().evaluate(self._flat(x))

    def evaluate_all(self, population: ArrayLike) -> np.ndarray:
        """The fitness of each row, for one evaluation each, as from `evaluate` but faster.

        Rows past the budget are not scored. A trial then ends; outside one, they get -inf. If a
        row has the wrong length or holds NaN, nothing is spent, and the `ValueError` names it.

        >>> problem.evaluate_all(problem.starts(30)).shape
        (30,)
        """
        evaluator, used = self._paying(), self._ledger.used
        fitnesses = evaluator.evaluate_all(as_population(population, evaluator.dimension))
        if (scored := self._ledger.used - used) < len(fitnesses):
            self._cut_short(fitnesses[scored:])
        return fitnesses

    def objectives(self, x: ArrayLike) -> np.ndarray:
        """Under `pareto`: a candidate's measures, each scaled to [0, 1], for one evaluation.

        Higher is better in all, and their mean is the fitness. There are `criteria` of them, in
        the study's order. Without `pareto` there is one, the fitness. A candidate that breaks a
        constraint has a number from -1 to 0 for each, so that any feasible one dominates it.

        >>> both = wsnlab.problem(study, pareto={"coverage": [0, 1], "movement": [1000, 0]})
        >>> both.objectives(x).shape
        (2,)
        """
        return self._paying().objectives(self._flat(x))

    def plot(self, x: ArrayLike | None = None) -> "Figure":
        """A map of a candidate, by default the best, as a matplotlib figure. Not inside a trial.

        It shows where the sensors really stand, with their exact score, and costs no evaluation.

        >>> problem.plot(x).savefig("map.png")
        """
        raise RuntimeError("a problem cannot be plotted inside a trial. Use result.plot('map')")

    def gradient(self, x: ArrayLike) -> tuple[float, np.ndarray]:
        """Under exact scoring: the fitness and its gradient, for one evaluation.

        An algorithm that calls this declares `needs="gradient"`. It is then refused on a grid,
        under rules, and under an objective with a measure of your own. Two discs in the very same
        place have no gradient: the first is given that of both, and the second 0.

        >>> exact = wsnlab.problem(width=50, height=50, mobile=40, radius=5, scoring="exact")
        >>> fitness, slope = exact.gradient(x)
        """
        return self._paying().gradient(self._flat(x))

    def hold(self, slot: int, x: ArrayLike) -> float:
        """Evaluate a candidate, and keep it in a slot for `move` and `nudge` to start from.

        Slots are numbered from 0 to 1023, and are kept within 512 MB. A slot past that, or one with
        over 125 sensors on a cell under the probabilistic model, is scored whole instead. That is
        slower and gives the same fitness, but `uncovered` then answers 0, and `without` stands the
        sensor on another one.

        >>> problem.hold(0, x) == problem.evaluate(x)
        True
        """
        return self._paying().hold(int(slot), self._flat(x))

    def move(self, slot: int, sensor: int, x: float, y: float) -> float:
        """Evaluate the slot's candidate with one sensor at (x, y). The slot stays as it is.

        This is much faster than `evaluate`. The sensor keeps its bearing.

        >>> before = problem.hold(0, x)
        >>> gain = problem.move(0, 3, 25.0, 25.0) - before
        """
        return self._paying().move(int(slot), int(sensor), float(x), float(y))

    def aim(self, slot: int, sensor: int, x: float, y: float, bearing: float) -> float:
        """`move`, with a new bearing too, if sensors have one.

        >>> before = problem.hold(0, x)
        >>> gain = problem.aim(0, 3, 25.0, 25.0, 90.0) - before
        """
        return self._paying().aim(int(slot), int(sensor), float(x), float(y), float(bearing))

    def nudge(self, slot: int, coordinate: int, value: float) -> float:
        """`move`, for one coordinate. It works on every problem.

        >>> before = problem.hold(0, x)
        >>> gain = problem.nudge(0, 6, x[6] + 1) - before
        """
        return self._paying().nudge(int(slot), int(coordinate), float(value))

    def accept(self) -> None:
        """Make the last `move`, `aim` or `nudge` part of its slot. This costs no evaluation.

        >>> before = problem.hold(0, x)
        >>> if problem.move(0, 3, 25.0, 25.0) > before:
        ...     problem.accept()
        """
        self._evaluator.accept()

    def without(self, slot: int, sensor: int) -> float:
        """The fitness of the slot's placement less one sensor. This costs an evaluation.

        >>> own_share = problem.hold(0, x) - problem.without(0, 3)
        """
        return self._paying().without(int(slot), int(sensor))

    def uncovered(self, slot: int, x: float, y: float) -> float:
        """How much of the cell at (x, y) the slot's placement leaves open, from 0 to 1.

        Under exact scoring, it says whether that point is open. It costs no evaluation.

        >>> before = problem.hold(0, x)
        >>> problem.uncovered(0, x[0], x[1])
        0.0
        """
        return self._evaluator.uncovered(int(slot), float(x), float(y))

    def counts(self, slot: int, sensor: int) -> bool:
        """Whether a sensor keeps the rules in the slot. Static ones come after the mobile ones.

        >>> before = problem.hold(0, x)
        >>> problem.counts(0, 3)
        True
        """
        return self._evaluator.counts(int(slot), int(sensor))

    def linked(self, slot: int, one: int, other: int) -> bool:
        """Whether two nodes have a link in the slot, by its range, any sight and any radio.

        The nodes are the mobile sensors, then the static ones, and then the sinks. It is False on a
        problem that is scored without slots, as one with capacities is.

        >>> problem.linked(0, 3, 4)
        False
        """
        return self._evaluator.linked(int(slot), int(one), int(other))

    def stand(self, x: float, y: float) -> tuple[float, float]:
        """Under rules: where a sensor that is asked for at (x, y) really stands.

        >>> problem.stand(20.0, 99.0)
        (20.0, 50.0)
        """
        return self._evaluator.stand(float(x), float(y))

    def observe(self, fitnesses: ArrayLike) -> None:
        """Tell the referee the population's fitnesses, so that the report can draw their mean.

        >>> problem.observe(problem.evaluate_all(problem.starts(30)))
        """
        self._evaluator.observe(np.array(fitnesses, float).ravel())

    def submit(self, plan: ArrayLike) -> float:
        """For `targets`: evaluate where each sensor ends. An invalid plan has the fitness 0.

        >>> few = wsnlab.problem(kind="targets", width=50, height=50, mobile=3, targets=3, radius=2)
        >>> few.submit(few.targets) > 0
        True
        """
        evaluator, plan = self._paying(), np.array(plan, float)
        if not self._instance.scene.takes_plans:
            raise ValueError("this problem takes no plans: use evaluate")
        if plan.shape != (shape := self._instance.scene.start.shape) or not np.isfinite(plan).all():
            raise ValueError(f"a plan is finite and has the shape {shape}")
        # Under constraints, which are the only plug-ins here, an invalid plan is the worst of all.
        fitness = infeasible_fitness(np.inf) if self._instance.runs_plugins else 0.0
        if self._instance.original.valid(plan):
            fitness = self._instance.exact_fitness(plan)
        if fitness > evaluator.best_fitness:
            self._submissions.plan = fitness, plan
        return charge(self._ledger, fitness, evaluator.best)

    def note(self, name: str, value: float) -> None:
        """Record a number about this trial. It becomes a column of runs.csv.

        A name holds one number. If it is given several, the last is kept, with a warning. For a
        series, use `log`.

        >>> problem.note("restarts", 2)
        """
        if not (name.isidentifier() and name.isascii() and len(name) <= 60):
            raise ValueError(f"a note's name is letters, digits and underscores, unlike {name!r}")
        notes, number = self._submissions.notes, float(value)
        if name in notes and notes[name] != number:
            self._submissions.overwritten.add(name)
        notes[name] = number

    def log(self, name: str, value: float) -> None:
        """Record the next point of a series, such as the diversity, at the evaluations so far.

        A trial may have 16 series, each named by up to 60 letters, digits and underscores. One of
        more than 1,024 points is thinned evenly to at least 512, with its first and its last. The
        time that it takes to work the value out counts as the search's.

        >>> problem.log("diversity", 0.4)
        """
        if not isinstance(name, str):
            raise TypeError(f"a log's name is text, unlike {name!r}")
        # Uncompiled, so that compiling is never charged to the search.
        book = logbook_of(self._evaluator)
        append.py_func(book, row_named.py_func(book, name), self._ledger.used, float(value))

    def _paying(self) -> Evaluator:
        """The evaluator, for a call that costs an evaluation. It raises if none is left."""
        if self._home.away:  # in another process, whose evaluations would not be counted
            self._home.refuse()
        if self._timed:  # much may have happened in Python since the last evaluation
            self._ledger.keep_time()
        if self._ledger.used >= self._ledger.limit:
            self._refuse()
        return self._evaluator

    def _refuse(self) -> NoReturn:
        self._ledger.refused += 1
        raise BudgetSpent

    def _cut_short(self, unscored: np.ndarray) -> None:
        """Deal with the fitnesses of a population's rows that the budget did not reach."""
        raise BudgetSpent

    def _flat(self, x: ArrayLike) -> np.ndarray:
        candidate = np.array(x, float)
        if candidate.shape != (expected := (self._evaluator.dimension,)):
            raise ValueError(f"the candidate has the shape {candidate.shape}, not {expected}")
        return candidate


def _checked(method: Callable[..., Any]) -> Any:
    """Have a method raise a kernel's error, as `run_search` does in a trial.

    A kernel that fails cannot raise by itself, and only ends the budget.
    """

    @functools.wraps(method)
    def checked(self: Problem, *arguments: Any, **keywords: Any) -> Any:
        answer = method(self, *arguments, **keywords)
        if not self._ledger.limit:
            kernel_of(self._evaluator).check()
        return answer

    return checked


class StandaloneProblem(Problem):
    """A problem with no trial around it, as `wsnlab.problem` gives. `draw` maps a placement."""

    __slots__ = ("_draw",)

    def __init__(
        self, instance: Instance, evaluator: Evaluator, draw: Callable[[np.ndarray], "Figure"]
    ) -> None:
        super().__init__(instance, evaluator)
        self._draw = draw

    evaluate, evaluate_all = _checked(Problem.evaluate), _checked(Problem.evaluate_all)
    hold, move, aim = _checked(Problem.hold), _checked(Problem.move), _checked(Problem.aim)
    nudge, without = _checked(Problem.nudge), _checked(Problem.without)
    objectives = _checked(Problem.objectives)

    def __reduce__(self) -> NoReturn:
        raise TypeError(
            "a problem cannot be sent to another process, where its evaluations would not be "
            "counted. Evaluate in this one, as with workers=1, or call wsnlab.problem there"
        )

    def plot(self, x: ArrayLike | None = None) -> "Figure":
        scene, plan = self._instance.scene, self._submissions.plan
        if x is None and not self.used:
            raise ValueError(
                "nothing has been evaluated, so give a candidate: problem.starts(1)[0]"
            )
        if x is None and plan and plan[0] == self.best_fitness:
            return self._draw(plan[1])
        given = np.array(self.best if x is None else x, float)
        rows = scene.has_sensor_rows and given.shape == (scene.sensors, len(scene.top))
        if not np.isfinite(candidate := self._flat(given.ravel() if rows else given)).all():
            raise ValueError("the candidate holds NaN or infinity")
        return self._draw(self._instance.placement(candidate.clip(self.lower, self.upper)))

    def _refuse(self) -> NoReturn:
        kernel_of(self._evaluator).check()
        raise RuntimeError(
            f"the budget of {self.budget:,} evaluations is spent. problem.exhausted tells when it "
            "is, and problem.best has the result"
        )

    def _cut_short(self, unscored: np.ndarray) -> None:
        unscored[:] = -np.inf


def submitted_to(problem: Problem) -> Submissions:
    """What an algorithm has submitted to a problem.

    This is a function, so that `problem` shows an algorithm no more than its documented members.
    """
    return problem._submissions


def pay_for(problem: Problem, count: int) -> None:
    """Charge so many evaluations for steps that a solver has scored by its own model.

    They count as no better than the best so far, so at least one solution must have been evaluated.
    """
    charge_many(problem._ledger, count, problem._evaluator.best)


def instance_of(problem: Problem) -> Instance:
    """The instance behind a problem, for a solver that builds its own model of it."""
    return problem._instance.original
