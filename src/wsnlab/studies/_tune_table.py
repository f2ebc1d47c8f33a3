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
    """`[tune]`: how many candidates (`trials`) are tried, on how many training `runs`.

    A `batch` of candidates is proposed together by the `sampler`, and the best is that with the
    best `target`. Every other key is an algorithm's label, with a table of `ranges`.
    """

    model_config = ConfigDict(extra="allow")
    trials: Annotated[Count, Field(le=100_000)] = 60
    runs: Annotated[Count, Field(le=10_000)] = 20
    batch: Annotated[Count, Field(le=100_000)] = 6
    sampler: Annotated[Sampler, BeforeValidator(folded)] = "tpe"
    target: Annotated[Target, BeforeValidator(folded)] = "score"
    per_scenario: StrictBool = False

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
