"""The commands that work on one site: `place`, `audit`, `score`, `problem` and `calibrate`.

None of them loads MLflow, and `place` loads Ray only if it is given a cluster's address. To follow
`place`, read `_place`, then `_seeds` (how many searches), `_search` (one round of them) and
`_runner` (where they run). A problem that is a choice from a table goes to `_solver` instead.
"""

from typing import TYPE_CHECKING

from wsnlab._lazy import lazy_names

if TYPE_CHECKING:
    from wsnlab.planning._audit import audit
    from wsnlab.planning._calibration import calibrate
    from wsnlab.planning._place import place, place_since
    from wsnlab.planning._placement import Interrupted, Placement, account_of
    from wsnlab.planning._problem import problem
    from wsnlab.planning._score import score

__all__ = [
    "Interrupted",
    "Placement",
    "account_of",
    "audit",
    "calibrate",
    "place",
    "place_since",
    "problem",
    "score",
]

# Loaded on first use, so that `score` waits for none of what searching and drawing import.
_HOMES = {
    "_audit": ("audit",),
    "_calibration": ("calibrate",),
    "_problem": ("problem",),
    "_place": ("place", "place_since"),
    "_placement": ("Interrupted", "Placement", "account_of"),
    "_score": ("score",),
}
__getattr__ = lazy_names(__name__, _HOMES)
