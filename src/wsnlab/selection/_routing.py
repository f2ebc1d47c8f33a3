"""Under links: which of the chosen options count, and the cheapest relays for one that does not.

`LinkGraph` says what counting means, and what a *node* is. A *relay* is an option that is bought
for its links. A path of relays ends at a *goal*: a node that has a link to a sink, or on which an
option counts already.
"""

import heapq
from typing import Self

import numpy as np
from numpy.random import Generator

from wsnlab._disjoint_paths import DisjointPaths, drop_unsafe
from wsnlab.native import (
    Bytes,
    Floats,
    Ints,
    IntTable,
    Struct,
    Words,
    address_of,
    call,
    compiled,
    inlined,
    lean,
)
from wsnlab.native.lanes import first
from wsnlab.selection._basket import NONE, Basket, fits, price
from wsnlab.selection._problem import LinkGraph, SelectionProblem, grouped

# Under a connectivity above 1, any chosen options past this many do not count.
_MOST_TESTED = 4095
_NO_LINKS = LinkGraph(np.empty(0, int), np.empty((0, 0), np.int64), None)
# What is on a node, in rising order.
_VACANT, _OCCUPIED, _COUNTING = range(3)


class Routing(Struct):
    """The links, and scratch for searching them. Without links, its arrays are empty.

    Attributes:
        nodes, neighbours, beside_sink, connectivity: As in `LinkGraph`.
        node_starts, node_options: The options on each node, the cheapest first.
        counts: For each chosen option, whether it counts.
        order: Scratch for `find_counting`: the options' places in the basket, as they are reached.
        paths, paths_address, drop_unsafe: Under a connectivity above 1, the struct that tests it,
            and the addresses of that struct and of its routine.
        states: What is on each node.
        unreached, avoided: Sets of nodes: those that a search has yet to reach, and those that it
            must not use.
        distances, previous: For each node that a search has reached, the cost of the relays up to
            it and on it, and the node before it.
        least_cost: What a relay is taken to cost at least, so that free ones are not used idly.
    """

    nodes: Words
    neighbours: IntTable
    has_sinks: bool
    beside_sink: Bytes
    connectivity: int
    node_starts: Ints
    node_options: Words
    counts: Bytes
    order: Words
    paths: DisjointPaths
    paths_address: int
    drop_unsafe: int
    states: Bytes
    unreached: Ints
    avoided: Ints
    distances: Floats
    previous: Words
    least_cost: float
    work: int = 0

    @classmethod
    def of(cls, problem: SelectionProblem) -> Self:
        links = problem.links or _NO_LINKS
        (nodes, words), options = links.neighbours.shape, len(links.nodes)
        by_cost = np.argsort(problem.costs[:options], kind="stable")
        node_starts, members = grouped(links.nodes[by_cost], nodes)
        tested = min(options, problem.quotas.sum(), _MOST_TESTED) if links.connectivity > 1 else 0
        sets = np.zeros((tested + 2, tested // 64 + 1), np.int64)
        paths = DisjointPaths.of(sets[1:], sets[0], tested + 1, tested, links.connectivity)
        return cls(
            nodes=links.nodes,
            neighbours=links.neighbours,
            has_sinks=links.beside_sink is not None,
            beside_sink=np.zeros(nodes) if links.beside_sink is None else links.beside_sink,
            connectivity=links.connectivity,
            node_starts=node_starts,
            node_options=by_cost[members],
            counts=np.zeros(options),
            order=np.zeros(options),
            paths=paths,
            paths_address=paths.address,
            drop_unsafe=address_of(drop_unsafe, DisjointPaths) if tested else 0,
            states=np.zeros(nodes),
            unreached=np.zeros(words),
            avoided=np.zeros(words),
            distances=np.zeros(nodes),
            previous=np.zeros(nodes),
            least_cost=1e-6 * (problem.unavoidable_costs.mean() or 1.0),
        )


@inlined
def _are_linked(routing: Routing, one: int, other: int) -> bool:
    """Whether two options are neighbours."""
    node = routing.nodes[other]
    return bool(routing.neighbours[routing.nodes[one], node >> 6] >> (node & 63) & 1)


@inlined
def _grow(routing: Routing, basket: Basket, head: int, tail: int) -> int:
    """Search breadth first from `order[head:tail]` among the rest of it, and give the new tail."""
    order = routing.order
    while head < tail:
        routing.work += basket.size - tail
        for at in range(tail, basket.size):
            if _are_linked(routing, basket.chosen[order[head]], basket.chosen[order[at]]):
                order[at], order[tail], tail = order[tail], order[at], tail + 1
        head += 1
    return tail


@inlined
def _test_connectivity(routing: Routing, basket: Basket) -> None:
    """Clear `counts` for the options that the loss of `connectivity` - 1 others would cut off."""
    paths = routing.paths
    links, kept, sink = paths.links, paths.kept, min(basket.size, len(paths.links) - 1)
    paths.sensors, paths.nodes = sink, sink + 1
    for word in range(kept.size):
        kept[word] = 0
        for at in range(sink + 1):
            links[at, word] = 0
    kept[sink >> 6] |= 1 << (sink & 63)
    for at in range(sink):
        option = basket.chosen[at]
        kept[at >> 6] |= np.int64(routing.counts[option]) << (at & 63)
        for other in range(at + 1, sink + 1):
            if other == sink:
                linked = routing.beside_sink[routing.nodes[option]] > 0
            else:
                linked = _are_linked(routing, option, basket.chosen[other])
            links[at, other >> 6] |= np.int64(linked) << (other & 63)
            links[other, at >> 6] |= np.int64(linked) << (at & 63)
    routing.work += sink * (sink + 20 * kept.size)
    call(routing.drop_unsafe, routing.paths_address, 0, routing.distances)
    for at in range(basket.size):
        routing.counts[basket.chosen[at]] = at < sink and kept[at >> 6] >> (at & 63) & 1


@lean
def find_counting(routing: Routing, basket: Basket) -> None:
    """Set `counts` for each chosen option."""
    order, begin, end = routing.order, 0, 0
    for at in range(basket.size):
        order[at], routing.counts[basket.chosen[at]] = at, 0
        if routing.beside_sink[routing.nodes[basket.chosen[at]]]:
            order[at], order[end], end = order[end], at, end + 1
    if routing.has_sinks:
        end = _grow(routing, basket, begin, end)
    else:
        done = 0
        while basket.size - done > end - begin:
            # Of two groups of one size, the one with the earliest option counts.
            for at in range(done, basket.size):
                if order[at] < order[done]:
                    order[at], order[done] = order[done], order[at]
            tail = _grow(routing, basket, done, done + 1)
            if tail - done > end - begin:
                begin, end = done, tail
            done = tail
    for at in range(begin, end):
        routing.counts[basket.chosen[order[at]]] = 1
    if routing.drop_unsafe:
        _test_connectivity(routing, basket)


@lean
def relay_on(routing: Routing, basket: Basket, node: int) -> int:
    """The cheapest option on a node that can be added, or `NONE`."""
    for at in range(routing.node_starts[node], routing.node_starts[node + 1]):
        if fits(basket, routing.node_options[at]):
            return int(routing.node_options[at])
    return NONE


@inlined
def is_vacant(routing: Routing, node: int) -> bool:
    """Whether no chosen option was on a node, at the last search for a path."""
    return bool(routing.states[node] == _VACANT)


@inlined
def _cost_of_node(routing: Routing, basket: Basket, node: int) -> float:
    if not is_vacant(routing, node):
        return 0.0
    relay = relay_on(routing, basket, node)
    return np.inf if relay == NONE else max(price(basket, relay), routing.least_cost)


@compiled
def cheapest_path(
    routing: Routing, basket: Basket, source: int, rng: Generator, noise: float
) -> int:
    """Search by Dijkstra's method from a node, and give the first goal, or `NONE`.

    With `NONE` for the source, it starts from all the goals, and sets every node's distance. Each
    relay's cost is raised at random by up to the share `noise`. Since costs lie on the nodes, a
    node's distance is final when it is first reached.
    """
    unreached, states, distances = routing.unreached, routing.states, routing.distances
    for node in range(states.size):
        states[node], distances[node] = _VACANT, np.inf
    for option in basket.chosen[: basket.size]:
        node = routing.nodes[option]
        states[node] = max(states[node], _COUNTING if routing.counts[option] else _OCCUPIED)
    for word in range(unreached.size):
        unreached[word] = ~routing.avoided[word]
    frontier = [(0.0, np.int64(source))]
    if source == NONE:
        frontier.pop()
        for goal in range(states.size):
            if routing.beside_sink[goal] or states[goal] == _COUNTING:
                heapq.heappush(frontier, (_cost_of_node(routing, basket, goal), np.int64(goal)))
    for distance, start in frontier:
        distances[start], routing.previous[start] = distance, NONE
        unreached[start >> 6] &= ~(1 << (start & 63))
    routing.work += states.size // 4
    while frontier:
        distance, here = heapq.heappop(frontier)
        if source not in (NONE, here) and (routing.beside_sink[here] or states[here] == _COUNTING):
            return int(here)
        routing.work += unreached.size
        for word in range(unreached.size):
            bits = routing.neighbours[here, word] & unreached[word]
            unreached[word] ^= bits
            while bits:
                there, bits = 64 * word + first(bits), bits & (bits - 1)
                cost = _cost_of_node(routing, basket, there) * (1 + noise * rng.random())
                routing.work += 20
                if distance + cost < np.inf:
                    distances[there], routing.previous[there] = distance + cost, here
                    heapq.heappush(frontier, (distance + cost, np.int64(there)))
    return NONE
