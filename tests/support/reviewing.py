"""Reading what `place` and `audit` write, and reviewing a placement without them."""

import numpy as np
import pandas as pd

from wsnlab.coverage.review import review_of_grid

_NAMES = dict.fromkeys(("id", "parent", "by", "from", "to"), str)


def own_shares(instance, placement, in_time=lambda: True):
    review = review_of_grid(instance, instance, placement, np.ones(len(placement), bool), in_time)
    return review.own_share[len(instance.static) :]


def written(result, name):
    """One of a result's tables, with its names as text."""
    (path,) = (path for path in result.files if path.name == name)
    return pd.read_csv(path, dtype=_NAMES)
