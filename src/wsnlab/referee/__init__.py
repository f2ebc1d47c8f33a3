"""The referee of a search, and what it asks of a problem's instance and of a kernel."""

from wsnlab.referee._archive import FAILED, Archive
from wsnlab.referee._curve import STAGES, Curve
from wsnlab.referee._evaluator import Evaluator, archive_of, stands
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
from wsnlab.referee._problem import ENDLESS, Problem, ProblemInHand, instance_of
from wsnlab.referee._search import Outcome, run_search
from wsnlab.referee._splitmix import GAMMA, first_candidate, mixed
from wsnlab.referee._terms import Budget, Scene
from wsnlab.referee._watch import Watch

__all__ = [
    "ENDLESS",
    "FAILED",
    "FROM",
    "GAMMA",
    "MOVE_SIZE",
    "SENSOR",
    "SPOILT",
    "STAGES",
    "TO",
    "Archive",
    "Assessment",
    "Bound",
    "Budget",
    "Curve",
    "Evaluator",
    "Front",
    "Instance",
    "Kernel",
    "NoPlanError",
    "Outcome",
    "Problem",
    "ProblemInHand",
    "Routines",
    "Scene",
    "Tradeoff",
    "Watch",
    "affordable_slots",
    "archive_of",
    "cheapest",
    "first_candidate",
    "hypervolume",
    "instance_of",
    "mixed",
    "run_search",
    "stands",
]
