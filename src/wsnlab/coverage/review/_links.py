"""The links of a placement, the weakest first."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from wsnlab.coverage._mobile_sensors import MAST, X, Y
from wsnlab.coverage.review._connections import Connections

# A link is near its limit within this share of its range, or of the loss that its radio can bear.
NEAR_LIMIT = 0.01
# With more links, only each sensor's next hop is listed. A radio's margins take longer to find.
_MOST_LINKS, _MOST_RADIO_LINKS = 200_000, 20_000


@dataclass(frozen=True, eq=False)
class LinkList:
    """The links among the sinks and the sensors that count.

    Attributes:
        pairs: The numbers of each link's two nodes. The second is no more hops from a sink.
        lengths, margins: In metres, and under a radio in dB.
        on_route: Whether the link is the first node's next hop.
        near_limit: Whether it has less than `NEAR_LIMIT` to spare.
        is_complete: Whether these are all the links, and not only those on routes.
    """

    pairs: np.ndarray
    lengths: np.ndarray
    margins: np.ndarray | None
    on_route: np.ndarray
    near_limit: np.ndarray
    is_complete: bool

    @classmethod
    def of(cls, connections: Connections) -> Self | None:
        """The list, or None if the problem has no links."""
        rules, network, links = connections.rules, connections.network, connections.links
        if not (rules and network and links):
            return None
        radio = rules.link_radio
        pairs = network.linked_pairs(links, _MOST_RADIO_LINKS if radio else _MOST_LINKS)
        is_complete = pairs is not None
        if pairs is None:
            senders = np.flatnonzero(network.counts & (network.parents >= 0))
            pairs = np.column_stack([senders, network.parents[senders]])
        hops = np.append(network.hops, np.zeros(len(rules.sinks), int))
        pairs = np.where(hops[pairs[:, :1]] < hops[pairs[:, 1:]], pairs[:, ::-1], pairs)
        ends = network.nodes[:, [X, Y, MAST]][pairs]
        lengths = np.linalg.norm((ends[:, 0] - ends[:, 1])[:, : 2 + rules.spatial], axis=1)
        margins, spare = None, 1 - lengths / rules.link
        if radio and connections.detector:
            paths = connections.detector.paths_of(radio)
            margins = np.array([paths.link_margin(tuple(a), tuple(b)) for a, b in ends.tolist()])
            spare = margins / abs(paths.link_budget)
        order = np.argsort(spare, kind="stable")
        return cls(
            pairs=pairs[order],
            lengths=lengths[order],
            margins=None if margins is None else margins[order],
            on_route=(network.parents[pairs[:, 0]] == pairs[:, 1])[order],
            near_limit=spare[order] <= NEAR_LIMIT + 1e-12,
            is_complete=is_complete,
        )
