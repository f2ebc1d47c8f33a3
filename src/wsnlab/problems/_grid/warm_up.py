"""Small instances that run the same compiled code as a scenario."""

import functools
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wsnlab.coverage import (
    COVERAGE,
    MOVEMENT,
    CandidateSites,
    Extras,
    GridInstance,
    Ground,
    Objective,
    Rules,
)
from wsnlab.referee import Tradeoff


class Kernels(NamedTuple):
    """What decides the code that a search runs. A user's model is "probabilistic".

    A scenario is `fenced` if it has forbidden ground and is judged by the true area. The kernels
    of rules and of sight are not warmed up: they are compiled when a referee is made, which is
    before its clock starts.
    """

    model: str
    weighted: bool
    objective: bool
    uses_exact_area: bool = False
    fenced: bool = False
    intricate: bool = False
    candidate_sites: bool = False
    traded: bool = False


@functools.cache
def warm_up_instance(
    small_instance: Callable[[int, str, bool], GridInstance], kernels: Kernels
) -> GridInstance:
    small = small_instance(0, kernels.model, kernels.weighted)
    tradeoff = Tradeoff.of({COVERAGE: (0, 1), MOVEMENT: (1e3, 0)}) if kernels.traded else None
    objective = Objective({MOVEMENT: -1.0}, {}, np.zeros((small.sensors, 2)), tradeoff)
    ground, extras = small.ground, Extras()
    if not (kernels.fenced or kernels.weighted or small.relief):
        ground = Ground(ground.width, ground.height)
    if kernels.intricate:
        traits = small.mobile_sensors.traits.copy()
        traits[0, 0] *= 0.9
        extras = Extras(mobile_sensors=replace(small.mobile_sensors, traits=traits))
    parts = ground, small.sensing, small.static, small.sensors, small.relief
    small = GridInstance(
        *parts, objective if kernels.objective else None, extras, kernels.uses_exact_area
    )
    return with_candidate_sites(small) if kernels.candidate_sites else small


def with_candidate_sites(small: GridInstance) -> GridInstance:
    """A small instance, with some candidate sites added."""
    xy = np.random.default_rng(0).random((60, 2)) * small.scene.top[:2]
    extras = small.extras._replace(rules=Rules(one_each=True), candidate_sites=CandidateSites(xy))
    return replace(small, extras=extras)
