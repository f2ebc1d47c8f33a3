"""What the review of a placement has found, in words: an audit's sentences, and warnings."""

import logging
from collections.abc import Iterator, Sequence

import numpy as np

from wsnlab._wording import counted
from wsnlab.coverage.review import NEAR_LIMIT
from wsnlab.planning._outputs.roster import Roster

# A sentence names at most so many single points of failure, and so many of anything else.
_MOST_FAILURE_POINTS, _MOST_NAMED = 100, 8
_log = logging.getLogger("wsnlab")


def findings_of(roster: Roster) -> Iterator[str]:
    """Sentences on the sensors that do not count, the demand that is left out, and the relays."""
    review, names = roster.review, roster.names
    if len(idle := np.flatnonzero(~review.connections.counts)):
        yield f"Not counting: {_listed([names[n] for n in idle], _MOST_NAMED, 'sensors.csv')}."
    if review.service and len(rows := np.flatnonzero(review.service.is_left_out)):
        rows = rows[np.argsort(-review.service.weights[rows], kind="stable")]
        left_out = [roster.demand_names[row] for row in rows]
        yield f"Left out, in whole or in part: {_listed(left_out, _MOST_NAMED, 'demand.csv')}."
    if not review.links:
        return
    cuts_off = review.cuts_off
    if points := [f"{names[n]} (cuts off {cuts_off[n]:,.0f})" for n in roster.failure_points]:
        yield f"Single points of failure: {_listed(points, _MOST_FAILURE_POINTS, 'sensors.csv')}."
    elif not np.isnan(cuts_off).any():
        yield "No sensor's loss would cut another off."


def _listed(names: Sequence[str], most: int, file: str) -> str:
    more = f", and {len(names) - most:,} more in {file}" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def warn_of_review(roster: Roster) -> None:
    """Warn of links that are close to their limit, and of what the review has left out."""
    review, links = roster.review, roster.review.links
    figures = review.loss, review.own_share, review.cuts_off
    if review.has_losses and (blank := int(np.isnan(figures).any(axis=0).sum())):
        cause = "sensors.csv lacks figures for %s, which could not be worked out in the time."
        _log.warning(cause, counted(blank, "sensor"))
    if not links:
        return
    if not links.is_complete:
        _log.warning("There are so many links that links.csv has only each sensor's next hop.")
    if len(near := np.flatnonzero(links.near_limit)):
        worst = near[links.on_route[near].argmax()]
        sender, receiver = (roster.names[node] for node in links.pairs[worst])
        rules = review.connections.rules
        assert rules
        size = f"{links.lengths[worst]:,.5g} m of {rules.link:,.5g} m"
        if links.margins is not None:
            size = f"a margin of {links.margins[worst]:z.2f} dB"
        _log.warning(
            "The link from %s to %s is within %g%% of its limit, with %s. A small error on site "
            "would break it. links.csv marks %d such, %d on a sensor's route.",
            *(sender, receiver, 100 * NEAR_LIMIT, size, len(near), links.on_route[near].sum()),
        )
