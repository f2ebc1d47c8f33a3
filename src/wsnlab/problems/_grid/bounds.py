"""Which bound holds for a grid's setting, if any."""

import numpy as np

from wsnlab.coverage import COVERAGE, MOVEMENT, GridInstance
from wsnlab.referee import Bound


def bound_of(instance: GridInstance) -> Bound:
    """Movement is at least 0. Of other measures and a user's model, too little is known.

    Rules and fields of view only take coverage away, so a bound that ignores them holds.
    """
    from wsnlab.coverage.bound import upper_bound
    from wsnlab.coverage.siting import Siting

    given = instance.objective.weights if instance.objective else {COVERAGE: 1.0}
    weights = {name: weight for name, weight in given.items() if weight}
    share, movement = weights.pop(COVERAGE, 0.0), weights.pop(MOVEMENT, 0.0)
    if weights or share < 0 or movement > 0 or instance.sensing.own or instance.scene.tradeoff:
        return Bound(np.nan)
    if (
        instance.candidate_sites
        and not instance.uses_exact_area
        and (siting := Siting.of(instance))
    ):
        return Bound(share * siting.priced()[0])
    return Bound(np.nan if instance.demand else share * upper_bound(instance))
