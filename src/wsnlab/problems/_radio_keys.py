"""The table `[problem.radio]`, which may also be given as `link`."""

from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    ValidationError,
    ValidatorFunctionWrapHandler,
    model_validator,
)

from wsnlab.coverage import LOG_DISTANCE, RADIO_MODELS
from wsnlab.schema import NotNegative, Number, Positive, SettingError, Table, folded, refusal

# The value of `link` that stands for the problem's own radio.
SAME_RADIO = "radio"
# In MHz. Outside these a frequency is taken to be in another unit.
_LOWEST, _HIGHEST = 20.0, 100_000.0
_HATA_FREQUENCIES = 150, 1500
_LOSS = Annotated[NotNegative, Field(le=1000)]


def _frequency(given: float) -> float:
    if given < _LOWEST:
        raise ValueError(f"is in MHz, and {given:g} looks like GHz. Did you mean {given * 1e3:g}?")
    if given > _HIGHEST:
        unit, size = ("Hz", 1e6) if given >= 1e6 * _LOWEST else ("kHz", 1e3)
        raise ValueError(
            f"is in MHz, and {given:,.10g} looks like {unit}. Did you mean {given / size:g}?"
        )
    return given


def _sensitivity(given: float) -> float:
    if given >= 0:
        hint = f" Did you mean {-given:g}?" if given else ""
        raise ValueError(f"is in dBm, and so negative for any receiver, not {given:g}.{hint}")
    return given


def _power(given: float) -> float:
    if given > 90:
        raise ValueError(f"is in dBm, and {given:g} would be over a megawatt. Is it in mW?")
    return given


def _model(name: Any) -> Any:
    """A model's name. A built-in's may be in any case, and with hyphens or underscores."""
    return next((each for each in RADIO_MODELS if folded(each) == folded(name)), name)


Power = Annotated[Number, Field(ge=-200), AfterValidator(_power)]


class RadioKeys(Table):
    """The table `[problem.radio]` is a link budget, which docs/reference/radio.md defines."""

    frequency: Annotated[Positive, AfterValidator(_frequency)]
    """The frequency in MHz, from 20 to 100 000. The wavelength λ is 299.8 / `frequency` metres."""
    power: Power
    """The power in dBm, with both antennas' gains and less any cables' losses."""
    sensitivity: Annotated[Number, Field(ge=-300), AfterValidator(_sensitivity)]
    """The weakest level that is received, in dBm."""
    model: Annotated[str, BeforeValidator(_model)] = LOG_DISTANCE
    """The loss by distance: "log-distance", "hata-urban", "hata-suburban", "hata-open", or a model
    of your own.
    """
    exponent: Annotated[Number, Field(ge=0.1, le=10)] = 2.0
    """For log-distance, whose loss is `reference` + 10 `exponent` log₁₀ d. The default is that of
    free space.
    """
    reference: Annotated[Number, Field(ge=-200, le=300)] | None = None
    """For log-distance: the loss at 1 m, in dB. By default it is that of free space, 20 log₁₀(4π /
    λ).
    """
    shadowing: Annotated[NotNegative, Field(le=50)] = 0.0
    """The standard deviation of real levels about the prediction, in dB."""
    reliability: Annotated[Number, Field(gt=0, lt=1)] = 0.9
    """The share of the places at the edge of coverage that must still work."""
    materials: dict[str, _LOSS] = Field(default_factory=dict)
    """The loss of a wall of each material in dB, as in `{ brick = 8, default = 5 }`."""

    @property
    def is_own(self) -> bool:
        """Whether the model is a user's."""
        return self.model not in RADIO_MODELS

    @property
    def needs_heights(self) -> bool:
        """Whether the loss depends on the antennas' heights even over flat ground."""
        return self.model != LOG_DISTANCE

    @model_validator(mode="after")
    def _fit_together(self) -> Self:
        if self.model != LOG_DISTANCE and (self.exponent != 2 or self.reference is not None):
            key = "exponent" if self.exponent != 2 else "reference"
            raise SettingError(f"means nothing for model = '{self.model}'", key)
        lowest, highest = _HATA_FREQUENCIES
        if self.needs_heights and not self.is_own and not lowest <= self.frequency <= highest:
            cause = (
                f"Hata's model holds from {lowest} to {highest} MHz, and not at "
                f"{self.frequency:g}. "
                'Use "log-distance", fitted by `wsnlab calibrate`'
            )
            raise SettingError(cause, "frequency")
        return self


def link_of(given: Any, as_length: ValidatorFunctionWrapHandler) -> Any:
    """The value of the key `link`: a length, a radio's table, or the word for the problem's own."""
    if folded(given) == SAME_RADIO:
        return SAME_RADIO
    if not isinstance(given, dict | RadioKeys):
        return as_length(given)
    try:
        return RadioKeys.model_validate(given)
    except ValidationError as error:
        key, cause = refusal(error)
        raise SettingError(cause, *key) from None


def link_as_written(link: Any) -> Any:
    """The value of the key `link`, as it would stand in a study file."""
    return link.model_dump(exclude_unset=True) if isinstance(link, RadioKeys) else link
