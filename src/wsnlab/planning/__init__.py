"""One site, on this machine, without Ray or MLflow: `place` and `score`."""

from wsnlab.planning._place import Interrupted, Placement, account_of, place, place_since, score

__all__ = ["Interrupted", "Placement", "account_of", "place", "place_since", "score"]
