"""Whether two trials of one identity came to the same, though perhaps on different machines."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from wsnlab.studies import Trial

# Another processor or library may round the last digits of a sum differently.
TOLERANCE = 1e-9


def disagreement(one: Trial, other: Trial) -> str:
    """The first difference, as in "the score is 0.91 and 0.93". It is empty if the trials agree.

    Times, notes and logs do not count, since they need not repeat. Nor do the words of a failure.
    """
    if one.error and other.error:
        return ""
    if one.error or other.error:
        return f"it {_ending(one)} and {_ending(other)}"
    for name, first, second in _numbers(one, other):
        if not _close(first, second):
            return f"{name} is {first:.12g} and {second:.12g}"
    for name, first, second in _arrays(one, other):
        if not _close(first, second):
            return f"{name} differs"
    return ""


def _ending(trial: Trial) -> str:
    return f"fails ({trial.error})" if trial.error else f"scores {trial.score:.12g}"


def _numbers(one: Trial, other: Trial) -> Iterator[tuple[str, float, float]]:
    """The numbers to compare. An older store lacks some, so those count only if both have them."""
    yield "the score", one.score, other.score
    yield "the violation", one.violation or 0.0, other.violation or 0.0
    yield "the number of evaluations", one.evaluations, other.evaluations
    optional = {
        "the initial score": (one.initial, other.initial),
        "the fine score": (one.fine_score, other.fine_score),
        "the true score": (one.true_score, other.true_score),
    }
    for name, value in one.measures.items():
        optional[f"the measure {name}"] = value, other.measures.get(name, np.nan)
    for name, (first, second) in optional.items():
        if not (np.isnan(first) or np.isnan(second)):
            yield name, first, second


def _arrays(one: Trial, other: Trial) -> Iterator[tuple[str, Any, Any]]:
    if one.placement is not None and other.placement is not None:
        yield "the solution", one.placement, other.placement
    if one.curve and other.curve:
        yield "the curve", one.curve.best, other.curve.best
    if one.front and other.front:
        yield "the front", one.front.values, other.front.values


def _close(first: Any, second: Any) -> bool:
    if np.shape(first) != np.shape(second):
        return False
    return np.allclose(first, second, rtol=TOLERANCE, atol=TOLERANCE**2, equal_nan=True)
