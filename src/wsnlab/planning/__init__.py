"""One site, on this machine, without Ray or MLflow: `place` and `score`."""

from wsnlab.planning._place import Interrupted, Placement, place, score

__all__ = ["Interrupted", "Placement", "place", "score"]
