"""The best choice, as a mixed-integer linear program that HiGHS solves.

It has a binary x for each option, and one for each site that options may share. The value is:

- under `Credit.LARGEST`, or with capacities: the sum over the entries of what they earn times f,
  where f <= x, a point's f add up to at most 1, and an option's weighted f keep to its capacity;
- otherwise: w y, where y <= x A for the shares A, and 0 <= y <= 1. A point's y has to be whole only
  under a threshold, and if some share of it is under 1. `Credit.INDEPENDENT` is overrated.

Under links, each node that is used must send a flow to the sinks, through nodes that are used. What
is too large for the solver is left out: conflicts, or links. The bound then still holds, but the
choice may break the rules, so the caller has to check it.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from wsnlab.selection._problem import TOLERANCE, LinkGraph, SelectionProblem
from wsnlab.selection._program import Program
from wsnlab.selection._table import Credit

# With more shares than this, or more entries for the conflicts, HiGHS would need over a gigabyte.
# An entry that needs a variable of its own takes as much as several.
MAX_ENTRIES, _ENTRIES_PER_VARIABLE = 1_000_000, 4
# The most variables for flows along links.
MAX_FLOWS = 40_000


class MilpResult(NamedTuple):
    """What the solver found in its time.

    Attributes:
        chosen: The numbers of the options in its best choice, or None if it found none.
        bound: No choice among the options that it was given has more merit. It is -inf if none is
            feasible, and inf if nothing is known.
    """

    chosen: np.ndarray | None
    bound: float


def entries_of(problem: SelectionProblem) -> np.ndarray:
    """For each option, what it takes of `MAX_ENTRIES`."""
    each = _ENTRIES_PER_VARIABLE if _assigns_points(problem) else 1
    return each * (np.diff(problem.table.shares.indptr) + 1)


def solve_milp(problem: SelectionProblem, options: np.ndarray, seconds: float) -> MilpResult:
    """Find the best choice among these options and the fixed ones, in at most about that time."""
    options = np.union1d(options, problem.fixed).astype(int)
    problem, program = problem.only(options), Program()
    if seconds <= 0 or entries_of(problem).sum() > MAX_ENTRIES:
        return MilpResult(None, math.inf)
    # Under links a fixed option, such as a static sensor, is in the program only if it counts.
    least = np.isin(np.arange(len(options)), () if problem.links else problem.fixed)
    x = program.variables(len(options), whole=True, least=least)
    costs = _add_sites(program, problem, x)
    earnings = (_add_assignment if _assigns_points(problem) else _add_cover)(program, problem, x)
    program.require({x: _indicator(problem.types, len(problem.quotas))}, most=problem.quotas)
    if problem.links:
        _add_links(program, problem, problem.links, x)

    # The solver's tolerances are absolute, so the least amounts must lie well above them.
    value_scale, cost_scale = _scale(problem.table.weights), _scale(*costs.values())
    earnings = {block: value_scale * each[None] for block, each in earnings.items()}
    costs = {block: cost_scale * each[None] for block, each in costs.items()}
    if problem.spend < math.inf:
        program.require(costs, most=cost_scale * problem.spend * (1 + TOLERANCE))
    if problem.required is None:
        solution, least_loss = program.minimise(_negated(earnings), seconds)
        bound = problem.table.initial - least_loss / value_scale
    else:
        lacking = problem.required - TOLERANCE - problem.table.initial
        program.require(earnings, least=value_scale * lacking)
        solution, least_cost = program.minimise(costs, seconds)
        bound = -least_cost / cost_scale
    return MilpResult(None if solution is None else options[solution[x] > 0.5], bound)


def _assigns_points(problem: SelectionProblem) -> bool:
    return problem.table.credit == Credit.LARGEST or problem.capacities is not None


def _scale(*amounts: np.ndarray) -> float:
    """The factor that brings the least positive amount to 1, or the largest to 1e9 at most."""
    positive = np.concatenate([each[each > 0] for each in amounts])
    return float(min(1 / positive.min(), 1e9 / positive.max())) if len(positive) else 1.0


def _negated(terms: dict[int, Any]) -> dict[int, Any]:
    return {block: -factors for block, factors in terms.items()}


def _indicator(labels: np.ndarray, count: int, values: Any = 1.0) -> sparse.csr_array:
    """A matrix with a row for each of `count` labels, whose column n has a value in `labels[n]`."""
    data = np.broadcast_to(values, len(labels)).astype(float)
    return sparse.csr_array((data, (labels, np.arange(len(labels)))), (count, len(labels)))


def _add_sites(program: Program, problem: SelectionProblem, x: int) -> dict[int, np.ndarray]:
    """Keep to one occupant for each site and to the conflicts. It gives the terms of the cost."""
    sites, sharing = len(problem.site_costs), np.flatnonzero(problem.shareable)
    shared_sites, of_option = np.unique(problem.sites[sharing], return_inverse=True)
    shared = program.variables(len(shared_sites), whole=True)
    occupancy = {
        x: _indicator(problem.sites, sites, ~problem.shareable),
        shared: _indicator(shared_sites, sites),
    }
    crowded = np.flatnonzero(np.bincount(problem.sites, minlength=sites) > 1)
    program.require({block: each[crowded] for block, each in occupancy.items()}, most=1)
    if problem.site_costs.any() or problem.conflicts is not None or not problem.shareable.all():
        on_shared = _indicator(of_option, len(shared_sites)).T
        program.require({x: _indicator(sharing, len(problem.sites)).T, shared: -on_shared}, most=0)
    if problem.conflicts is not None:
        used = np.unique(problem.sites)
        pairs = sparse.triu(problem.conflicts[used][:, used]).nonzero()
        ends = (_indicator(used[pairs[0]], sites) + _indicator(used[pairs[1]], sites)).T
        if (ends @ np.bincount(problem.sites, minlength=sites)).sum() < MAX_ENTRIES:
            program.require({block: ends @ each for block, each in occupancy.items()}, most=1)
    return {x: problem.unavoidable_costs, shared: problem.site_costs[shared_sites]}


def _add_cover(program: Program, problem: SelectionProblem, x: int) -> dict[int, np.ndarray]:
    """Add a variable for each point. It gives the terms of the value."""
    table, shares = problem.table, problem.table.shares
    whole = np.zeros(len(table.weights), bool)
    if table.credit == Credit.THRESHOLD:
        whole[shares.indices[shares.data < 1]] = True
    # A point must be covered if the others do not weigh enough without it.
    spare = table.initial + table.weights.sum() + TOLERANCE - (problem.required or -math.inf)
    least = (table.weights > spare) & (table.credit == Credit.THRESHOLD)
    y = program.variables(len(table.weights), whole=whole, least=least)
    program.require({y: sparse.eye_array(len(table.weights)), x: -shares.T}, most=0)
    return {y: table.weights}


def _add_assignment(program: Program, problem: SelectionProblem, x: int) -> dict[int, np.ndarray]:
    """Add a variable for each entry. It gives the terms of the value."""
    table, shares = problem.table, problem.table.shares
    f = program.variables(shares.nnz)
    earnings = shares.data * table.weights[shares.indices]
    of_option = _indicator(table.option_of_entry, table.options)
    program.require({f: sparse.eye_array(shares.nnz), x: -of_option.T}, most=0)
    least = 0 if table.essential is None else table.essential
    program.require({f: _indicator(shares.indices, len(table.weights))}, least=least, most=1)
    if problem.capacities is not None:
        scale = _scale(table.weights)
        capacities = np.minimum(problem.capacities, shares @ table.weights)
        served = _indicator(table.option_of_entry, table.options, scale * earnings)
        program.require({f: served, x: sparse.diags_array(-scale * capacities)}, most=0)
    return {f: earnings}


def _add_links(program: Program, problem: SelectionProblem, links: LinkGraph, x: int) -> None:
    """Have every node that is used send a flow to the sinks, if that takes few enough variables.

    With a connectivity of 1, all send one unit of one commodity. With m, each sends m units of a
    commodity of its own, of which a node passes one for each option on it.
    """
    nodes, of_option = np.unique(links.nodes, return_inverse=True)
    if links.beside_sink is None or len(nodes) > MAX_FLOWS // 10:
        return
    count, beside_sink = len(nodes), links.beside_sink[nodes]
    tails, heads = np.nonzero(
        links.among(nodes) & ~np.eye(count, dtype=bool) & ~beside_sink[:, None]
    )
    if len(tails) > MAX_FLOWS:
        return
    used = program.variables(count)
    on_node, far = _indicator(of_option, count), np.flatnonzero(~beside_sink)
    program.require({x: sparse.eye_array(len(of_option)), used: -on_node.T}, most=0)
    leaving, entering = _indicator(tails, count), _indicator(heads, count)
    itself = sparse.eye_array(count, format="csr")

    def add_commodity(supply: sparse.csr_array, passing: float) -> None:
        flow = program.variables(len(tails), most=math.inf)
        program.require({flow: (leaving - entering)[far], used: -supply[far]}, least=0, most=0)
        program.require({flow: entering, x: -passing * on_node}, most=0)

    # A node far from the sinks needs enough neighbours. That is implied, but speeds the proof.
    neighbours = (leaving @ entering.T @ on_node)[far]
    if neighbours.nnz < MAX_ENTRIES:
        program.require({x: neighbours, used: -links.connectivity * itself[far]}, least=0)
    if links.connectivity > 1 and len(far) * len(tails) <= MAX_FLOWS:
        for source in far:
            add_commodity(
                links.connectivity * itself.multiply(np.arange(count) == source).tocsr(), 1
            )
    else:
        add_commodity(itself, min(count, problem.quotas.sum()))
