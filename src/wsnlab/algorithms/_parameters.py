"""A parameter is declared once. Validation, help, docs and the search space derive from it."""

import enum
import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from wsnlab._errors import suggestion
from wsnlab.plugins import Declared

Value = bool | int | float | str
_TYPES_BY_NAME: dict[str, type] = {kind.__name__: kind for kind in (bool, int, float, str)}
_TYPES_IN_WORDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}


@dataclass(frozen=True, eq=False)
class Parameter(Declared):
    """One parameter of an algorithm. `param` describes the fields that its author gives.

    Attributes:
        kind: The type of its values: bool, int, float or str.
        members: For a parameter annotated with an enum, the member that each choice stands for.
        revision: For a built-in: it is raised, instead of the algorithm's own, after a change that
            alters no search in which this parameter has its default.
    """

    default: Value
    valid: tuple[float, float] | None = None
    tune: tuple[Value, ...] | None = None
    log: bool = False
    choices: tuple[Value, ...] | None = None
    when: Mapping[str, tuple[Any, ...]] = field(default_factory=dict)
    doc: str = ""
    kind: type = float
    members: Mapping[Value, Any] = field(default_factory=dict)
    revision: int = 1

    @property
    def categorical(self) -> bool:
        """Whether its values are separate choices, rather than a range of numbers."""
        return self.choices is not None or self.kind in (bool, str)

    def checked(self, value: object) -> Value:
        """The value in the parameter's own type. Raises `ValueError` with the cause."""
        if isinstance(value, str) and self.choices and value not in self.choices:
            raise ValueError(f"'{value}' is unknown. {suggestion(value, map(str, self.choices))}")
        if type(value) is int and self.kind is float:
            value = float(value)
        if isinstance(value, float) and self.kind is int and value.is_integer():
            value = int(value)
        if not isinstance(value, Value) or type(value) is not self.kind:
            raise ValueError(f"must be {_TYPES_IN_WORDS[self.kind]}, not {value!r}")
        if self.choices and value not in self.choices:
            raise ValueError(f"must be one of {list(self.choices)}, not {value!r}")
        if isinstance(value, int | float):
            if not abs(value) < (2**63 if self.kind is int else math.inf):
                raise ValueError(f"must be finite and of a sensible size, not {value}")
            if self.valid and not self.valid[0] <= value <= self.valid[1]:
                raise ValueError(f"must be {self.allowed}, not {value}")
        return value

    @property
    def allowed(self) -> str:
        """The valid values, in words."""
        if self.choices:
            return ", ".join(map(str, self.choices))
        if not self.valid:
            return _TYPES_IN_WORDS[self.kind]
        low, high = self.valid
        return f"at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"

    @property
    def tuned(self) -> str:
        """The range that tuning searches, in words."""
        if not self.tune or self.categorical:
            return ", ".join(map(str, self.tune or ()))
        return f"{self.tune[0]:g} to {self.tune[1]:g}{', log' if self.log else ''}"


def param(
    default: Value,
    *,
    valid: tuple[float, float] | None = None,
    tune: Sequence[Value] | None = None,
    log: bool = False,
    choices: Sequence[Value] | None = None,
    when: Mapping[str, Value | Sequence[Value]] | None = None,
    doc: str = "",
) -> Any:
    """Declare a parameter, as the default of an algorithm's argument.

    Args:
        default: Its value unless the study sets another: a number, text, or true or false. The
            argument's annotation, if it has one, gives the type.
        valid: The lowest and highest value that a study may set.
        tune: The range that `wsnlab tune` searches, or the choices that it tries.
        log: Search that range on a logarithmic scale.
        choices: The only values allowed.
        when: The values that other parameters must have for this one to matter. A list
            allows any of its values.
        doc: One line for `wsnlab list`.

    >>> @wsnlab.algorithm("guesses")
    ... def guesses(problem, rng, size: int = wsnlab.param(20, valid=(1, 1000), tune=(5, 100))):
    ...     while not problem.exhausted:
    ...         problem.evaluate_all(rng.random((size, problem.dimension)) * problem.upper)
    """
    return Parameter(
        default,
        valid,
        tuple(tune) if tune else None,
        log,
        tuple(choices) if choices else None,
        {
            name: tuple(v) if isinstance(v, list | tuple | set) else (v,)
            for name, v in (when or {}).items()
        },
        doc,
    )


def declared_by(function: Callable[..., Any]) -> dict[str, Parameter]:
    """The parameters that follow `problem` and `rng`. Raises `ValueError` for a bad one."""
    arguments = list(inspect.signature(function).parameters.values())
    if len(arguments) < 2:
        raise ValueError("its first two arguments must be the problem and a random generator")
    parameters = {}
    for argument in arguments[2:]:
        try:
            parameters[argument.name] = _parameter_of(argument)
        except ValueError as error:
            raise ValueError(f"its parameter '{argument.name}' {error}") from None
    return parameters


def _parameter_of(argument: inspect.Parameter) -> Parameter:
    """An argument's declaration, completed from its annotation and then validated."""
    if argument.name in ("name", "label"):
        raise ValueError("needs another name, since a study uses that key itself")
    declared, annotation = argument.default, argument.annotation
    if not isinstance(declared, Parameter):
        declared = Parameter(declared)
    if not isinstance(declared.default, Value):
        raise ValueError("needs a default that is a number, text, or true or false")
    if isinstance(annotation, enum.EnumType):
        # Comparing text is slow to compile, so a compiled algorithm may take its choice as an enum.
        options: Any = annotation
        members = {option.name.lower().replace("_", "-"): option for option in options}
        declared = replace(declared, members=members, choices=declared.choices or tuple(members))
    kind = _TYPES_BY_NAME.get(
        getattr(annotation, "__name__", str(annotation)), type(declared.default)
    )
    declared = replace(declared, kind=kind)
    tune = declared.tune
    if tune:
        tune = tuple(declared.checked(value) for value in tune)
    if tune and not declared.categorical:
        ends = [float(end) for end in tune]
        if len(ends) != 2 or ends[0] >= ends[1] or (declared.log and ends[0] <= 0):
            raise ValueError("needs tune=(low, high) with low < high, and above 0 with log")
    return replace(declared, default=declared.checked(declared.default), tune=tune)
