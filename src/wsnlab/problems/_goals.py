"""The keys `objective` and `pareto`, by which a study says what it wants of a kind's measures."""

from typing import Annotated, Any

from pydantic import AfterValidator, Field, PlainValidator

from wsnlab.problems._keys import Keys, is_number
from wsnlab.schema import Number, SettingError


def _weights(given: dict[str, float]) -> dict[str, float]:
    if not any(given.values()):
        raise ValueError("needs a measure with a weight other than 0, as in { coverage = 1 }")
    return given


def _ranges(given: Any) -> dict[str, tuple[float, float]]:
    example = "{ coverage = [0, 1], movement = [1000, 0] }"
    if not isinstance(given, dict):
        raise ValueError(f"must give each measure its worst and best value, as in {example}")
    if len(given) not in (2, 3):
        raise ValueError(f"takes two or three measures, not {len(given)}, as in {example}")
    ranges = {}
    for name, ends in given.items():
        if name in ("point", "knee", "true_coverage"):
            raise SettingError("is a column of a front. Give the measure another name", name)
        if not (isinstance(ends, list | tuple) and len(ends) == 2 and all(map(is_number, ends))):
            raise SettingError(f"needs a range of two numbers, [worst, best], not {ends!r}", name)
        if abs(ends[1] - ends[0]) < 1e-100:
            cause = f"its worst and best value are both {ends[0]:g}, and must differ"
            raise SettingError(cause, name)
        ranges[str(name)] = float(ends[0]), float(ends[1])
    return ranges


class GoalKeys(Keys):
    """The keys of a kind whose score a study may replace, by a weighted sum or a trade-off."""

    objective: (
        Annotated[dict[str, Annotated[Number, Field(ge=-1e15, le=1e15)]], AfterValidator(_weights)]
        | None
    ) = None
    """A table of measures and their weights, whose sum replaces the score. See
    docs/how-to/change-the-objective.md.
    """
    pareto: Annotated[Any, PlainValidator(_ranges)] | None = None
    """In place of `objective`: two or three measures, each with its worst and its best value. See
    docs/how-to/find-trade-offs.md.
    """

    @property
    def weights(self) -> dict[str, float]:
        """The objective's weights, or each measure's slope in the mean of a trade-off."""
        ranges = self.pareto or {}
        slopes = {name: 1 / len(ranges) / (best - worst) for name, (worst, best) in ranges.items()}
        return slopes or self.objective or {}

    @property
    def goal(self) -> str:
        """The key that names the measures."""
        return "pareto" if self.pareto else "objective"

    def check_goal(self) -> None:
        """Raise `SettingError` if both keys are given."""
        if self.pareto and self.objective:
            raise SettingError("does not go with objective. Keep one of the two", "pareto")
