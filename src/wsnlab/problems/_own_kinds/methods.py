"""Calling the methods of one object of a user's kind, and checking what they answer.

A user defines a *kind* of problem as a class, and each object of it is one random instance. The
object sets `variables`, and has the method `score`. It may also have `constraints`, `measures`,
`bound` and `plot`. A method takes the variables that it needs as arguments of the same names, and
may be compiled by Numba, in which case its `self` is a struct of the object's numbers and arrays.

Whatever goes wrong in the user's code becomes a `PluginError` that names the kind and the method.
"""

import contextlib
import functools
import inspect
import math
import numbers
import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numba.extending import is_jitted

from wsnlab._errors import PluginError
from wsnlab._limits import MAX_DIMENSION
from wsnlab.plugins import describe, neighbour_binder
from wsnlab.problems._own_functions import RESULT_COLUMNS
from wsnlab.problems._own_kinds.compiled import CompiledSelf, Routine
from wsnlab.problems._own_kinds.registration import UserKind
from wsnlab.search import LARGEST_SCORE, Variable

# A solution: the array of each variable, by its name.
Values = Mapping[str, np.ndarray]
# The column of a kind's own score, where an objective or a trade-off has taken its place.
OWN_SCORE = "own_score"
_NUMBERS = float, int, np.integer, np.floating
_TAKEN_NAMES = {*RESULT_COLUMNS, "feasible", "violation", "point", "knee", OWN_SCORE}


class _Method(NamedTuple):
    """A method of the user's object.

    Attributes:
        call: Calls it from Python.
        takes: The names of the variables that it takes.
        jitted: Its Numba function, or None if it is plain Python.
        receivers: The struct that `jitted` takes as `self`, or nothing if it takes none.
    """

    call: Callable[..., Any]
    takes: tuple[str, ...]
    jitted: Any
    receivers: tuple[Any, ...]


