"""Choosing a few options from a sparse table of options by points. It has no geometry.

An *option* is one thing that can be chosen, such as one type of sensor on one site at one bearing.
A `SelectionProblem` has the `CoverTable` of what each option does for each point, the costs, and
the limits. Maximal covering (Church and ReVelle 1974), set covering and the p-median problem are
cases of it. Four methods work on it, of which all but the bound need its `IntegerTable`:

- `choose_greedily` gives a good choice at once;
- a `LocalSearch` improves a choice;
- `lagrangian_bound` limits what any choice can achieve, and rules most options out;
- `prove` has HiGHS find the best choice among the options that are left.

A `Posing` leads from an instance of some kind of problem to a `SelectionProblem`, and back.
"""

from wsnlab.selection._greedy import choose_greedily, completed_greedily, greedy_steps
from wsnlab.selection._lagrangian import LagrangianBound, lagrangian_bound
from wsnlab.selection._local_search import LocalSearch, Moves, moves_for
from wsnlab.selection._posing import Posing
from wsnlab.selection._problem import TOLERANCE, LinkGraph, Selected, SelectionProblem
from wsnlab.selection._proof import Proof, is_proven, least_better, prove
from wsnlab.selection._shortcuts import assigned_weights, bound_on_merit, served_weight
from wsnlab.selection._table import CoverTable, Credit
from wsnlab.selection._tally import IntegerTable
from wsnlab.selection._warming import compiling_steps
from wsnlab.selection._working_choice import WorkingChoice, become_bits, shortfall_of, value_of

__all__ = [
    "TOLERANCE",
    "CoverTable",
    "Credit",
    "IntegerTable",
    "LagrangianBound",
    "LinkGraph",
    "LocalSearch",
    "Moves",
    "Posing",
    "Proof",
    "Selected",
    "SelectionProblem",
    "WorkingChoice",
    "assigned_weights",
    "become_bits",
    "bound_on_merit",
    "choose_greedily",
    "compiling_steps",
    "completed_greedily",
    "greedy_steps",
    "is_proven",
    "lagrangian_bound",
    "least_better",
    "moves_for",
    "prove",
    "served_weight",
    "shortfall_of",
    "value_of",
]
