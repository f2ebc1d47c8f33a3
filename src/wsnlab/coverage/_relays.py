"""The relays of a network: which sensors would stop counting if another were lost.

A sensor *counts* towards the coverage if it keeps the minimum spacing and has a path of links to a
sink. With no sinks, it must instead be in the largest connected group. The relays are the cut
vertices of the graph of links, so one depth-first search finds the effect of every single loss.
"""

from collections.abc import Callable

import numpy as np

from wsnlab.coverage._detection import Links
from wsnlab.coverage._network import Network


def dependants(network: Network, links: Links | None) -> dict[int, np.ndarray | None]:
    """For each sensor whose loss changes which others count, the sensors that would be cut off.

    Sensors go by their numbers in the network. The value is None where some other sensor might
    start to count, so that the rules must be applied again.
    """
    counts, nodes = network.counts, network.nodes
    if not network.spaced.all():
        # A loss may make room for a sensor that now breaks the spacing.
        return dict.fromkeys(np.flatnonzero(network.spaced).tolist())
    if not (links and counts.any()):
        return {}
    members = np.flatnonzero(counts)

    def neighbours(node: int) -> np.ndarray:
        return members[np.isfinite(links.lengths(nodes[node], nodes[members]))]

    sinks = list(range(len(counts), len(nodes)))
    branches = _branches(neighbours, sinks or [int(members[0])], len(nodes))
    if sinks:
        return {node: np.concatenate(cut) for node, cut in branches.items() if node not in sinks}
    # With no sink the largest group counts, and in a tie the one with the earliest sensor.
    cut_off_by: dict[int, np.ndarray | None] = {}
    outside = len(counts) - len(members)
    # If the others could make a group as large, then the loss of any member may hand it the lead.
    critical = list(branches) if len(members) - 1 > outside else members.tolist()
    for sensor in critical:
        groups = branches.get(sensor, [])
        groups = [*groups, np.setdiff1d(members, np.concatenate([[sensor], *groups]))]
        groups.sort(key=lambda group: (-len(group), group.min(initial=len(counts))))
        if len(groups[0]) <= outside:
            cut_off_by[sensor] = None
        elif len(groups[0]) < len(members) - 1:
            cut_off_by[sensor] = np.concatenate(groups[1:])
    return cut_off_by


def _branches(
    neighbours: Callable[[int], np.ndarray], roots: list[int], size: int
) -> dict[int, list[np.ndarray]]:
    """For each node, the groups that reach a root through it alone (Hopcroft and Tarjan 1973).

    A depth-first search numbers the nodes as it meets them, so a branch is a stretch of
    `visit_order`. A branch hangs on its parent alone if no link leads from it to an earlier number
    than the parent's. All roots have the number 0, as if they were one node. `earliest` is the
    paper's low point: the least number that a link from a node's branch reaches.
    """
    number, earliest = np.full(size, -1), np.zeros(size, int)
    number[roots] = 0
    visit_order, count = np.zeros(size + 1, int), 1
    beside_a_root = {node for root in roots for node in neighbours(root).tolist()}
    branches: dict[int, list[np.ndarray]] = {}
    for root in roots:
        path = [root]
        while path:
            node, near = path[-1], neighbours(path[-1])
            unvisited = near[number[near] < 0]
            if len(unvisited):
                child = int(unvisited[0])
                number[child], visit_order[count] = count, child
                earliest[child] = 0 if child in beside_a_root else count
                count += 1
                path.append(child)
                continue
            earliest[node] = number[near].min(initial=earliest[node])
            path.pop()
            if path:
                parent = path[-1]
                earliest[parent] = min(earliest[parent], earliest[node])
                if earliest[node] >= number[parent]:
                    branches.setdefault(parent, []).append(visit_order[number[node] : count])
    return branches
