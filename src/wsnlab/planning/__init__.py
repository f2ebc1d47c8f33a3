"""One site, in this process, without Ray or MLflow: `place` and `score`."""

from wsnlab.planning._place import Placement, place, score

__all__ = ["Placement", "place", "score"]
