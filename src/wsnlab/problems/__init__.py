"""The kinds of problem, one folder each, and what they declare to the rest of wsnlab."""

from wsnlab.problems._keys import FILE_KEYS
from wsnlab.problems._kind import Kind, Seeds
from wsnlab.problems._measure import OBJECTIVE, Measure, formula
from wsnlab.problems._own import measure, names_plugins, sensing
from wsnlab.problems._parts import Parts
from wsnlab.problems._registry import KINDS, ProblemTable, kinds_for

__all__ = [
    "FILE_KEYS",
    "KINDS",
    "OBJECTIVE",
    "Kind",
    "Measure",
    "Parts",
    "ProblemTable",
    "Seeds",
    "formula",
    "kinds_for",
    "measure",
    "names_plugins",
    "sensing",
]
