"""The links and the spacing of a placement as sets of bits, and which sensors then count.

This is the fast version of `Rules.network`, and must agree with it. The *nodes* are the static
sensors, the mobile ones and the sinks, in that order. A set of nodes is `words` 64-bit words, with
node n at bit n & 63 of word n >> 6. A *slot* holds one placement. In it each node has two sets: the
nodes that it is linked to, and those that it *clashes* with by being too near. Both relations are
symmetric.

To try a move, `propose` works out the position and the sets of a *spare* node, and `exchange` swaps
them with the moved node's. A second `exchange` undoes the move. `apply_rules` then finds the
sensors that count.
"""

import math
from typing import Self

import numpy as np

from wsnlab._disjoint_paths import DisjointPaths, drop_unsafe
from wsnlab.coverage._candidate_sites import CandidateSites, SiteTree, snap_to_site
from wsnlab.coverage._detection import Links, PathTest
from wsnlab.coverage._mobile_sensors import ALL_ROUND, MAST, VIEW, X, Y
from wsnlab.coverage._rules import Rules
from wsnlab.native import (
    Floats,
    FloatTable,
    Ints,
    IntTable,
    Pointer,
    Struct,
    address_of,
    call,
    compiled,
    inlined,
    lean,
)
from wsnlab.native.lanes import count, first, within
from wsnlab.search import affordable_slots

# The rows of `Graph.sets`. First the nodes that are present, the sinks, the nodes that a mobile
# sensor can clash with, and those of them that have no field of view.
NODES, SINKS, CAN_CLASH, CAN_CLASH_UNAIMED = range(4)
# The links and the clashes of the spare node.
LINKS, CLASHES = 4, 5
# The results of `apply_rules`: the nodes that keep the spacing, and those that count.
SPACED, COUNTS = 6, 7
# Scratch for the breadth-first search.
_UNREACHED, _GROUP, _FRONTIER, _NEXT = range(8, 12)
_SETS = 12


