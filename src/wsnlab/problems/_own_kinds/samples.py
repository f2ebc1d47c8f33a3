"""Small kinds of our own, written as a user's are. Algorithms are compiled and checked on them."""

import functools

import numpy as np

from wsnlab.problems._own_kinds.instance import Goal, OwnInstance
from wsnlab.problems._own_kinds.registration import UserKind
from wsnlab.search import Binary, Integer, Permutation, Real, Tradeoff


class AllTypes:
    """Come near a hidden solution with every type of variable, with at most half the bits set."""

    def __init__(self, rng: np.random.Generator) -> None:
        self.variables = {
            "reals": Real(4, -1, 1),
            "levels": Integer(4, 0, 9),
            "bits": Binary(8),
            "order": Permutation(6),
        }
        self.hidden = rng.uniform(-1, 1, 4), rng.integers(0, 10, 4), rng.random(8) < 0.6

    def measures(self, reals: np.ndarray, levels: np.ndarray) -> dict[str, float]:
        return {
            "distance": float(np.square(reals - self.hidden[0]).sum()),
            "miscount": float(np.abs(levels - self.hidden[1]).mean()),
        }

    def score(
        self, reals: np.ndarray, levels: np.ndarray, bits: np.ndarray, order: np.ndarray
    ) -> float:
        wrong = (bits != self.hidden[2]).mean() + np.abs(np.diff(order)).mean()
        return sum(self.measures(reals, levels).values()) + float(wrong)

    def constraints(self, bits: np.ndarray) -> dict[str, int]:
        return {"bits": bits.sum() - 4}


class Knapsack:
    """Take the items that are worth most, up to a weight."""

    def __init__(self, rng: np.random.Generator) -> None:
        self.worth, self.weight = rng.random((2, 30))
        self.variables = {"taken": Binary(30)}

    def score(self, taken: np.ndarray) -> float:
        return float(self.worth[taken].sum())

    def constraints(self, taken: np.ndarray) -> dict[str, float]:
        return {"excess": self.weight[taken].sum() - 6}


_MIXED = UserKind(name="mixed", function=AllTypes, revision=1, better="lower")
_KNAPSACK = UserKind(name="knapsack", function=Knapsack, revision=1, better="higher")


def mixed_sample(seed: int, traded: bool = False) -> OwnInstance:
    """An instance with every type of variable, and if it is `traded` with a trade-off."""
    goal = Goal()
    if traded:
        tradeoff = Tradeoff.of({"distance": (8, 0), "miscount": (9, 0)})
        goal = Goal(dict.fromkeys(tradeoff.names, -1.0), tradeoff)
    return OwnInstance(_MIXED, {}, seed, goal)


def binary_sample(seed: int) -> OwnInstance:
    """An instance with nothing but bits."""
    return OwnInstance(_KNAPSACK, {}, seed, Goal())


@functools.cache
def warm_up_sample(binary: bool, traded: bool) -> OwnInstance:
    """The sample that runs the same compiled code as a user's kind of that description."""
    return binary_sample(0) if binary and not traded else mixed_sample(0, traded)
