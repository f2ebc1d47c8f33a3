"""The referee of a search, and what it asks of a problem's instance and of a kernel."""

from wsnlab.referee._archive import FAILED, Archive
from wsnlab.referee._curve import STAGES, Curve
from wsnlab.referee._encoding import BEGIN, END, TYPE, Encoding
from wsnlab.referee._evaluator import Evaluator, archive_of, repaired_coordinate, variables_of
from wsnlab.referee._feasibility import (
    LARGEST_SCORE,
    compiled_infeasible_fitness,
    compiled_is_infeasible,
    infeasible_fitness,
    is_infeasible,
)
from wsnlab.referee._front import Front, Tradeoff, hypervolume
from wsnlab.referee._instance import Assessment, Bound, Instance, NoPlanError
from wsnlab.referee._kernel import (
    FROM,
    MOVE_SIZE,
    SENSOR,
    SPOILT,
    TO,
    Kernel,
    Routines,
    affordable_slots,
)
from wsnlab.referee._lookup import cheapest
from wsnlab.referee._problem import ENDLESS, Problem, StandaloneProblem, instance_of
from wsnlab.referee._search import Outcome, run_search
from wsnlab.referee._splitmix import GAMMA, first_candidate, mixed
from wsnlab.referee._terms import Budget, Scene
from wsnlab.referee._variables import Binary, Integer, Permutation, Real, Variable, VariableType
from wsnlab.referee._watch import Watch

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
    "repaired_coordinate",
    "run_search",
    "variables_of",
]
