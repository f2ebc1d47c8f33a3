"""The base of every table in a study file."""

import unicodedata
from pathlib import Path
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)

from wsnlab._errors import suggestion

_CAUSES = {
    "missing": "is missing",
    "model_type": "must be a table",
    "dict_type": "must be a table",
    "tuple_type": "must be a list",
    "too_short": "has too few entries",
    "too_long": "has too many entries",
}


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


def listed(value: Any) -> Any:
    """One name or table may stand for a list of one."""
    return [value] if isinstance(value, dict | str) else value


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


def refusal(error: ValidationError) -> tuple[tuple[str | int, ...], str]:
    """The key and the cause of the first thing that a schema refused."""
    first = error.errors()[0]
    key, cause = first["loc"], first.get("ctx", {}).get("error")
    if isinstance(cause, Exception):
        return (*key, *getattr(cause, "key", ())), str(cause)
    wording = f"{first['msg'].replace('Input should', 'must')}, not {first['input']!r}"
    return key, _CAUSES.get(first["type"], wording)