class KindObject:
    """One object of a user's class. Each method is given copies of the arrays that it names."""

    def __init__(self, kind: UserKind, rng: np.random.Generator, keys: Mapping[str, Any]) -> None:
        self._kind, self._bind = kind, neighbour_binder(kind)
        self._own = self._guarded("__init__", self._bind(kind.function), rng, **keys)
        self.variables = self._checked_variables()
        self._compiled_self = self._guarded("__init__", CompiledSelf, self._own)
        for name, function in self._compiled_self.methods.items():
            # So that plain methods can call the compiled ones.
            with contextlib.suppress(AttributeError):
                setattr(self._own, name, functools.partial(function, self._compiled_self.struct))
        self._methods = {
            name: self._method(name, skipped)
            for name, skipped in (("score", 0), ("constraints", 0), ("measures", 0), ("plot", 1))
            if getattr(self._own, name, None) is not None
        }
        if "score" not in self._methods:
            raise self.error("has no method score")

    @property
    def footprint(self) -> int:
        """Roughly how many bytes the object holds: those of the arrays among its attributes."""
        members = getattr(self._own, "__dict__", {}).values()
        return sum(member.nbytes for member in members if isinstance(member, np.ndarray))

    def has(self, method: str) -> bool:
        """Whether the object has that optional method."""
        return getattr(self._own, method, None) is not None

    def error(self, cause: str) -> PluginError:
        """An error that begins by naming the kind."""
        return PluginError(f"{self._kind.title} {cause.rstrip('.')}.")

    def score(self, values: Values) -> float:
        score = self._number(self._ask("score", values), "score")
        if abs(score) >= LARGEST_SCORE:
            raise self.error(f"gave {score:g} for score, which is past {LARGEST_SCORE:g}")
        return score

    def violation(self, values: Values) -> float:
        """The sum of the constraints' values that are above 0."""
        if "constraints" not in self._methods:
            return 0.0
        answer = self._ask("constraints", values)
        if not hasattr(answer, "items"):
            answer = dict(enumerate(answer, 1)) if isinstance(answer, tuple | list) else {1: answer}
        total = 0.0
        for name, value in answer.items():
            total += self._excess(value, name)
        return total

    def measures(self, values: Values) -> dict[str, float]:
        if "measures" not in self._methods:
            return {}
        answer = self._ask("measures", values)
        if not isinstance(answer, Mapping):
            raise self.error(f"gave {answer!r:.60} for measures, not a dict of numbers")
        for name in answer:
            if not _is_column_name(name):
                raise self.error(
                    f"has a measure {name!r}, but a name is letters, digits and hyphens"
                )
            if name in _TAKEN_NAMES:
                raise self.error(f"has a measure '{name}', which is a column of the results")
        return {name: self._number(v, f"the measure '{name}'") for name, v in answer.items()}

    def bound(self) -> float:
        """The object's bound, or NaN if it has none."""
        if not self.has("bound"):
            return math.nan
        answer = self._guarded("bound", self._bind(self._own.bound))
        return math.nan if answer is None else self._number(answer, "bound")

    def plot(self, axes: Any, values: Values) -> None:
        self._ask("plot", values, axes)

    def routine(self, name: str, views: Values) -> Routine | None:
        """`score` or `constraints` as a routine on those arrays, or None if it is not compiled."""
        method = self._methods[name]
        if method.jitted is None:
            return None
        arguments = [*method.receivers, *(views[variable] for variable in method.takes)]
        try:
            return Routine(method.jitted, arguments, name == "constraints", self._kind.load)
        except Exception as error:
            cause = f"has a method {name} that cannot be compiled"
            if left_out := self._compiled_self.left_out:
                cause += f". Compiled code reads numbers and arrays, unlike self.{left_out[0]}"
            raise self.error(f"{cause}: {describe(error)}") from error

    def _ask(self, name: str, values: Values, *leading: Any) -> Any:
        """Call a method with the `leading` arguments, and copies of the variables it takes."""
        method = self._methods[name]
        copies = {variable: values[variable].copy() for variable in method.takes}
        return self._guarded(name, method.call, *leading, **copies)

    def _guarded(self, name: str, function: Callable[..., Any], /, *given: Any, **by: Any) -> Any:
        try:
            return function(*given, **by)
        except (Exception, SystemExit) as error:
            raise self.error(f"raised, in {name}, {describe(error)}") from error

    def _number(self, value: Any, what: str) -> float:
        if not isinstance(value, _NUMBERS):
            if isinstance(value, np.ndarray) and value.size != 1:
                raise self.error(f"gave an array of the shape {value.shape} for {what}")
            if isinstance(value, np.ndarray):
                value = value.item()
            if not isinstance(value, numbers.Real | np.bool_):
                raise self.error(f"gave {value!r:.60} for {what}, not a number")
        if not math.isfinite(number := float(value)):
            found = "NaN" if math.isnan(number) else "infinity"
            raise self.error(f"gave {found} for {what}, not a finite number")
        return number

    def _excess(self, value: Any, name: Any) -> float:
        """How far a constraint's number is above 0, or the sum of that over its array."""
        if isinstance(value, _NUMBERS) and type(value) is not bool and math.isfinite(value):
            return float(value) if value > 0 else 0.0
        what = f"the constraint {name!r}"
        if self._guarded("constraints", np.asarray, value).dtype == bool:
            raise self.error(
                f"gave a truth value for {what}. Give a number, which is 0 or less if it is kept"
            )
        if not np.ndim(value):
            return max(self._number(value, what), 0.0)
        array = self._guarded("constraints", np.asarray, value, float)
        if not np.isfinite(array).all():
            self._number(array[~np.isfinite(array)][0], what)
        return float(np.maximum(array, 0).sum())

    def _checked_variables(self) -> dict[str, Variable]:
        variables = self._guarded("variables", getattr, self._own, "variables", None)
        if not (isinstance(variables, Mapping) and variables):
            example = '{"x": wsnlab.Real(3, 0, 1)}'
            raise self.error(f"must set self.variables to a dict, such as {example}")
        for name, variable in variables.items():
            if not (isinstance(name, str) and name.isidentifier()):
                raise self.error(f"has a variable {name!r}, which cannot be an argument's name")
            if not isinstance(variable, Variable):
                raise self.error(
                    f"has {variable!r:.60} as its variable '{name}', and not a Real, Integer, "
                    "Binary or Permutation"
                )
        if (size := sum(variable.size for variable in variables.values())) > MAX_DIMENSION:
            raise self.error(f"has {size:,} values, past the limit of {MAX_DIMENSION:,}")
        return dict(variables)

    def _method(self, name: str, skipped: int) -> _Method:
        """Inspect the method of that name. `skipped` of its arguments come before the variables."""
        call, jitted, receivers = getattr(self._own, name), None, list[Any]()
        if name in self._compiled_self.methods:
            jitted, receivers = self._compiled_self.methods[name], [self._compiled_self.struct]
            call = functools.partial(jitted, *receivers)
        elif is_jitted(call):
            jitted = call
        if not callable(call):
            raise self.error(f"has {call!r:.60} as {name}, which must be a method")
        source = jitted.py_func if jitted else call
        parameters = list(inspect.signature(source).parameters.values())[skipped + len(receivers) :]
        takes = [p.name for p in parameters if p.name in self.variables]
        for parameter in parameters:
            if parameter.kind is parameter.VAR_KEYWORD:
                takes = list(self.variables)
            elif parameter.name not in takes and parameter.default is parameter.empty:
                raise self.error(
                    f"has a method {name} that takes '{parameter}', but its variables are "
                    f"{', '.join(self.variables)}"
                )
        return _Method(call if jitted else self._bind(call), tuple(takes), jitted, tuple(receivers))


@functools.lru_cache(maxsize=1024)
def _is_column_name(name: Any) -> bool:
    return isinstance(name, str) and bool(re.fullmatch(r"[^\W\d][\w-]{0,59}", name))
