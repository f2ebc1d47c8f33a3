"""Who counts under the rules, kept as sets of bits.

The *nodes* are the static sensors, the mobile ones and the sinks, in that order. A set of them is
`words` 64-bit words. For each slot, a node has two sets: those that it is linked to, and those that
it is too near to. Both relations are symmetric.

A move is tried by `propose` and `exchange`, which swaps a node's position and sets with the spare
ones. A second `exchange` undoes it. `judge` then applies the rules in their order.
"""

import math
from typing import Self

import numpy as np

from wsnlab.coverage._candidate_sites import CandidateSites, Tree, stand
from wsnlab.coverage._mobile_sensors import ALL_ROUND, MAST, VIEW, X, Y
from wsnlab.coverage._rules import Rules
from wsnlab.coverage._sight import Eye, in_mutual_sight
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
from wsnlab.referee import affordable_slots

# The rows of `Graph.sets`. The first five are fixed, and a node that is too near to another
# matters if it is in its row of `rivals`.
NODES, SINKS, CROWDING, CROWDING_UNAIMED, _NONE = range(5)
LINKS, CROWD, SPACED, COUNTS, _WAITING, _GROUP, _LEVEL, _NEXT, _SETS = range(5, 14)


class Graph(Struct):
    """`links` and `crowds` have a row for each node of each slot. The last slot has no mobile ones.

    Squared distances up to `link` make a link, and up to `spacing` a clash. A slot's `clashes`
    are counted, since most have none. `blind` is the routine that cuts links for want of sight.
    If candidate sites have `own_masts`, with -1 for none, the routine `stand` finds one in `tree`.
    """

    static: int
    sensors: int
    nodes: int
    words: int
    link: float
    spacing: float
    blind: int
    itself: int
    eye: Eye
    masts: Floats
    rivals: Ints
    xs: FloatTable
    ys: FloatTable
    links: IntTable
    crowds: IntTable
    clashes: Ints
    sets: IntTable
    own_masts: Floats
    spot: Floats
    stand: int = 0
    tree: int = 0
    x: float = 0.0
    y: float = 0.0

    @classmethod
    def of(
        cls,
        rules: Rules,
        nodes: np.ndarray,
        static: int,
        eye: Eye,
        slots: int,
        candidate_sites: CandidateSites | None = None,
    ) -> Self:
        """With at most so many slots, and two more. The mobile nodes' positions play no part."""
        words, sensors = len(nodes) // 64 + 1, len(nodes) - len(rules.sinks)
        slots = min(slots, affordable_slots(16 * len(nodes) * (words + 1))) + 2
        numbers, aimed = np.arange(64 * words), np.zeros(64 * words, bool)
        aimed[: len(nodes)] = (nodes[:, VIEW] != ALL_ROUND) & (not rules.spacing)
        crowding = (numbers >= static * (not rules.spacing)) & (numbers < sensors)
        fixed = numbers < len(nodes), (numbers >= sensors) & (numbers < len(nodes)), crowding
        sets = np.zeros((_SETS, words), np.int64)
        sets[:_NONE] = np.packbits([*fixed, crowding & ~aimed], 1, bitorder="little").view("<i8")
        graph = cls(
            static=static,
            sensors=sensors - static,
            nodes=len(nodes),
            words=words,
            link=_squared(rules.link + rules.slack) if rules.link else -1.0,
            spacing=_squared(math.nextafter(rules.spacing - rules.slack, 0.0)),
            blind=address_of(_blind, cls) if rules.link_sight else 0,
            itself=0,
            eye=eye,
            masts=nodes[:, MAST],
            rivals=np.where(aimed, CROWDING_UNAIMED, CROWDING),
            xs=np.empty((slots, 64 * words)),
            ys=np.empty((slots, 64 * words)),
            links=np.empty((slots * len(nodes), words), np.int64),
            crowds=np.empty((slots * len(nodes), words), np.int64),
            clashes=np.zeros(slots, np.int64),
            sets=sets,
            own_masts=np.empty(0),
            spot=np.empty(2),
        )
        if candidate_sites and candidate_sites.own is not None:
            graph.own_masts = np.nan_to_num(candidate_sites.own[:, MAST], nan=-1.0)
            graph.stand, graph.tree = address_of(stand, Tree), candidate_sites.tree.address
            graph.keep_alive(candidate_sites.tree)
        graph.itself, graph.spacing = graph.address, graph.spacing if rules.spacing else 0.0
        if not (rules.spacing or rules.one_each):
            graph.spacing = -1.0
        graph.xs[-1] = graph.ys[-1] = np.inf
        graph.links[-len(nodes) :] = 0
        _settle(graph, np.ascontiguousarray(nodes))
        return graph

    @property
    def slots(self) -> int:
        """How many a kernel may offer. The next is for whole placements."""
        return len(self.xs) - 2


