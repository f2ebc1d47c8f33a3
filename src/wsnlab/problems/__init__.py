"""The kinds of problem: what a kind declares, the built-in kinds, and those that users register.

A *kind* is a family of problems, such as area coverage. It is a subclass of `Kind`, which checks a
study's `[problem]` table and builds the instance for each run. Further bases, such as `OnSite`,
`Placeable` and `Bounded`, say what else it can do. The decorators `kind`, `measure`, `constraint`
and `sensing` register a user's own code.
"""

from wsnlab.problems._capabilities.bounded import Bounded
from wsnlab.problems._capabilities.mapped import Mapped
from wsnlab.problems._capabilities.on_site import OnSite
from wsnlab.problems._capabilities.placeable import Placeable
from wsnlab.problems._capabilities.plotted import Plotted
from wsnlab.problems._capabilities.searchable import BillLine, Remainder, Searchable
from wsnlab.problems._capabilities.tabulated import Tabulated
from wsnlab.problems._capabilities.true_scored import TrueScored, TrueScorer
from wsnlab.problems._keys import Keys, MoneyKeys, ReadingKeys, SiteKeys
from wsnlab.problems._kind import Kind, Seeds
from wsnlab.problems._measure import (
    COST,
    COVERAGE,
    HYPERVOLUME,
    LEAST_MOVEMENT,
    OBJECTIVE,
    Measure,
    formula,
)
from wsnlab.problems._own_functions import constraint, measure, names_plugins, propagation, sensing
from wsnlab.problems._own_kinds.files import InputFile
from wsnlab.problems._own_kinds.kind import OwnKeys, OwnKind
from wsnlab.problems._own_kinds.registration import RESERVED_KINDS, kind
from wsnlab.problems._parts import Parts
from wsnlab.problems._registry import (
    KINDS,
    ProblemTable,
    declaration_of,
    is_built_in,
    kinds_for,
    problem_table,
    provisional_table,
)
from wsnlab.problems._row_types import MissingTypeError
from wsnlab.problems._search_plan import (
    TABLE_SOLVER,
    UNCHECKED,
    FinishingStage,
    PlanRequest,
    SearchPlan,
)

__all__ = [
    "COST",
    "COVERAGE",
    "HYPERVOLUME",
    "KINDS",
    "LEAST_MOVEMENT",
    "OBJECTIVE",
    "RESERVED_KINDS",
    "TABLE_SOLVER",
    "UNCHECKED",
    "BillLine",
    "Bounded",
    "FinishingStage",
    "InputFile",
    "Keys",
    "Kind",
    "Mapped",
    "Measure",
    "MissingTypeError",
    "MoneyKeys",
    "OnSite",
    "OwnKeys",
    "OwnKind",
    "Parts",
    "Placeable",
    "PlanRequest",
    "Plotted",
    "ProblemTable",
    "ReadingKeys",
    "Remainder",
    "SearchPlan",
    "Searchable",
    "Seeds",
    "SiteKeys",
    "Tabulated",
    "TrueScored",
    "TrueScorer",
    "constraint",
    "declaration_of",
    "formula",
    "is_built_in",
    "kind",
    "kinds_for",
    "measure",
    "names_plugins",
    "problem_table",
    "propagation",
    "provisional_table",
    "sensing",
]
