"""Which of the sensors that might be chosen could talk to each other, and which stand too near."""

import time

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from wsnlab.coverage._detection import Detector
from wsnlab.coverage._mobile_sensors import MAST, X, Y
from wsnlab.coverage._rules import Rules
from wsnlab.coverage.siting._options import NoTableError
from wsnlab.selection import LinkGraph

# The links take a bit for each pair of nodes, and the conflicts five bytes for each near pair.
MAX_NODES, MAX_CONFLICTS = 40_000, 40_000_000


def link_graph(rules: Rules, detector: Detector, sensors: np.ndarray, deadline: float) -> LinkGraph:
    """The links among a table of sensors. Those with one position and mast are one node."""
    links = rules.links(detector)
    assert links
    antennas = sensors[:, [X, Y, MAST]] * (1, 1, rules.tests_paths)
    _, firsts, node_of = np.unique(antennas, axis=0, return_index=True, return_inverse=True)
    if len(firsts) > MAX_NODES:
        raise NoTableError
    nodes, tree = sensors[firsts], KDTree(sensors[firsts, :2])
    neighbours = np.zeros((len(nodes), len(nodes) // 64 + 1), np.int64)
    for node, sensor in enumerate(nodes):
        if time.monotonic() > deadline:
            raise NoTableError
        near = np.array(tree.query_ball_point(sensor[:2], links.reach * (1 + 1e-9)))
        later = near[near > node]
        linked = np.append(later[np.isfinite(links.lengths(sensor, nodes[later]))], node)
        np.bitwise_or.at(neighbours[node], linked >> 6, 1 << (linked & 63))
        neighbours[linked, node >> 6] |= np.int64(1) << (node & 63)
    beside_sink = None
    if len(rules.sinks):
        beside_sink = np.zeros(len(nodes), bool)
        for sink in rules.sinks:
            beside_sink |= np.isfinite(links.lengths(sink, nodes))
    return LinkGraph(node_of, neighbours, beside_sink, rules.connectivity)


def spacing_conflicts(rules: Rules, places: np.ndarray, sites: int) -> sparse.csr_array:
    """The pairs of places that break the spacing, as the first of so many sites."""
    tree = KDTree(places)
    if tree.count_neighbors(tree, rules.clash_distance) > MAX_CONFLICTS:
        raise NoTableError
    ones, others = tree.query_pairs(rules.clash_distance, output_type="ndarray").astype(np.int32).T
    pairs = sparse.csr_array((np.ones(len(ones), bool), (ones, others)), (sites, sites))
    return pairs + pairs.T
