"""Choosing a few options so that they cover the most weight, from a table with no geometry in it.

This is the maximal covering problem (Church and ReVelle 1974). An *option* is one thing that can
be chosen, such as one type of sensor on one site. A `CoverTable` says what each option does for
each point, and `Conflicts` say which options cannot be chosen together. Three methods work on them:

- `choose_greedily` gives a good choice at once;
- `lagrangian_bound` limits what any choice can cover, and rules most options out;
- `solve_milp` finds the best choice among the options that are left.
"""

from wsnlab.selection._conflicts import ConflictPairs, Conflicts
from wsnlab.selection._greedy import choose_greedily
from wsnlab.selection._lagrangian import LagrangianBound, lagrangian_bound
from wsnlab.selection._milp import MilpResult, solve_milp
from wsnlab.selection._table import CoverTable

__all__ = [
    "ConflictPairs",
    "Conflicts",
    "CoverTable",
    "LagrangianBound",
    "MilpResult",
    "choose_greedily",
    "lagrangian_bound",
    "solve_milp",
]
