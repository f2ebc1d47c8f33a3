"""The keys of a problem on a grid."""

from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from wsnlab._limits import MAX_SENSORS
from wsnlab.coverage import MODELS
from wsnlab.problems._keys import AS_WRITTEN, FileKey, Keys, count_or_file
from wsnlab.problems._own import MEASURES
from wsnlab.schema import NotNegative, Number, Positive, SettingError, Table, folded

KEYS_OF_MODEL = {
    "binary": set(),
    "probabilistic": {"uncertainty", "threshold", "lambda1", "lambda2", "beta1", "beta2"},
    "sigmoid": {"steepness"},
}
KEYS_OF_OWN_MODEL = {"threshold"}


def _model(name: Any) -> Any:
    return folded(name) if folded(name) in MODELS else name


def _weights(given: dict[str, float]) -> dict[str, float]:
    weights = {}
    for key, weight in given.items():
        if (name := folded(key) if folded(key) in MEASURES else key) in weights:
            raise SettingError("is given twice", key)
        weights[name] = weight
    if not any(weights.values()):
        raise ValueError("needs a measure with a weight other than 0, as in { coverage = 1 }")
    return weights


class Circle(Table):
    """An obstacle or a preferred area."""

    x: Number
    y: Number
    radius: Positive
    weight: Positive = 1.0


class GridKeys(Keys):
    cell: Positive | None = None
    static: Annotated[int | str, count_or_file(0, MAX_SENSORS), AS_WRITTEN] = 0

    model: Annotated[str, BeforeValidator(_model)] = "binary"
    uncertainty: NotNegative | None = None
    threshold: Annotated[Positive, Field(le=1)] | None = None
    lambda1: Positive = 1.0
    lambda2: Number = 0.0
    beta1: NotNegative = 1.0
    beta2: NotNegative = 0.5
    steepness: Positive = 1.0

    boundary: FileKey | None = None
    obstacles: FileKey | None = None
    obstacle: tuple[Circle, ...] = ()
    preferred: tuple[Circle, ...] = ()

    objective: (
        Annotated[dict[str, Annotated[Number, Field(ge=-1e15, le=1e15)]], AfterValidator(_weights)]
        | None
    ) = None

    @property
    def sensing_keys(self) -> set[str]:
        """The keys that its sensing model reads."""
        return KEYS_OF_MODEL.get(self.model, KEYS_OF_OWN_MODEL)
