"""Small *warm-up* instances that run the same compiled code as a scenario.

Numba compiles a function when it is first called. A brief search on a warm-up instance has that
happen before any trial, so that no trial's time includes it.
"""

import functools
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wsnlab.coverage import (
    COVERAGE,
    MOVEMENT,
    CandidateSites,
    Catalogue,
    Extras,
    GridInstance,
    Ground,
    Objective,
    Purchase,
    Rules,
)
from wsnlab.search import Tradeoff


class KernelFeatures(NamedTuple):
    """The features of a scenario that decide which compiled code its search runs.

    The code for links, spacing and lines of sight is not warmed up: it is compiled when a trial's
    evaluator is made, which is before its clock starts.

    Attributes:
        model: The sensing model. A user's model counts as "probabilistic".
        weighted: Cells differ in weight.
        objective: There is an objective or a constraint.
        exact_with_forbidden_ground: It has forbidden ground, and is judged by the true area.
        beyond_equal_discs: As `Scene.beyond_equal_discs`.
        tradeoff: The search is for a Pareto front.
    """

    model: str
    weighted: bool
    objective: bool
    uses_exact_area: bool = False
    exact_with_forbidden_ground: bool = False
    beyond_equal_discs: bool = False
    candidate_sites: bool = False
    tradeoff: bool = False


@functools.cache
def warm_up_instance(
    small_instance: Callable[[int, str, bool], GridInstance], features: KernelFeatures
) -> GridInstance:
    """A small instance that has these features. It is made once for each set of them.

    It is adapted from `small_instance(seed, model, weighted)`, which the kind of problem provides.
    """
    small = small_instance(0, features.model, features.weighted)
    tradeoff = Tradeoff.of({COVERAGE: (0, 1), MOVEMENT: (1e3, 0)}) if features.tradeoff else None
    objective = Objective({MOVEMENT: -1.0}, {}, np.zeros((small.sensors, 2)), tradeoff)
    ground = small.ground
    extras = Extras()
    if not (features.exact_with_forbidden_ground or features.weighted or small.relief):
        ground = Ground(ground.width, ground.height)
    if features.beyond_equal_discs:
        # One sensor with another radius makes the discs unequal.
        traits = small.mobile_sensors.traits.copy()
        traits[0, 0] *= 0.9
        extras = Extras(mobile_sensors=replace(small.mobile_sensors, traits=traits))
    parts = ground, small.sensing, small.static, small.sensors, small.relief
    small = GridInstance(
        *parts, objective if features.objective else None, extras, features.uses_exact_area
    )
    return with_candidate_sites(small) if features.candidate_sites else small


@functools.cache
def small_purchase(small: GridInstance) -> Purchase:
    """A small instance in which the sensors are bought, for less than all of them would cost."""
    sites = len(small.candidate_sites.xy) if small.candidate_sites else 0
    unlimited = np.full(1, np.inf)
    site_terms = np.zeros(sites), np.full(sites, np.inf)
    catalogue = Catalogue(("",), np.ones(1), unlimited, unlimited, *site_terms, spend=3.0)
    extras = small.extras._replace(rules=small.rules or Rules(), catalogue=catalogue)
    parts = small.ground, small.sensing, small.static, small.sensors, small.relief
    return Purchase(*parts, extras=extras)


def with_candidate_sites(small: GridInstance) -> GridInstance:
    """A small instance, with some candidate sites added."""
    xy = np.random.default_rng(0).random((60, 2)) * small.scene.top[:2]
    extras = small.extras._replace(
        rules=Rules(one_per_site=True), candidate_sites=CandidateSites(xy)
    )
    return replace(small, extras=extras)
