"""The base of every table in a study file."""

import unicodedata
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from wsnlab._errors import suggestion


class SettingError(ValueError):
    """A bad value. `key` leads to it from the table that raised this."""

    def __init__(self, cause: str, *key: str | int) -> None:
        super().__init__(cause)
        self.key = key


def _one_line(text: str) -> str:
    if not text.strip() or any(unicodedata.category(letter) == "Cc" for letter in text):
        raise ValueError("must be one line of text")
    return text


def _number(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"must be a number, not {value!r}")
    return value


def _path(value: Any) -> Any:
    return str(value) if isinstance(value, Path) else value


def folded(word: Any) -> Any:
    """Keys and fixed words are read in any letter case."""
    return word.strip().lower() if isinstance(word, str) else word


Label = Annotated[str, Field(max_length=200), AfterValidator(_one_line)]
File = Annotated[str, BeforeValidator(_path)]
Whole = Annotated[int, BeforeValidator(_number)]
Number = Annotated[float, BeforeValidator(_number)]
Positive = Annotated[Number, Field(gt=0)]
NotNegative = Annotated[Number, Field(ge=0)]
Count = Annotated[Whole, Field(ge=1, le=10**15)]


class Table(BaseModel):
    """Frozen, with no infinite number and no unknown key."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        table = {}
        for key, value in given.items():
            known = folded(key) in cls.model_fields
            if not known and cls.model_config.get("extra") == "forbid":
                raise SettingError(f"unknown key. {suggestion(key, cls.model_fields)}", key)
            if known and folded(key) in table:
                raise SettingError("is given twice", key)
            table[folded(key) if known else key] = value
        return table