class Graph(Struct):
    """The nodes' positions, links and clashes in each slot.

    The last slot has no mobile sensors, and the one before it is scratch for whole placements.

    Attributes:
        static, sensors, nodes: The numbers of static sensors, of mobile ones, and of all nodes.
        link_squared, clash_squared: Squared distances up to these make a link or a clash. Each is
            -1 if there is no such rule.
        path_test: What a link within reach must pass too, if `test_paths` is not 0. That is the
            address of `_test_paths`, or of its like for a volume, to be called on `own_address`.
        masts: Each node's height above the ground.
        clash_set: For each node, the row of `sets` with the nodes that it can clash with.
        xs, ys, zs: The nodes' positions, with a row for each slot. Only a volume has any z.
        links, clashes: A set for each node of each slot, in row slot * nodes + node.
        clash_counts: How many clashes each slot has. Most have none, which saves applying the
            spacing.
        sets: The single sets that the constants above name.
        site_masts: The mast that each candidate site gives its sensor, or -1. If there are any, the
            routine `snap` finds a `position`'s site in `tree`.
        drop_unsafe, paths: Under a `connectivity` above 1, the addresses of that routine and of its
            struct. Otherwise 0.
        x, y, z: The position of the spare node.
    """

    static: int
    sensors: int
    nodes: int
    words: int
    link_squared: float
    clash_squared: float
    path_test: PathTest
    test_paths: int
    own_address: int
    masts: Floats
    clash_set: Ints
    xs: FloatTable
    ys: FloatTable
    zs: FloatTable
    links: IntTable
    clashes: IntTable
    clash_counts: Ints
    sets: IntTable
    site_masts: Floats
    position: Floats
    snap: int = 0
    tree: int = 0
    drop_unsafe: int = 0
    paths: int = 0
    x: float = 0.0
    y: float = 0.0
    z: float = 0.0

    @classmethod
    def of(
        cls,
        rules: Rules,
        links: Links | None,
        nodes: np.ndarray,
        static: int,
        slots: int,
        candidate_sites: CandidateSites | None = None,
    ) -> Self:
        """A graph with at most so many `slots` for placements.

        `nodes` is a table of sensors, whose first `static` rows are the static ones. The mobile
        ones' positions in it play no part.
        """
        words, sensors = len(nodes) // 64 + 1, len(nodes) - len(rules.sinks)
        slots = min(slots, affordable_slots(16 * len(nodes) * (words + 1))) + 2
        numbers, aimed = np.arange(64 * words), np.zeros(64 * words, bool)
        if not rules.spacing:
            aimed[: len(nodes)] = nodes[:, VIEW] != ALL_ROUND
        # Without a spacing, only mobile sensors clash, by sharing a candidate site.
        can_clash = (numbers >= (0 if rules.spacing else static)) & (numbers < sensors)
        is_node = numbers < len(nodes)
        fixed = [is_node, is_node & (numbers >= sensors), can_clash, can_clash & ~aimed]
        sets = np.zeros((_SETS, words), np.int64)
        sets[: len(fixed)] = np.packbits(fixed, 1, bitorder="little").view("<i8")
        path_test = links.path_test if links else None
        test_paths = address_of(_test_paths, cls) if path_test else 0
        if rules.spatial:
            test_paths = address_of(_test_lengths_in_space, cls)
        has_clashes = rules.spacing or rules.one_per_site
        graph = cls(
            static=static,
            sensors=sensors - static,
            nodes=len(nodes),
            words=words,
            link_squared=_squared(links.reach) if links else -1.0,
            clash_squared=_squared(rules.clash_distance) if has_clashes else -1.0,
            path_test=path_test or PathTest.unused(),
            test_paths=test_paths,
            own_address=0,
            masts=nodes[:, MAST],
            clash_set=np.where(aimed, CAN_CLASH_UNAIMED, CAN_CLASH),
            xs=np.empty((slots, 64 * words)),
            ys=np.empty((slots, 64 * words)),
            zs=np.tile(nodes[:, MAST], (slots if rules.spatial else 0, 1)),
            links=np.empty((slots * len(nodes), words), np.int64),
            clashes=np.empty((slots * len(nodes), words), np.int64),
            clash_counts=np.zeros(slots, np.int64),
            sets=sets,
            site_masts=np.empty(0),
            position=np.empty(2),
        )
        if candidate_sites and candidate_sites.own is not None:
            graph.site_masts = np.nan_to_num(candidate_sites.own[:, MAST], nan=-1.0)
            graph.snap = address_of(snap_to_site, SiteTree)
            graph.tree = candidate_sites.tree.address
            graph.keep_alive(candidate_sites.tree)
        if rules.connectivity > 1:
            paths = DisjointPaths.of(
                graph.links, graph.sets[COUNTS], len(nodes), sensors, rules.connectivity
            )
            graph.drop_unsafe, graph.paths = address_of(drop_unsafe, DisjointPaths), paths.address
            graph.keep_alive(paths)
        graph.own_address = graph.address
        graph.xs[-1] = graph.ys[-1] = np.inf
        graph.links[-len(nodes) :] = 0
        _link_fixed_nodes(graph, np.ascontiguousarray(nodes))
        return graph

    @property
    def slots(self) -> int:
        """How many slots a kernel may offer. The one after them is for whole placements."""
        return len(self.xs) - 2


def _squared(length: float) -> float:
    """The largest number whose square root is at most `length`, so that both compare alike."""
    square = max(length, 0.0) ** 2
    while square and math.sqrt(square) > length:
        square = math.nextafter(square, 0.0)
    while square and math.sqrt(math.nextafter(square, math.inf)) <= length:
        square = math.nextafter(square, math.inf)
    return square


@inlined
def has(words: np.ndarray, node: int) -> int:
    """1 if a set has that node, and otherwise 0."""
    return (words[np.uint64(node >> 6)] >> (node & 63)) & 1


@inlined
def _flip(words: np.ndarray, node: int) -> None:
    words[np.uint64(node >> 6)] ^= 1 << (node & 63)


@inlined
def set_present(graph: Graph, node: int, present: bool) -> None:
    """Say whether `apply_rules` is to take account of a node. This holds for all slots."""
    if has(graph.sets[NODES], node) != present:
        _flip(graph.sets[NODES], node)


@inlined
def _antenna(graph: Graph, node: int, x: float, y: float) -> tuple[float, float, float]:
    """The x, y and mast of a node if it is at (x, y), where a site may give it another mast."""
    mast = graph.masts[node]
    if graph.snap and graph.static <= node < graph.static + graph.sensors:
        graph.position[0], graph.position[1] = x, y
        own = graph.site_masts[int(call(graph.snap, graph.tree, 0, graph.position))]
        if own >= 0:
            mast = own
    return x, y, mast