def _squared(length: float) -> float:
    """The largest square whose root is at most that."""
    square = max(length, 0.0) ** 2
    while square and math.sqrt(square) > length:
        square = math.nextafter(square, 0.0)
    while square and math.sqrt(math.nextafter(square, math.inf)) <= length:
        square = math.nextafter(square, math.inf)
    return square


@inlined
def has(words: np.ndarray, node: int) -> int:
    return (words[np.uint64(node >> 6)] >> (node & 63)) & 1


@inlined
def _flip(words: np.ndarray, node: int) -> None:
    words[np.uint64(node >> 6)] ^= 1 << (node & 63)


@inlined
def _eye(g: Graph, node: int, x: float, y: float) -> tuple[float, float, float]:
    """The position and the mast of a node that stands there."""
    mast = g.masts[node]
    if g.stand and g.static <= node < g.static + g.sensors:
        g.spot[0], g.spot[1] = x, y
        own = g.own_masts[int(call(g.stand, g.tree, 0, g.spot))]
        if own >= 0:
            mast = own
    return x, y, mast


def _blind(g: Graph, node: int, slot: Pointer) -> float:
    xs, ys, row = g.xs[int(slot[0])], g.ys[int(slot[0])], g.sets[LINKS]
    here = _eye(g, node, g.x, g.y)
    for word in range(g.words):
        left = row[word]
        while left:
            other = 64 * word + first(left)
            left &= left - 1
            if not in_mutual_sight(g.eye, here, _eye(g, other, xs[other], ys[other])):
                _flip(row, other)
    return 0.0


@lean
def propose(g: Graph, slot: int, node: int, x: float, y: float, scratch: np.ndarray) -> None:
    """Fill in the spare position and sets, for that node at (x, y), or if x < 0 nowhere."""
    xs, ys, sets, rivals = g.xs[slot], g.ys[slot], g.sets, g.rivals[node]
    g.x, g.y = x, y
    mobile = g.static <= node < g.static + g.sensors
    present = x >= 0 or not mobile
    for word in range(g.words):
        links = crowd = 0
        if present and g.link >= 0:
            links = within(xs, ys, 64 * word, x, y, g.link)
        if present and mobile and g.spacing >= 0:
            crowd = within(xs, ys, 64 * word, x, y, g.spacing) & sets[rivals, word]
        others = ~((word == node >> 6) << (node & 63))
        sets[LINKS, word], sets[CROWD, word] = links & others, crowd & others
    if g.blind:
        scratch[0] = slot
        call(g.blind, g.itself, node, scratch)


@inlined
def _swap(table: np.ndarray, base: int, node: int, spare: np.ndarray) -> tuple[int, int]:
    """Give how many bits differ, and how many more the node has than before."""
    differing = more = 0
    for word in range(spare.size):
        old, new = table[np.uint64(base + node), word], spare[word]
        table[np.uint64(base + node), word], spare[word] = new, old
        left, more = old ^ new, more + count(new) - count(old)
        while left:
            other = np.uint64(base + 64 * word + first(left))
            table[other, np.uint64(node >> 6)] ^= 1 << (node & 63)
            left, differing = left & (left - 1), differing + 1
    return differing, more


@lean
def exchange(g: Graph, slot: int, node: int) -> bool:
    """Whether any link or clash has changed."""
    g.xs[slot, node], g.x = g.x, g.xs[slot, node]
    g.ys[slot, node], g.y = g.y, g.ys[slot, node]
    links = crowds = 0
    if g.link >= 0:
        links, _ = _swap(g.links, slot * g.nodes, node, g.sets[LINKS])
    if g.spacing >= 0:
        crowds, more = _swap(g.crowds, slot * g.nodes, node, g.sets[CROWD])
        g.clashes[slot] += more
    return links + crowds > 0


