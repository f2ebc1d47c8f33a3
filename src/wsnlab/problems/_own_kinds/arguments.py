"""The keys of `[problem]` for a user's kind: the arguments of its class, after `rng`.

A kind is a type of problem, here one that the user wrote as a class. The values that a study gives
are checked against the arguments' annotations.
"""

import functools
import inspect
import typing
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, ConfigDict, PydanticUserError, TypeAdapter, ValidationError

from wsnlab._errors import PluginError
from wsnlab.plugins import describe
from wsnlab.problems._own_kinds.registration import UserKind
from wsnlab.schema import SettingError, folded, refusal

_CONFIG = ConfigDict(allow_inf_nan=False, arbitrary_types_allowed=True)
_NO_DEFAULT = inspect.Parameter.empty


@dataclass(frozen=True)
class Argument:
    """One argument of a user's class. `checker` holds a study's value to its annotation.

    If `text_is_a_path`, a value that is still text names a file too: a default, or one that is
    annotated `str | Path`.
    """

    name: str
    default: Any
    checker: TypeAdapter[Any]
    names_files: bool
    text_is_a_path: bool


@functools.lru_cache(maxsize=64)
def arguments_of(kind: UserKind) -> dict[str, Argument]:
    """The arguments of a kind's class, by their keys, which are in lower case."""
    try:
        _, *parameters = inspect.signature(kind.function).parameters.values()
        scope = getattr(kind.function.__init__, "__globals__", {})
        return {folded(p.name): _argument(p, scope) for p in parameters}
    except Exception as error:
        cause = f"has an annotation that cannot be used: {describe(error)}"
        raise PluginError(f"{kind.title} {cause}") from error


def checked_values(kind: UserKind, given: Mapping[str, Any]) -> dict[str, Any]:
    """The value of every argument by its name, from a study's keys. Raises `SettingError`."""
    values = {}
    for key, argument in arguments_of(kind).items():
        if key in given:
            try:
                values[argument.name] = argument.checker.validate_python(given[key])
            except ValidationError as error:
                within, cause = refusal(error)
                raise SettingError(cause, key, *within) from None
        elif argument.default is _NO_DEFAULT:
            raise SettingError("is missing", key)
        else:
            values[argument.name] = argument.default
        if argument.text_is_a_path:
            values[argument.name] = _as_paths(values[argument.name])
    return values


def _as_paths(value: Any) -> Any:
    if isinstance(value, list):
        return [_as_paths(one) for one in value]
    return Path(value) if isinstance(value, str) else value


def with_each_path(value: Any, replacement: Callable[[PurePath], Any]) -> Any:
    """A value with each path replaced, also inside lists and tables."""
    if isinstance(value, PurePath):
        return replacement(value)
    if type(value) in (list, tuple):
        return type(value)(with_each_path(one, replacement) for one in value)
    if type(value) is dict:
        return {key: with_each_path(one, replacement) for key, one in value.items()}
    return value


def _argument(parameter: inspect.Parameter, scope: dict[str, Any]) -> Argument:
    annotation, default = parameter.annotation, parameter.default
    if isinstance(annotation, str):  # as under `from __future__ import annotations`
        annotation = eval(annotation, scope)
    if annotation is parameter.empty:
        annotation = _annotation_for(default)
    checked = annotation
    if _mentions(annotation, np.ndarray):
        checked = Annotated[Any, BeforeValidator(_array)]
    elif not _mentions(annotation, bool) and any(_mentions(annotation, n) for n in (int, float)):
        checked = Annotated[annotation, BeforeValidator(_no_truth_value)]
    try:
        checker: TypeAdapter[Any] = TypeAdapter(checked, config=_CONFIG)
    except PydanticUserError:  # a dataclass or a model has settings of its own
        checker = TypeAdapter(checked)
    names_files = _mentions(annotation, PurePath)
    text_is_a_path = names_files and not _has_fixed_words(annotation)
    return Argument(parameter.name, default, checker, names_files, text_is_a_path)


def _annotation_for(default: Any) -> Any:
    """What an argument with no annotation takes. A default of 25 allows 25.5 too."""
    if isinstance(default, PurePath):
        return Path
    if isinstance(default, bool | float | str):
        return type(default)
    return int | float if isinstance(default, int) else Any


def _mentions(annotation: Any, wanted: type) -> bool:
    """Whether an annotation is that type, or is built from it as `list[Path] | None` is."""
    plain = typing.get_origin(annotation) or annotation
    if isinstance(plain, type) and issubclass(plain, wanted):
        return True
    return any(_mentions(part, wanted) for part in typing.get_args(annotation))


def _has_fixed_words(annotation: Any) -> bool:
    """Whether an annotation allows certain words, as `Literal["auto"] | Path` does."""
    if typing.get_origin(annotation) is typing.Literal:
        return True
    return any(map(_has_fixed_words, typing.get_args(annotation)))


def _no_truth_value(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"must be a number, not {value!r}")
    return value


def _array(value: Any) -> np.ndarray:
    try:
        array = np.array(value)
    except ValueError:
        raise ValueError("must be lists of numbers that are equally long") from None
    if array.dtype.kind not in "biuf":
        raise ValueError(f"must be numbers, not {value!r:.60}")
    return array