def _test_paths(graph: Graph, node: int, slot: Pointer) -> float:
    """Drop the spare node's links whose paths fail the test. `slot[0]` is the slot's number."""
    xs, ys, row = graph.xs[int(slot[0])], graph.ys[int(slot[0])], graph.sets[LINKS]
    here = _antenna(graph, node, graph.x, graph.y)
    for word in range(graph.words):
        bits = row[word]
        while bits:
            other = 64 * word + first(bits)
            bits &= bits - 1
            if not graph.path_test.passes(here, _antenna(graph, other, xs[other], ys[other])):
                _flip(row, other)
    return 0.0


def _test_lengths_in_space(graph: Graph, _: int, slot: Pointer) -> float:
    """In a volume: drop the spare node's links that are too long with the difference in z."""
    at, row = int(slot[0]), graph.sets[LINKS]
    for word in range(graph.words):
        bits = row[word]
        while bits:
            other = 64 * word + first(bits)
            bits &= bits - 1
            dx, dy = graph.xs[at, other] - graph.x, graph.ys[at, other] - graph.y
            dz = graph.zs[at, other] - graph.z
            if dx * dx + dy * dy + dz * dz > graph.link_squared:
                _flip(row, other)
    return 0.0


@lean
def propose(
    graph: Graph, slot: int, node: int, position: tuple[float, float, float], scratch: np.ndarray
) -> None:
    """Make the spare node a copy of that node at an x, y and z. Only a volume reads the z.

    If x < 0, a mobile sensor is absent.
    """
    xs, ys, sets, clash_set = graph.xs[slot], graph.ys[slot], graph.sets, graph.clash_set[node]
    x, y, graph.z = position
    graph.x, graph.y = x, y
    mobile = graph.static <= node < graph.static + graph.sensors
    present = x >= 0 or not mobile
    for word in range(graph.words):
        links = clashing = 0
        if present and graph.link_squared >= 0:
            links = within(xs, ys, 64 * word, x, y, graph.link_squared)
        if present and mobile and graph.clash_squared >= 0:
            clashing = within(xs, ys, 64 * word, x, y, graph.clash_squared) & sets[clash_set, word]
        others = ~((word == node >> 6) << (node & 63))  # every bit but the node's own
        sets[LINKS, word], sets[CLASHES, word] = links & others, clashing & others
    if graph.test_paths:
        scratch[0] = slot
        call(graph.test_paths, graph.own_address, node, scratch)


@inlined
def _swap(table: np.ndarray, base: int, node: int, spare: np.ndarray) -> tuple[int, int]:
    """Swap a node's set with the spare one, and keep the relation symmetric.

    It gives how many bits differ, and how many more the node has than before.
    """
    differing = more = 0
    for word in range(spare.size):
        old, new = table[np.uint64(base + node), word], spare[word]
        table[np.uint64(base + node), word], spare[word] = new, old
        bits, more = old ^ new, more + count(new) - count(old)
        while bits:
            other = np.uint64(base + 64 * word + first(bits))
            table[other, np.uint64(node >> 6)] ^= 1 << (node & 63)
            bits, differing = bits & (bits - 1), differing + 1
    return differing, more


@lean
def exchange(graph: Graph, slot: int, node: int) -> bool:
    """Swap a node of a slot with the spare node, and tell whether any link or clash changed."""
    graph.xs[slot, node], graph.x = graph.x, graph.xs[slot, node]
    graph.ys[slot, node], graph.y = graph.y, graph.ys[slot, node]
    if len(graph.zs):
        graph.zs[slot, node], graph.z = graph.z, graph.zs[slot, node]
    changed_links = changed_clashes = 0
    if graph.link_squared >= 0:
        changed_links, _ = _swap(graph.links, slot * graph.nodes, node, graph.sets[LINKS])
    if graph.clash_squared >= 0:
        changed_clashes, more = _swap(graph.clashes, slot * graph.nodes, node, graph.sets[CLASHES])
        graph.clash_counts[slot] += more
    return changed_links + changed_clashes > 0


@compiled
def _link_fixed_nodes(graph: Graph, nodes: np.ndarray) -> None:
    """Fill in the last slot with the static sensors, the sinks and the links among them."""
    slot, scratch, clash_squared = len(graph.xs) - 1, np.empty(1), graph.clash_squared
    graph.clash_squared = -1.0
    for node in range(graph.nodes):
        if not graph.static <= node < graph.static + graph.sensors:
            propose(graph, slot, node, (nodes[node, X], nodes[node, Y], nodes[node, MAST]), scratch)
            exchange(graph, slot, node)
    graph.clash_squared = clash_squared


