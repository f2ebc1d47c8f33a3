"""The kernel of the rules, which shows a kernel of the coverage only the sensors that count.

A *kernel* is a compiled scorer. `search/_kernel.py` specifies its routines, such as `hold`, which
keeps a placement in a *slot*, and `probe` and `commit`, which score and make a one-sensor move. A
sensor *counts* if it keeps the *rules* on spacing and links.

The inner kernel's sensors are the mobile ones, and then the *link-dependent* static ones: those
that count only if mobile sensors link them. A sensor that does not count has x = -1 there, which
means absent. When a move changes which other sensors count, they are added and taken away one by
one. If they are many, the placement is scored whole.
"""

import numpy as np

from wsnlab.coverage._kernels.graph import (
    COUNTS,
    Graph,
    apply_rules,
    clear_slot,
    exchange,
    has,
    propose,
    set_present,
)
from wsnlab.coverage._kernels.lifetime import EnergyUse, lifetime
from wsnlab.coverage._network import EnergyModel
from wsnlab.native import (
    Floats,
    FloatTable,
    Ints,
    IntTable,
    Pointer,
    Struct,
    address_of,
    call,
    inlined,
    lean,
)
from wsnlab.native.lanes import count, first
from wsnlab.search import FROM, MOVE_SIZE, SENSOR, SPOILT, TO, Kernel, Routines


class RulesState(Struct):
    """The state of the kernel of the rules.

    Attributes:
        inner, graph: The kernel of the coverage, and the links and clashes in each slot.
        width: The number of coordinates that a sensor has.
        omitted: How many static sensors are not in the graph, since no rule concerns them.
        nodes, inner_numbers: The graph's node for each inner sensor, and the way back, or -1.
        counts, thirds, covered: For each slot, the set of nodes that count, the inner sensors'
            third coordinates, which are bearings or in a volume their z, and the inner kernel's
            fitness.
        readings: The connected share and the lifetime of what was last scored.
        lifetime, energy_use: The addresses of the lifetime's routine and struct, or 0 if it is not
            needed.
        counting_sensors, move: Scratch for the placement and the move that `inner` is given.
        switched: Scratch for the nodes that a move makes start or cease to count.
    """

    inner: Kernel
    graph: Graph
    width: int
    omitted: int
    nodes: Ints
    inner_numbers: Ints
    counts: IntTable
    thirds: FloatTable
    covered: Floats
    readings: Floats
    lifetime: int
    energy_use: int
    counting_sensors: Floats
    move: Floats
    switched: Ints


def rules_kernel(
    inner: Kernel,
    graph: Graph,
    width: int,
    link_dependent: np.ndarray,
    omitted: int,
    radio: EnergyModel | None,
) -> tuple[Kernel, np.ndarray]:
    """A kernel with empty slots, and the array in which it leaves the network's measures.

    `link_dependent` has the numbers of those static sensors. With a `radio`, the lifetime is
    measured.
    """
    nodes = np.concatenate([graph.static + np.arange(graph.sensors), link_dependent])
    energy_use = EnergyUse.of(graph, radio) if radio else None
    inner_numbers = np.full(graph.nodes, -1)
    inner_numbers[nodes] = np.arange(len(nodes))
    thirds = graph.zs[-1, nodes] if len(graph.zs) else np.zeros(len(nodes))
    state = RulesState(
        inner=inner,
        graph=graph,
        width=width,
        omitted=omitted,
        nodes=nodes,
        inner_numbers=inner_numbers,
        counts=np.empty((graph.slots + 1, graph.words), np.int64),
        thirds=np.tile(thirds, (graph.slots + 1, 1)),
        covered=np.empty(graph.slots + 1),
        readings=np.zeros(2),
        lifetime=address_of(lifetime, EnergyUse) if energy_use else 0,
        energy_use=energy_use.address if energy_use else 0,
        counting_sensors=np.empty(width * len(nodes)),
        move=np.zeros(MOVE_SIZE),
        switched=np.empty(len(nodes), np.int64),
    )
    state.keep_alive(energy_use)
    routines: Routines = {"whole": whole, "hold": hold, "probe": probe, "commit": commit}
    routines |= {"uncovered": uncovered, "counts": counts, "linked": linked}
    return Kernel.of(state, routines, graph.slots, follows=False), state.readings


