"""One site, on this machine, without Ray or MLflow: `place`, `score` and `problem`."""

from typing import TYPE_CHECKING

from wsnlab._lazy import lazy_names

if TYPE_CHECKING:
    from wsnlab.planning._in_hand import problem
    from wsnlab.planning._place import Interrupted, Placement, account_of, place, place_since
    from wsnlab.planning._score import score

__all__ = ["Interrupted", "Placement", "account_of", "place", "place_since", "problem", "score"]

# Loaded on first use, so that `score` waits for none of what searching and drawing import.
_HOMES = {
    "_in_hand": ("problem",),
    "_place": ("Interrupted", "Placement", "account_of", "place", "place_since"),
    "_score": ("score",),
}
__getattr__ = lazy_names(__name__, _HOMES)
