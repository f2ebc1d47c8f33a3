"""One object of a user's kind, as the referee sees it.

A kind is a type of problem, here one that the user wrote as a class. The referee scores and counts
what an algorithm offers, through a kernel that gives each vector's fitness. A higher fitness is
better, so the score changes sign where a lower one is better.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NoReturn

import numpy as np

from wsnlab.plugins import seed_numba, seeded_globals
from wsnlab.problems._own_kinds.decoding import Decoder
from wsnlab.problems._own_kinds.kernels import compiled_kernel, plain_kernel, tradeoff_kernel
from wsnlab.problems._own_kinds.methods import OWN_SCORE, KindObject, Values
from wsnlab.problems._own_kinds.registration import UserKind
from wsnlab.search import Assessment, Instance, Kernel, Scene, Tradeoff, infeasible_fitness


@dataclass(frozen=True)
class Goal:
    """What takes the place of a kind's own score, if anything: weights or a trade-off.

    `measures` are the names that the kind's measures must have, if they are known.
    """

    weights: Mapping[str, float] = field(default_factory=dict)
    tradeoff: Tradeoff | None = None
    measures: Sequence[str] | None = None


class OwnInstance(Instance):
    """A placement is one column, with the values of all the variables in sequence."""

    runs_plugins = True

    def __init__(self, kind: UserKind, keys: Mapping[str, Any], seed: int, goal: Goal) -> None:
        self._rng, self._goal = np.random.default_rng(seed), goal
        seed_numba(seed)
        with seeded_globals(seed):
            self.object = KindObject(kind, self._rng, keys)
        self._state_of_rng = self._rng.bit_generator.state
        self._sign = 1 if goal.weights or kind.better == "higher" else -1
        self.scene = Scene.of(self.object.variables, tradeoff=goal.tradeoff)
        self._decoder = Decoder.of(self.scene.encoding)
        self._decoded = self._decoder.views(self.scene.encoding)
        names = ["score", "constraints"] if self.object.has("constraints") else ["score"]
        self._routines = {name: self.object.routine(name, self._decoded) for name in names}

    @property
    def footprint(self) -> int:
        return 64 * self.scene.dimension + self.object.footprint

    def kernel(self) -> Kernel:
        # Trials share the object. If its score draws from `rng`, each must meet the same draws.
        self._rng.bit_generator.state = self._state_of_rng
        if tradeoff := self._goal.tradeoff:
            return tradeoff_kernel(self._decoder, len(tradeoff.names), self._traded_fitness)
        score = self._routines["score"]
        if score and all(self._routines.values()) and not self._goal.weights:
            constraints = self._routines.get("constraints")
            return compiled_kernel(self._decoder, score, constraints, self._sign, self._explain)
        return plain_kernel(self._decoder, self._plain_fitness)

    def placement(self, candidate: np.ndarray) -> np.ndarray:
        encoding = self.scene.encoding
        return encoding.joined(encoding.decode(candidate))[:, None]

    def solution(self, placement: np.ndarray) -> dict[str, np.ndarray]:
        """A placement as the array of each variable."""
        return self.scene.encoding.split(placement)

    def score(self, placement: np.ndarray) -> float:
        return self._score(self.solution(placement))

    def violation(self, placement: np.ndarray) -> float:
        return self.object.violation(self.solution(placement))

    def measures_of(self, placement: np.ndarray) -> dict[str, float]:
        return self._measures(self.solution(placement))

    def assess(self, placement: np.ndarray) -> Assessment:
        return Assessment(
            self.score(placement),
            measures=self.measures_of(placement),
            violation=self.violation(placement),
        )

    def fitness(self, score: float) -> float:
        return self._sign * score

    def scores(self, fitnesses: np.ndarray) -> np.ndarray:
        return self._sign * fitnesses

    def _score(self, values: Values) -> float:
        weights, tradeoff = self._goal.weights, self._goal.tradeoff
        if not weights:
            return self.object.score(values)
        measures = self._measures(values)
        if tradeoff:
            return tradeoff.mean(measures)
        return float(sum(weights[name] * measures[name] for name in sorted(weights)))

    def _measures(self, values: Values) -> dict[str, float]:
        measures, expected = self.object.measures(values), self._goal.measures
        if expected is not None and measures.keys() != set(expected):
            raise self.object.error(
                f"must always give the same measures, but gave {list(expected)} and then "
                f"{list(measures)}"
            )
        if OWN_SCORE in self._goal.weights:
            measures[OWN_SCORE] = self.object.score(values)
        return measures

    def _plain_fitness(self) -> float:
        score, violation = self._score(self._decoded), self.object.violation(self._decoded)
        return infeasible_fitness(violation) if violation else self._sign * score

    def _traded_fitness(self, scaled: np.ndarray) -> float:
        tradeoff, measures = self._goal.tradeoff, self._measures(self._decoded)
        assert tradeoff
        if violation := self.object.violation(self._decoded):
            return infeasible_fitness(violation)
        scaled[:] = tradeoff.scaled(np.array([measures[name] for name in tradeoff.names]))
        return float(scaled.clip(0, 1).mean())

    def _explain(self, candidate: np.ndarray) -> NoReturn:
        """Raise the error for a vector on which compiled code failed, by asking again in Python."""
        self.assess(self.placement(candidate))
        raise self.object.error("raised or gave NaN in compiled code, but not when asked again")