@inlined
def clear_slot(graph: Graph, slot: int) -> None:
    """Take the mobile sensors out of a slot."""
    last = len(graph.xs) - 1
    for node in range(graph.xs.shape[1]):
        graph.xs[slot, node], graph.ys[slot, node] = graph.xs[last, node], graph.ys[last, node]
    for node in range(graph.nodes):
        row, source = slot * graph.nodes + node, last * graph.nodes + node
        for word in range(graph.words):
            if graph.link_squared >= 0:
                graph.links[row, word] = graph.links[source, word]
            if graph.clash_squared >= 0:
                graph.clashes[row, word] = 0
    graph.clash_counts[slot] = 0


@inlined
def _apply_spacing(graph: Graph, slot: int) -> None:
    """Take out of `SPACED` each mobile sensor that clashes with an earlier node still in it."""
    spaced = graph.sets[SPACED]
    for node in range(graph.static, graph.static + graph.sensors):
        clashing, own = graph.clashes[np.uint64(slot * graph.nodes + node)], node >> 6
        clash = clashing[own] & spaced[own] & ((1 << (node & 63)) - 1)
        for word in range(own):
            clash |= clashing[word] & spaced[word]
        spaced[own] &= ~((clash != 0) << (node & 63))


@inlined
def _grow_group(graph: Graph, slot: int) -> int:
    """Search breadth first from `_FRONTIER`, and give the size of the group that it finds.

    The nodes that it reaches move from `_UNREACHED` to `_GROUP`.
    """
    sets, links, words, size, more = graph.sets, graph.links, graph.words, 0, 1
    for word in range(words):
        sets[_GROUP, word] = sets[_FRONTIER, word]
        sets[_UNREACHED, word] &= ~sets[_FRONTIER, word]
        size += count(sets[_FRONTIER, word])
    while more:
        # Two words at a time stay in registers, and two hold the usual network.
        for low in range(0, words, 2):
            high, one, two = min(low + 1, words - 1), 0, 0
            for word in range(words if sets[_UNREACHED, low] | sets[_UNREACHED, high] else 0):
                bits, base = sets[_FRONTIER, word], slot * graph.nodes + 64 * word
                while bits:
                    row, bits = np.uint64(base + first(bits)), bits & (bits - 1)
                    one, two = one | links[row, np.uint64(low)], two | links[row, np.uint64(high)]
            sets[_NEXT, low], sets[_NEXT, high] = one, two
        more = 0
        for word in range(words):
            sets[_FRONTIER, word] = found = sets[_NEXT, word] & sets[_UNREACHED, word]
            sets[_UNREACHED, word] ^= found
            sets[_GROUP, word] |= found
            more += count(found)
        size += more
    return size


@lean
def apply_rules(graph: Graph, slot: int, omitted: int) -> None:
    """Fill in `SPACED` and `COUNTS`, sinks included. `omitted` is -1, or a node to leave out."""
    sets, unreached, sinks = graph.sets, 0, graph.nodes > graph.static + graph.sensors
    for word in range(graph.words):
        sets[SPACED, word] = sets[NODES, word]
    if omitted >= 0:
        _flip(sets[SPACED], omitted)
    if graph.clash_counts[slot]:
        _apply_spacing(graph, slot)
    for word in range(graph.words):
        sets[_UNREACHED, word] = sets[SPACED, word]
        sets[COUNTS, word] = sets[SPACED, word] if graph.link_squared < 0 else 0
        unreached += count(sets[SPACED, word])
    largest = 0
    while graph.link_squared >= 0 and unreached > largest:
        # Start from the sinks or, if there are none, from the first node that is not yet reached.
        none_yet = True
        for word in range(graph.words):
            lowest = sets[_UNREACHED, word] & -sets[_UNREACHED, word]
            sets[_FRONTIER, word] = sets[SINKS, word] if sinks else lowest * none_yet
            none_yet &= lowest == 0
        size = _grow_group(graph, slot)
        unreached = 0 if sinks else unreached - size
        if size > largest:
            largest = size
            for word in range(graph.words):
                sets[COUNTS, word] = sets[_GROUP, word]
    if graph.drop_unsafe:
        call(graph.drop_unsafe, graph.paths, slot, graph.position)