@compiled
def _settle(g: Graph, nodes: np.ndarray) -> None:
    """Fill in the last slot."""
    slot, scratch, spacing = len(g.xs) - 1, np.empty(1), g.spacing
    g.spacing = -1.0
    for node in range(g.nodes):
        if not g.static <= node < g.static + g.sensors:
            propose(g, slot, node, nodes[node, X], nodes[node, Y], scratch)
            exchange(g, slot, node)
    g.spacing = spacing


@inlined
def empty(g: Graph, slot: int) -> None:
    """Take the mobile sensors out of a slot."""
    last = len(g.xs) - 1
    for node in range(g.xs.shape[1]):
        g.xs[slot, node], g.ys[slot, node] = g.xs[last, node], g.ys[last, node]
    for node in range(g.nodes):
        for word in range(g.words):
            if g.link >= 0:
                g.links[slot * g.nodes + node, word] = g.links[last * g.nodes + node, word]
            if g.spacing >= 0:
                g.crowds[slot * g.nodes + node, word] = 0
    g.clashes[slot] = 0


@inlined
def _space_out(g: Graph, slot: int) -> None:
    spaced = g.sets[SPACED]
    for node in range(g.static, g.static + g.sensors):
        crowd, own = g.crowds[np.uint64(slot * g.nodes + node)], node >> 6
        clash = crowd[own] & spaced[own] & ((1 << (node & 63)) - 1)
        for word in range(own):
            clash |= crowd[word] & spaced[word]
        spaced[own] &= ~((clash != 0) << (node & 63))


@inlined
def _spread(g: Graph, slot: int) -> int:
    """Move from `_WAITING` to `_GROUP` all with a path to `_LEVEL`, and give the group's size."""
    sets, links, words, size, more = g.sets, g.links, g.words, 0, 1
    for word in range(words):
        sets[_GROUP, word] = sets[_LEVEL, word]
        sets[_WAITING, word] &= ~sets[_LEVEL, word]
        size += count(sets[_LEVEL, word])
    while more:
        # Two words at a time stay in registers, and two hold the usual network.
        for low in range(0, words, 2):
            high, one, two = min(low + 1, words - 1), 0, 0
            for word in range(words if sets[_WAITING, low] | sets[_WAITING, high] else 0):
                left, base = sets[_LEVEL, word], slot * g.nodes + 64 * word
                while left:
                    row, left = np.uint64(base + first(left)), left & (left - 1)
                    one, two = one | links[row, np.uint64(low)], two | links[row, np.uint64(high)]
            sets[_NEXT, low], sets[_NEXT, high] = one, two
        more = 0
        for word in range(words):
            sets[_LEVEL, word] = found = sets[_NEXT, word] & sets[_WAITING, word]
            sets[_WAITING, word] ^= found
            sets[_GROUP, word] |= found
            more += count(found)
        size += more
    return size


@lean
def judge(g: Graph, slot: int, gone: int) -> None:
    """Fill in `SPACED` and `COUNTS`, which has the sinks too. `gone` is -1, or a node to omit."""
    sets, left, sinks = g.sets, 0, g.nodes > g.static + g.sensors
    for word in range(g.words):
        sets[SPACED, word] = sets[NODES, word]
    if gone >= 0:
        _flip(sets[SPACED], gone)
    if g.clashes[slot]:
        _space_out(g, slot)
    for word in range(g.words):
        sets[_WAITING, word] = sets[SPACED, word]
        sets[COUNTS, word] = sets[SPACED, word] if g.link < 0 else 0
        left += count(sets[SPACED, word])
    largest = 0
    while g.link >= 0 and left > largest:
        seeking = True
        for word in range(g.words):
            lowest = sets[_WAITING, word] & -sets[_WAITING, word]
            sets[_LEVEL, word] = sets[SINKS, word] if sinks else lowest * seeking
            seeking &= lowest == 0
        size = _spread(g, slot)
        left = 0 if sinks else left - size
        if size > largest:
            largest = size
            for word in range(g.words):
                sets[COUNTS, word] = sets[_GROUP, word]
