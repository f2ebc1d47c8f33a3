"""The most weight that the active options can serve within their capacities: a maximum flow.

Each entry of the table carries some of its point's weight to its option. The flow is kept from one
choice to the next, and mended along *augmenting paths*: an option with spare capacity takes a point
over from a second option, which takes one over from a third, and the last serves new weight.
"""

from typing import Self

import numpy as np

from wsnlab.native import Ints, Struct, Words, inlined, lean
from wsnlab.selection._basket import Basket
from wsnlab.selection._tally import IntegerTable, Tally

# In place of an option's parent in the search: it has spare capacity, or has not been reached.
_ROOT, _UNREACHED = -1, -2


class Assignment(Struct):
    """The flow, in the table's integers. Its arrays are empty on a problem without capacities.

    Attributes:
        flows: For each entry, the weight of its point that its option serves.
        unserved, spare: What is left of each point's weight, and of each option's capacity.
        served: The weight that is served in all.
        parents, given_up, taken_over: For each option that the search has reached: the option that
            can relieve it, and the entries by which the two reach the point in question.
    """

    flows: Ints
    unserved: Ints
    spare: Ints
    parents: Words
    given_up: Words
    taken_over: Words
    queue: Words
    served: int = 0

    @classmethod
    def of(cls, table: IntegerTable, capacities: np.ndarray | None) -> Self:
        """An assignment in which nothing is served."""
        spare = np.empty(0)
        if capacities is not None:
            spare = np.minimum(np.ceil(capacities * table.scale), table.weights.sum())
        parents, given_up, taken_over, queue = np.empty((4, len(spare)), np.int32)
        return cls(
            flows=np.zeros(table.points.size if len(spare) else 0, np.int64),
            unserved=table.weights.copy(),
            spare=spare,
            parents=parents,
            given_up=given_up,
            taken_over=taken_over,
            queue=queue,
        )


@lean
def unassign(assignment: Assignment, table: IntegerTable, option: int) -> None:
    """Give back all that an option serves, as when it is switched off."""
    for entry in range(table.row_starts[option], table.row_starts[option + 1]):
        flow, assignment.flows[entry] = assignment.flows[entry], 0
        assignment.unserved[table.points[entry]] += flow
        assignment.spare[option] += flow
        assignment.served -= flow


@inlined
def _augment(assignment: Assignment, option: int, entry: int, point: int) -> int:
    """Serve as much of a point as the path to this option allows, and give that amount."""
    amount, root = assignment.unserved[point], option
    while assignment.parents[root] != _ROOT:
        amount = min(amount, assignment.flows[assignment.given_up[root]])
        root = assignment.parents[root]
    amount = min(amount, assignment.spare[root])
    assignment.spare[root] -= amount
    assignment.unserved[point] -= amount
    assignment.flows[entry] += amount
    while option != root:
        assignment.flows[assignment.given_up[option]] -= amount
        assignment.flows[assignment.taken_over[option]] += amount
        option = int(np.int64(assignment.parents[option]))
    return int(amount)


@lean
def assign(assignment: Assignment, tally: Tally, basket: Basket) -> None:
    """Raise the flow to its maximum, by breadth-first searches from all with spare capacity."""
    table, parents, queue, gained = tally.table, assignment.parents, assignment.queue, 1
    while gained:
        gained = head = tail = 0
        for option in basket.chosen[: basket.size]:
            parents[option] = _UNREACHED
            if tally.active[option] and assignment.spare[option]:
                parents[option], queue[tail], tail = _ROOT, option, tail + 1
        while head < tail:
            option, head = np.int64(queue[head]), head + 1
            for entry in range(table.row_starts[option], table.row_starts[option + 1]):
                point = np.int64(table.points[entry])
                if assignment.unserved[point]:
                    gained += _augment(assignment, option, entry, point)
                start = table.column_starts[point]
                tally.work += 1 + tally.holder_counts[point]
                for at in range(start, start + tally.holder_counts[point]):
                    other, its_entry = tally.holder_options[at], tally.holder_entries[at]
                    if parents[other] == _UNREACHED and assignment.flows[its_entry]:
                        parents[other], queue[tail], tail = option, other, tail + 1
                        assignment.given_up[other], assignment.taken_over[other] = its_entry, entry
        assignment.served += gained
