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

# Our wording for some of pydantic's types of error.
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
    """Refuse text that is blank, or has a control character such as a line break."""
    if not text.strip() or any(unicodedata.category(letter) == "Cc" for letter in text):
        raise ValueError("must be one line of text")
    return text


def _not_boolean(value: Any) -> Any:
    """Refuse true and false, which pydantic would take for 1 and 0."""
    if isinstance(value, bool):
        raise ValueError(f"must be a number, not {value!r}")
    return value


def _at_most_all(share: float) -> float:
    """Refuse a share above 1, which is most likely a percentage."""
    if share > 1:
        hint = f" It is a share, so for {share:g}% give {share / 100:g}" if share <= 100 else ""
        raise ValueError(f"must be less than or equal to 1, not {share:g}.{hint}")
    return share


def _path_as_text(value: Any) -> Any:
    return str(value) if isinstance(value, Path) else value


def folded(word: Any) -> Any:
    """A word stripped and in lower case, since keys and fixed words are read in any case.

    What is not text is returned as it is.
    """
    return word.strip().lower() if isinstance(word, str) else word


def listed(value: Any) -> Any:
    """A lone name or table as a list of one. Anything else is returned as it is."""
    return [value] if isinstance(value, dict | str) else value


Label = Annotated[str, Field(max_length=200), AfterValidator(_one_line)]
File = Annotated[str, BeforeValidator(_path_as_text)]
Whole = Annotated[int, BeforeValidator(_not_boolean)]
Number = Annotated[float, BeforeValidator(_not_boolean)]
Positive = Annotated[Number, Field(gt=0)]
Share = Annotated[Positive, AfterValidator(_at_most_all)]
NotNegative = Annotated[Number, Field(ge=0)]
Count = Annotated[Whole, Field(ge=1, le=10**15)]


class Table(BaseModel):
    """A table of a study file. It is frozen, and takes no infinite number and no unknown key."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        """Put the known keys into lower case, and refuse unknown or repeated ones."""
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
