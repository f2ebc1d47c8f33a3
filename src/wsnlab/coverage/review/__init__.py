"""The review of a finished placement: what each sensor is worth, and how the network holds up.

Sensors are numbered as in a `Network`: the static ones, then the mobile ones, and then the sinks.
The review asks again and again what the coverage would be if only some of them were there.
`Connections` says which of those would count, and a *tally* what they would cover. A tally keeps
its last answer, so each question costs only as much as the sensors that differ.

- `_losses` takes each sensor away in turn;
- `_order` adds the new sensors one at a time, the best first;
- `_service` says which sensors serve each row of demand;
- `_links` lists the links, and finds those that are close to their limit.

The work stops when `in_time` gives False, and what is not known by then is NaN.
"""

from wsnlab.coverage.review._connections import Connections
from wsnlab.coverage.review._grid import review_of_grid, review_seconds
from wsnlab.coverage.review._links import NEAR_LIMIT, LinkList
from wsnlab.coverage.review._review import Review, review_of_points
from wsnlab.coverage.review._service import Service
from wsnlab.coverage.review._tally import JudgedPoints

__all__ = [
    "NEAR_LIMIT",
    "Connections",
    "JudgedPoints",
    "LinkList",
    "Review",
    "Service",
    "review_of_grid",
    "review_of_points",
    "review_seconds",
]
