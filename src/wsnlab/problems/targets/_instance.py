"""One random instance of the `targets` problem: cover every target with the least total travel.

With links, a target is covered only by a sensor that has a path to a sink.

A *plan* has the position at which each sensor ends. A general optimiser searches random keys, one
for each target, which a compiled scorer, the *kernel*, decodes into a plan.
"""

import functools
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from wsnlab.coverage import Links, MeasureFunction, Surroundings
from wsnlab.problems.targets._kernel import keys_kernel
from wsnlab.problems.targets._relay_kernel import relay_kernel
from wsnlab.problems.targets.geometry import TOLERANCE, covers, distances, reaching_a_sink
from wsnlab.search import (
    ENDLESS,
    Budget,
    Evaluator,
    Instance,
    Kernel,
    NoPlanError,
    Permutation,
    Scene,
    infeasible_fitness,
)

# The solver's time for a bound, or for a proof that no plan exists.
BOUND_SECONDS = 60.0
NO_PLAN_EXISTS = "no plan exists: these sensors cannot cover every target"
NO_PLAN_FOUND = "no plan found: the algorithm left a target uncovered"


class TargetsInstance(Instance):
    """The variable is an order of the targets, and a placement is where each sensor ends."""

    def __init__(
        self,
        start: np.ndarray,
        targets: np.ndarray,
        radius: float,
        constraints: Sequence[MeasureFunction] = (),
        field: tuple[float, float] = (1.0, 1.0),
        link: float = 0.0,
        sinks: np.ndarray | None = None,
    ) -> None:
        """`start` has the sensors' positions. `field` is the width and height, for constraints."""
        order = {"order": Permutation(len(targets))}
        self.scene = Scene.of(order, radius=radius, start=start, targets=targets)
        if sinks is not None:
            self.scene = replace(self.scene, link=link, sinks=sinks)
        self.runs_plugins = bool(constraints)
        self._constraints = constraints
        self._field = field
        self._geometry = start, targets, radius

    @property
    def footprint(self) -> int:
        return 4 * len(self.scene.start) * len(self.scene.targets)

    def kernel(self) -> Kernel:
        """The compiled kernel, wrapped in a Python one if there are constraints to check."""
        kernel, plan = self._decoder()
        if not self._constraints:
            return kernel
        decoder = Evaluator.of(kernel, self.scene, Budget(ENDLESS), seed=0)

        def fitness(candidate: np.ndarray) -> float:
            found = decoder.evaluate(candidate)
            # A plan that leaves a target uncovered is worse than any that covers them all.
            violation = self.violation(plan) if found else math.inf
            return infeasible_fitness(violation) if violation else found

        return Kernel.plain(fitness, self.scene.dimension)

    def placement(self, candidate: np.ndarray) -> np.ndarray:
        """The plan that these random keys decode to."""
        kernel, plan = self._decoder()
        Evaluator.of(kernel, self.scene, Budget(1), seed=0).evaluate(candidate)
        return plan

    def violation(self, placement: np.ndarray) -> float:
        return sum(c.excess(placement, self._surroundings) for c in self._constraints)

    def valid(self, placement: np.ndarray) -> bool:
        """Whether the plan covers every target."""
        linked = placement[self.linked(placement)]
        return bool(covers(linked, self.scene.targets, self.scene.radius).any(axis=0).all())

    def linked(self, placement: np.ndarray) -> np.ndarray:
        """Which sensors have a path to a sink. Without links, all count as if they had."""
        if not self.scene.link:
            return np.ones(len(placement), bool)
        return reaching_a_sink(placement, self.scene.sinks, self.scene.link)

    @functools.cached_property
    def why_impossible(self) -> str | None:
        scene = self.scene
        if not scene.link:
            return None
        gaps = distances(scene.targets, scene.sinks).min(axis=1)
        hops = math.ceil((gaps.max() - scene.radius - TOLERANCE) / (scene.link + TOLERANCE))
        if hops <= len(scene.start):
            return None
        return (
            f"no plan exists: target {gaps.argmax() + 1} is {gaps.max():,.4g} m from the nearest "
            f"sink, which takes a chain of {hops:,} sensors, and there are {len(scene.start):,}"
        )

    def score(self, placement: np.ndarray) -> float:
        """The total travel in metres. Raises `NoPlanError` if a target is left uncovered."""
        if not self.valid(placement):
            if self._has_too_few_sensors:
                raise NoPlanError(NO_PLAN_EXISTS)
            or_cut_off = ", or with no path to a sink" if self.scene.link else ""
            raise NoPlanError(NO_PLAN_FOUND + or_cut_off)
        return float(np.hypot(*(placement - self.scene.start).T).sum())

    def fitness(self, score: float) -> float:
        return 1 / (1 + score)

    def scores(self, fitnesses: np.ndarray) -> np.ndarray:
        return 1 / np.where(fitnesses > 0, fitnesses, np.nan) - 1

    def _decoder(self) -> tuple[Kernel, np.ndarray]:
        """A new kernel for random keys, and the array in which it leaves the last plan."""
        if self.scene.link:
            return relay_kernel(*self._geometry, self.scene.link, self.scene.sinks)
        return keys_kernel(*self._geometry, self._by_distance)

    @functools.cached_property
    def _surroundings(self) -> Surroundings:
        links = Links(self.scene.link + TOLERANCE) if self.scene.link else None
        return Surroundings.of(replace(self.scene, top=self._field), self.scene.start, links)

    @functools.cached_property
    def _by_distance(self) -> np.ndarray:
        """For each target, the sensors from the nearest to the furthest."""
        gaps = distances(self.scene.targets, self.scene.start)
        return np.argsort(gaps, axis=1, kind="stable").astype(np.int32)

    @functools.cached_property
    def _has_too_few_sensors(self) -> bool:
        """Whether it is proven that there are too few sensors, wherever they go."""
        from wsnlab.problems.targets.optimum import too_few

        start, targets, radius = self._geometry
        return too_few(len(start), targets, radius, BOUND_SECONDS)