@inlined
def _measure_network(k: RulesState, slot: int) -> None:
    """Fill in `readings`, after the rules have been applied to a slot."""
    graph, counting = k.graph, 0
    for word in range(graph.words):
        counting += count(graph.sets[COUNTS, word])
    sensors = graph.static + graph.sensors
    k.readings[0] = (counting - (graph.nodes - sensors) + k.omitted) / (sensors + k.omitted)
    if k.energy_use:
        k.readings[1] = call(k.lifetime, k.energy_use, slot, k.move)


@inlined
def _list_counting_sensors(k: RulesState, slot: int) -> None:
    """Write the placement for the inner kernel, in which sensors that do not count are absent."""
    graph, counts = k.graph, k.graph.sets[COUNTS]
    for inner_number in range(k.nodes.size):
        node, at = np.uint64(k.nodes[inner_number]), k.width * inner_number
        k.counting_sensors[at] = (
            graph.xs[slot, node] if has(counts, k.nodes[inner_number]) else -1.0
        )
        k.counting_sensors[at + 1] = graph.ys[slot, node]
        if k.width > 2:
            k.counting_sensors[at + 2] = k.thirds[slot, inner_number]


@lean
def _fill(k: RulesState, slot: int, points: Pointer) -> None:
    """Put a placement in a slot of the graph, apply the rules, and list the sensors that count."""
    graph = k.graph
    clear_slot(graph, slot)
    for sensor in range(graph.sensors):
        at = k.width * sensor
        position = points[at], points[at + 1], points[at + k.width - 1]
        propose(graph, slot, graph.static + sensor, position, k.move)
        exchange(graph, slot, graph.static + sensor)
        set_present(graph, graph.static + sensor, points[at] >= 0)
        if k.width > 2:
            k.thirds[slot, sensor] = points[at + 2]
    apply_rules(graph, slot, np.int64(-1))
    for word in range(graph.words):
        k.counts[slot, word] = graph.sets[COUNTS, word]
    _measure_network(k, slot)
    _list_counting_sensors(k, slot)


def whole(k: RulesState, _: int, points: Pointer) -> float:
    _fill(k, k.covered.size - 1, points)
    return call(k.inner.whole, k.inner.whole_state, 0, k.counting_sensors)


def hold(k: RulesState, slot: int, points: Pointer) -> float:
    _fill(k, slot, points)
    k.covered[slot] = call(k.inner.hold, k.inner.state, slot, k.counting_sensors)
    return k.covered[slot]


@inlined
def _switch(k: RulesState, slot: int, node: int, on: int) -> float:
    """Add a sensor to the inner slot, or take it away."""
    # To add a sensor is to move it from nowhere, and to take it away is to move it to nowhere.
    move, here, nowhere = k.move, TO if on else FROM, FROM if on else TO
    move[here], move[here + 1] = k.graph.xs[slot, node], k.graph.ys[slot, node]
    move[here + 2], move[nowhere] = k.thirds[slot, k.inner_numbers[node]], -1.0
    move[SENSOR] = k.inner_numbers[node]
    return call(k.inner.commit, k.inner.state, slot, move)


@inlined
def _find_switched(k: RulesState, slot: int, moved: int) -> int:
    """List in `switched` the other nodes that start or cease to count, and give their number."""
    found = 0
    for word in range(k.graph.words):
        bits = k.counts[slot, word] ^ k.graph.sets[COUNTS, word]
        while bits:
            node, bits = 64 * word + first(bits), bits & (bits - 1)
            if node != moved and k.inner_numbers[node] >= 0:
                k.switched[found], found = node, found + 1
    return found


