"""What stands between an algorithm and a problem during a search.

- `Instance` is the interface of a problem, and `Kernel` that of its fast, compiled scorer.
- `Evaluator`, the *referee*, scores an algorithm's solutions, counts them against the `Budget`, and
  keeps the best. `Problem` wraps it for plain Python, and `Scene` is what an algorithm may know.
- `Real`, `Integer`, `Binary` and `Permutation` are the variables that a solution stands for.
- `Tradeoff`, `Archive` and `Front` serve a search for a Pareto front.
- `run_search` runs one search, and returns its `Outcome`.
"""

from wsnlab.search._archive import FAILED, Archive
from wsnlab.search._curve import STAGES, Curve
from wsnlab.search._encoding import BEGIN, END, TYPE, Encoding
from wsnlab.search._evaluator import (
    Evaluator,
    archive_of,
    repaired_coordinate,
    uncovered_in_space,
    variables_of,
)
from wsnlab.search._feasibility import (
    LARGEST_SCORE,
    compiled_infeasible_fitness,
    compiled_is_infeasible,
    infeasible_fitness,
    is_infeasible,
)
from wsnlab.search._front import Front, Tradeoff, hypervolume
from wsnlab.search._instance import Assessment, Bound, Instance, NoPlanError
from wsnlab.search._kernel import (
    FROM,
    MOVE_SIZE,
    SENSOR,
    SPOILT,
    TO,
    Kernel,
    Routines,
    affordable_slots,
)
from wsnlab.search._logbook import Series
from wsnlab.search._lookup import cheapest
from wsnlab.search._problem import Problem, StandaloneProblem, instance_of, pay_for
from wsnlab.search._search import Outcome, run_search
from wsnlab.search._splitmix import GAMMA, first_candidate, mixed
from wsnlab.search._terms import ENDLESS, Budget, Scene
from wsnlab.search._variables import Binary, Integer, Permutation, Real, Variable, VariableType
from wsnlab.search._watch import Watch

__all__ = [
    "BEGIN",
    "END",
    "ENDLESS",
    "FAILED",
    "FROM",
    "GAMMA",
    "LARGEST_SCORE",
    "MOVE_SIZE",
    "SENSOR",
    "SPOILT",
    "STAGES",
    "TO",
    "TYPE",
    "Archive",
    "Assessment",
    "Binary",
    "Bound",
    "Budget",
    "Curve",
    "Encoding",
    "Evaluator",
    "Front",
    "Instance",
    "Integer",
    "Kernel",
    "NoPlanError",
    "Outcome",
    "Permutation",
    "Problem",
    "Real",
    "Routines",
    "Scene",
    "Series",
    "StandaloneProblem",
    "Tradeoff",
    "Variable",
    "VariableType",
    "Watch",
    "affordable_slots",
    "archive_of",
    "cheapest",
    "compiled_infeasible_fitness",
    "compiled_is_infeasible",
    "first_candidate",
    "hypervolume",
    "infeasible_fitness",
    "instance_of",
    "is_infeasible",
    "mixed",
    "pay_for",
    "repaired_coordinate",
    "run_search",
    "uncovered_in_space",
    "variables_of",
]
