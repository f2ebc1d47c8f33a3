"""`Connections`: which sensors of a placement would count if only some of them were there."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from wsnlab.coverage._detection import Detector, Links
from wsnlab.coverage._fault_tolerance import fault_tolerant
from wsnlab.coverage._network import Network
from wsnlab.coverage._relays import dependants
from wsnlab.coverage._rules import Rules

# With more links than this, they are not kept, but found again for each question.
_MOST_PAIRS = 2_000_000
_NOBODY = np.empty(0, int)


class Outage(NamedTuple):
    """What the loss of one sensor does to the others: which stop counting, and which start."""

    stopped: np.ndarray = _NOBODY
    started: np.ndarray = _NOBODY


@dataclass(frozen=True, eq=False)
class Connections:
    """The rules, applied to a table of `sensors` of which the first so many are `static`."""

    sensors: np.ndarray
    static: int
    rules: Rules | None = None
    detector: Detector | None = None

    @functools.cached_property
    def network(self) -> Network | None:
        """The network of all the sensors, or None if there are no rules."""
        return self.network_of(np.ones(len(self.sensors), bool))

    @functools.cached_property
    def links(self) -> Links | None:
        return self.rules.links(self.detector) if self.rules else None

    @property
    def counts(self) -> np.ndarray:
        """Which sensors count when all are there."""
        return self.network.counts if self.network else np.ones(len(self.sensors), bool)

    def network_of(self, present: np.ndarray) -> Network | None:
        """The network of the sensors in a mask, which it numbers afresh."""
        if not self.rules:
            return None
        static, mobile = np.split(self.sensors[present], [present[: self.static].sum()])
        return self.rules.network(static, mobile, self.detector)

    def counts_among(self, present: np.ndarray) -> np.ndarray:
        """Which sensors count if only those in a mask are there."""
        rules, network, count = self.rules, self.network, len(present)
        if not (rules and network) or (network.spaced.all() and not self.links):
            return present.copy()
        if not network.spaced.all() or self._pairs is None:
            counts, smaller = present.copy(), self.network_of(present)
            assert smaller
            counts[present] = smaller.counts
            return counts
        pairs = self._pairs[np.append(present, np.ones(len(rules.sinks), bool))[self._pairs].all(1)]
        if rules.connectivity > 1:
            return fault_tolerant(pairs, count, rules.connectivity)
        graph = sparse.coo_array((np.ones(len(pairs)), tuple(pairs.T)), (len(network.nodes),) * 2)
        groups = sparse.csgraph.connected_components(graph, directed=False)[1]
        if len(rules.sinks):
            return np.isin(groups[:count], groups[count:])
        # The largest group counts, and in a tie the one with the earliest sensor.
        sizes = np.bincount(groups, present)[groups]
        return (groups == groups[sizes.argmax()]) & present

    def neighbours_of(self, node: int) -> np.ndarray:
        """The mask of the sensors that a sensor or a sink has a link to."""
        assert self.links and self.network
        return np.isfinite(self.links.lengths(self.network.nodes[node], self.sensors))

    def outages(self, in_time: Callable[[], bool]) -> dict[int, Outage | None]:
        """For each sensor whose loss may change which others count, how. None is not known."""
        rules, network = self.rules, self.network
        if not (rules and network):
            return {}
        if rules.connectivity > 1:  # a loss can stop others counting without cutting them off
            deciding = network.counts if network.spaced.all() else network.spaced
            relays = dict.fromkeys(np.flatnonzero(deciding).tolist())
        else:
            relays = dependants(network, self.links)
        found: dict[int, Outage | None] = {}
        for sensor, cut_off in relays.items():
            if cut_off is not None:
                found[sensor] = Outage(np.sort(cut_off))
            elif in_time():
                others = np.arange(len(self.sensors)) != sensor
                before, after = network.counts & others, self.counts_among(others)
                found[sensor] = Outage(*map(np.flatnonzero, (before & ~after, after & ~before)))
            else:
                found[sensor] = None
        return found

    @functools.cached_property
    def _pairs(self) -> np.ndarray | None:
        """The links among the sinks and all the sensors, or None if there are too many."""
        assert self.network and self.links
        everyone = replace(self.network, counts=self.network.spaced)
        return everyone.linked_pairs(self.links, _MOST_PAIRS)