@lean
def _score_move(k: RulesState, slot: int, move: Pointer, keep: bool) -> float:
    """The fitness after a move, which stays made only if `keep` is true."""
    graph, sensor, before, after = k.graph, int(move[SENSOR]), k.counts[slot], k.graph.sets[COUNTS]
    node, removed, third = graph.static + sensor, move[TO] < 0, k.thirds[slot, sensor]
    propose(graph, slot, node, (move[TO], move[TO + 1], move[TO + 2]), k.move)
    if exchange(graph, slot, node) or removed:
        apply_rules(graph, slot, node if removed else -1)
    else:
        for word in range(graph.words):
            after[word] = before[word]
    _measure_network(k, slot)
    k.thirds[slot, sensor] = move[TO + 2]

    # Switch the other sensors that start or cease to count, unless scoring whole would cost less.
    switched, done, coverage = _find_switched(k, slot, node), 0, k.covered[slot]
    if not keep and switched > 3 + k.nodes.size // 12:
        coverage = SPOILT
    while done < switched and coverage != SPOILT:
        coverage, done = _switch(k, slot, k.switched[done], has(after, k.switched[done])), done + 1
    # Then pass the move itself on, with nowhere at an end where the sensor does not count.
    if coverage != SPOILT and has(before, node) | has(after, node):
        inner_move = k.move
        inner_move[FROM] = graph.x if has(before, node) else -1.0
        inner_move[FROM + 1] = graph.y
        inner_move[FROM + 2] = third
        inner_move[TO], inner_move[TO + 1] = move[TO] if has(after, node) else -1.0, move[TO + 1]
        inner_move[TO + 2], inner_move[SENSOR] = move[TO + 2], sensor
        coverage = call(k.inner.commit if keep else k.inner.probe, k.inner.state, slot, inner_move)
    if keep:
        for word in range(graph.words):
            before[word] = after[word]
        k.covered[slot] = coverage
        return coverage

    # It was only a probe, so undo everything.
    for n in range(done - 1, -1, -1):
        _switch(k, slot, k.switched[n], has(before, k.switched[n]))
    if coverage == SPOILT:
        _list_counting_sensors(k, slot)
        coverage = call(k.inner.whole, k.inner.whole_state, 0, k.counting_sensors)
    exchange(graph, slot, node)
    k.thirds[slot, sensor] = third
    return coverage


def probe(k: RulesState, slot: int, move: Pointer) -> float:
    return _score_move(k, slot, move, np.bool_(False))


def commit(k: RulesState, slot: int, move: Pointer) -> float:
    return _score_move(k, slot, move, np.bool_(True))


def uncovered(k: RulesState, slot: int, point: Pointer) -> float:
    return call(k.inner.uncovered, k.inner.state, slot, point)


def counts(k: RulesState, slot: int, sensor: Pointer) -> float:
    """1 if the sensor `sensor[0]` counts in a slot, else 0. Static ones are numbered last."""
    graph, number = k.graph, int(sensor[0])
    if number >= graph.sensors and k.omitted:
        return 1.0
    return 1.0 * has(k.counts[slot], _node_of(graph, number))


def linked(k: RulesState, slot: int, numbers: Pointer) -> float:
    """1 if two nodes have a link in a slot, else 0. The sinks are numbered after the sensors."""
    graph = k.graph
    if graph.link_squared < 0:
        return 0.0
    one, other = _node_of(graph, int(numbers[0])), _node_of(graph, int(numbers[1]))
    return 1.0 * has(graph.links[slot * graph.nodes + one], other)


@inlined
def _node_of(graph: Graph, number: int) -> int:
    """The graph's node for a number that counts the mobile sensors, the static and the sinks."""
    if number < graph.sensors:
        return graph.static + number
    return number - graph.sensors if number < graph.sensors + graph.static else number
