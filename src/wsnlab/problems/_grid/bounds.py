"""Choosing the upper bound that holds for an instance on a grid, if any does."""

import numpy as np

from wsnlab.coverage import COVERAGE, MOVEMENT, GridInstance, Purchase
from wsnlab.search import Bound


def bound_of(instance: GridInstance) -> Bound:
    """An upper bound on an instance's score, which is NaN if none is known.

    It is the bound on the coverage times its weight in the objective. A penalty on movement can
    only lower a score, and rules and fields of view only take coverage away, so all three are
    ignored. Too little is known of other measures, a user's model, a trade-off, or
    a purchase on open ground.
    """
    from wsnlab.coverage.bound import upper_bound
    from wsnlab.coverage.siting import Siting
    from wsnlab.selection import bound_on_merit

    if instance.has_shapes or instance.ground.standing.spots:
        return Bound(np.nan)  # a bound would hold only for the samples, or for the spots
    if isinstance(instance, Purchase):
        siting = Siting.of(instance) if instance.candidate_sites else None
        if not (siting and siting.exhaustive):
            return Bound(np.nan)
        return Bound(float(instance.scores(np.array(bound_on_merit(siting.problem)))))
    given = instance.objective.weights if instance.objective else {COVERAGE: 1.0}
    weights = {name: weight for name, weight in given.items() if weight}
    coverage_weight, movement_weight = weights.pop(COVERAGE, 0.0), weights.pop(MOVEMENT, 0.0)
    if (
        weights
        or coverage_weight < 0
        or movement_weight > 0
        or instance.sensing.own
        or instance.scene.tradeoff
    ):
        return Bound(np.nan)
    if (
        instance.candidate_sites
        and not instance.uses_exact_area
        and (siting := Siting.of(instance))
        and siting.exhaustive
    ):
        return Bound(coverage_weight * bound_on_merit(siting.problem))
    has_no_stamps = instance.demand or instance.sensing.traced_radio
    return Bound(np.nan if has_no_stamps else coverage_weight * upper_bound(instance))
