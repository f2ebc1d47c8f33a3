"""The kinds of problem, one folder each, and what they declare to the rest of wsnlab."""

from wsnlab.problems._keys import FILE_KEYS
from wsnlab.problems._kind import Kind, Seeds, TrueScorer
from wsnlab.problems._measure import (
    COVERAGE,
    HYPERVOLUME,
    LEAST_MOVEMENT,
    OBJECTIVE,
    Measure,
    formula,
)
from wsnlab.problems._own import measure, names_plugins, sensing
from wsnlab.problems._parts import Parts
from wsnlab.problems._registry import KINDS, ProblemTable, kinds_for
from wsnlab.problems._search_plan import UNCHECKED, FinishingStage, PlanRequest, SearchPlan

__all__ = [
    "COVERAGE",
    "FILE_KEYS",
    "HYPERVOLUME",
    "KINDS",
    "LEAST_MOVEMENT",
    "OBJECTIVE",
    "UNCHECKED",
    "FinishingStage",
    "Kind",
    "Measure",
    "Parts",
    "PlanRequest",
    "ProblemTable",
    "SearchPlan",
    "Seeds",
    "TrueScorer",
    "formula",
    "kinds_for",
    "measure",
    "names_plugins",
    "sensing",
]
