"""`[tune]`: how `wsnlab tune` searches, and over which ranges."""

from typing import Annotated, Any, Literal

from pydantic import (
    BeforeValidator,
    ConfigDict,
    Field,
    SerializerFunctionWrapHandler,
    StrictBool,
    model_serializer,
    model_validator,
)

from wsnlab.schema import Count, Table, folded

# What `wsnlab tune` calls its copy of the study, with the winners' parameters.
TUNED_FILE = "tuned.toml"
Sampler = Literal["tpe", "cmaes", "qmc", "random"]
Target = Literal["score", "anytime"]
# Put before each label, so that `[tune.batch]` is the ranges of the label "batch", and not the key.
# No label can start with it.
_LABEL_MARK = "\0"


class TuneTable(Table):
    """The table `[tune]` says how `wsnlab tune` searches for better parameters.

    A table `[tune.LABEL]` replaces the ranges that an algorithm declares. It gives each parameter
    either `{ low, high, log }` or a list of choices.
    """

    model_config = ConfigDict(extra="allow")
    trials: Annotated[Count, Field(le=100_000)] = 60
    """The number of candidate settings for each algorithm, which Optuna calls trials."""
    runs: Annotated[Count, Field(le=10_000)] = 20
    """The number of training instances of each scenario."""
    batch: Annotated[Count, Field(le=100_000)] = 6
    """The number of candidates that are proposed together. Raise it on a cluster."""
    sampler: Annotated[Sampler, BeforeValidator(folded)] = "tpe"
    """Which of Optuna's samplers proposes them: "tpe", "cmaes", "qmc" (Sobol) or "random"."""
    target: Annotated[Target, BeforeValidator(folded)] = "score"
    """What is tuned for: the final "score", or the "anytime" score, which also rewards getting
    there early.
    """
    per_scenario: StrictBool = False
    """Whether each scenario gets a setting of its own. Otherwise one setting is tuned for their
    mean.
    """

    @property
    def ranges(self) -> dict[str, Any]:
        """What stands under each key that is not one of the table's own, by that key."""
        return _unmarked(self.model_extra or {})

    @model_validator(mode="before")
    @classmethod
    def _mark_labels(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        return {
            f"{_LABEL_MARK}{key}" if isinstance(value, dict) else key: value
            for key, value in given.items()
        }

    @model_serializer(mode="wrap")
    def _unmark_labels(self, serialise: SerializerFunctionWrapHandler) -> dict[str, Any]:
        return _unmarked(serialise(self))


def _unmarked(table: dict[str, Any]) -> dict[str, Any]:
    return {key.removeprefix(_LABEL_MARK): value for key, value in table.items()}
