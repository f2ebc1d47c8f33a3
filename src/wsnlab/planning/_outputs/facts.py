"""The review's findings as the facts that the page and the KML show for sensors."""

from collections.abc import Iterator

import numpy as np

from wsnlab.planning._outputs.roster import Roster
from wsnlab.problems.layers import Fact

# A share of the coverage under this is only rounding.
_NO_SHARE = 1e-11


def review_facts(roster: Roster, sensors: np.ndarray) -> list[Fact]:
    """What the review says of these sensors."""
    review, facts = roster.review, []
    if review.has_losses:
        form = f"z.{share_decimals(review.own_share)}%"
        facts.append(Fact("own share", review.own_share[sensors], form, is_key=True))
    if review.links:
        facts.append(Fact("cuts off", review.cuts_off[sensors], ".0f", is_key=True))
        facts.append(Fact("hops", roster.hops[sensors], ".0f", is_key=True))
    if not np.isnan(review.order[sensors]).all():
        facts.append(Fact("order", review.order[sensors], ".0f", is_key=True))
    return facts


def review_notes(roster: Roster) -> Iterator[str]:
    """Sentences that explain the `review_facts`."""
    review = roster.review
    if not review.has_losses:
        return
    note = "A sensor's own share is the coverage that would be lost without it"
    if review.links:
        note += ", and without the sensors that it cuts off"
    if getattr(roster.final.found.instance, "has_capacities", False):
        note += ", once the others have taken over what they can"
    yield f"{note}."
    if review.basis:
        yield f"It is measured {review.basis}."
    if np.isnan(review.own_share).any():
        yield "It is blank where there was no time to work that out."
    if not np.isnan(review.order).all():
        yield "The order is that in which to buy the sensors, each adding most for its price."


def share_decimals(shares: np.ndarray) -> int:
    """How many decimals to print of sensors' shares of the coverage, as percentages.

    It is enough for three digits of the median share and one of the smallest, from 2 up to 8.
    """
    percents = 100 * shares[shares > _NO_SHARE]
    if not len(percents):
        return 2
    usual, least = np.floor(np.log10([np.median(percents), percents.min()]))
    return int(np.clip(max(2 - usual, -least), 2, 8))
