"""Which sensors would stop counting without which others."""

from collections.abc import Callable

import numpy as np

from wsnlab.coverage._detector import Detector
from wsnlab.coverage._rules import Network, Rules


def dependants(rules: Rules, network: Network, detector: Detector) -> dict[int, np.ndarray | None]:
    """For each sensor whose loss changes who else counts, those that would then be cut off.

    It is None where another sensor might start to count, so that the rules must be applied again.
    """
    counts, nodes = network.counts, network.nodes
    if not network.spaced.all():
        return dict.fromkeys(np.flatnonzero(network.spaced).tolist())
    if not (rules.link and counts.any()):
        return {}
    members = np.flatnonzero(counts)

    def neighbours(node: int) -> np.ndarray:
        return members[np.isfinite(rules.lengths(nodes[node], nodes[members], detector))]

    sinks = list(range(len(counts), len(nodes)))
    branches = _branches(neighbours, sinks or [int(members[0])], len(nodes))
    if sinks:
        return {node: np.concatenate(cut) for node, cut in branches.items() if node not in sinks}
    # With no sink the largest group counts, and in a tie the one with the earliest sensor.
    found: dict[int, np.ndarray | None] = {}
    outside = len(counts) - len(members)
    for sensor in branches if len(members) - 1 > outside else members.tolist():
        groups = branches.get(sensor, [])
        groups = [*groups, np.setdiff1d(members, np.concatenate([[sensor], *groups]))]
        groups.sort(key=lambda group: (-len(group), group.min(initial=len(counts))))
        if len(groups[0]) <= outside:
            found[sensor] = None
        elif len(groups[0]) < len(members) - 1:
            found[sensor] = np.concatenate(groups[1:])
    return found


def _branches(
    neighbours: Callable[[int], np.ndarray], roots: list[int], size: int
) -> dict[int, list[np.ndarray]]:
    """For each node, the groups that reach a root through it alone (Hopcroft and Tarjan 1973).

    A depth-first search numbers the nodes as it meets them, so a branch is a stretch of `met`. It
    hangs on its parent alone if no link leads from it to an earlier number than the parent's.
    """
    number, earliest = np.full(size, -1), np.zeros(size, int)
    number[roots] = 0
    met, count = np.zeros(size + 1, int), 1
    beside_a_root = {node for root in roots for node in neighbours(root).tolist()}
    branches: dict[int, list[np.ndarray]] = {}
    for root in roots:
        path = [root]
        while path:
            node, near = path[-1], neighbours(path[-1])
            if len(fresh := near[number[near] < 0]):
                child = int(fresh[0])
                number[child], met[count] = count, child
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
                    branches.setdefault(parent, []).append(met[number[node] : count])
    return branches
