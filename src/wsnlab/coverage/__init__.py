"""The problems, their kernels, the referee, exact scoring and bounds."""

from wsnlab.coverage._curve import STAGES, Curve
from wsnlab.coverage._evaluator import Evaluator
from wsnlab.coverage._grid import GridInstance
from wsnlab.coverage._ground import Ground
from wsnlab.coverage._instance import Bound, Instance, NoPlanError
from wsnlab.coverage._native import cache_folder, compiled, inlined, lean, source_digest
from wsnlab.coverage._problem import Outcome, Problem, cheapest, conduct
from wsnlab.coverage._sensing import Sensing
from wsnlab.coverage._survey import Survey
from wsnlab.coverage._targets import TargetsInstance, covers, distances
from wsnlab.coverage._terms import Budget, Scene
from wsnlab.coverage._viewsheds import Relief
from wsnlab.coverage._watch import Watch

# Part of every trial's key. Raise it when a change here alters what any search finds or scores.
REVISION = 1

__all__ = [
    "REVISION",
    "STAGES",
    "Bound",
    "Budget",
    "Curve",
    "Evaluator",
    "GridInstance",
    "Ground",
    "Instance",
    "NoPlanError",
    "Outcome",
    "Problem",
    "Relief",
    "Scene",
    "Sensing",
    "Survey",
    "TargetsInstance",
    "Watch",
    "cache_folder",
    "cheapest",
    "compiled",
    "conduct",
    "covers",
    "distances",
    "inlined",
    "lean",
    "source_digest",
]
