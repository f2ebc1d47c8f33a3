"""The table `[problem.radio]`, which may also be given as `link`. docs/radio.md describes it."""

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
    """A link budget. The frequency is in MHz, levels are in dBm, and losses in dB."""

    frequency: Annotated[Positive, AfterValidator(_frequency)]
    power: Power
    sensitivity: Annotated[Number, Field(ge=-300), AfterValidator(_sensitivity)]
    model: Annotated[str, BeforeValidator(_model)] = LOG_DISTANCE
    exponent: Annotated[Number, Field(ge=0.1, le=10)] = 2.0
    reference: Annotated[Number, Field(ge=-200, le=300)] | None = None
    shadowing: Annotated[NotNegative, Field(le=50)] = 0.0
    reliability: Annotated[Number, Field(gt=0, lt=1)] = 0.9
    materials: dict[str, _LOSS] = Field(default_factory=dict)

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
