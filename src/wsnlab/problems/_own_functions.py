"""Registering users' own measures, constraints, and models of sensing and of propagation."""

import inspect
import math
import numbers
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from wsnlab._errors import InputError, suggestion
from wsnlab.coverage import CONNECTED, COVERAGE, LIFETIME, LOG_DISTANCE, MOVEMENT, RADIO_MODELS
from wsnlab.plugins import Plugin, enter, registered
from wsnlab.problems._measure import Better
from wsnlab.schema import SettingError, folded

MEASURES = COVERAGE, MOVEMENT, CONNECTED, LIFETIME
# No sensing model of a user's may take these names. It may take that of a later built-in.
RESERVED_MODELS = "binary", "probabilistic", "sigmoid"
# A measure is a column of runs.csv and of summary.csv, beside these.
RESULT_COLUMNS = {
    *("scenario", "algorithm", "run", "status", "initial", "score", "evaluations", "seconds"),
    *("bound", "bound_attained", "fine_score", "error", "runs", "mean", "std", "best", "worst"),
    *("failed", "median", "ci_low", "ci_high", "gap", "ratio", "optimal", "higher_order"),
    "true_score",
}
_Function = TypeVar("_Function", bound=Callable[..., Any])


@dataclass(frozen=True, eq=False, kw_only=True)
class UserMeasure(Plugin):
    role = "measure"
    better: Better


@dataclass(frozen=True, eq=False, kw_only=True)
class UserConstraint(Plugin):
    role = "constraint"


@dataclass(frozen=True, eq=False, kw_only=True)
class UserModel(Plugin):
    role = "sensing model"
    reach: float


@dataclass(frozen=True, eq=False, kw_only=True)
class UserPropagation(Plugin):
    role = "propagation model"


def measure(
    name: str, *, better: Better = "higher", revision: int = 1
) -> Callable[[_Function], _Function]:
    """Register `function(positions, scene) -> float`, plain or compiled by `numba.njit`.

    The function is called once for each evaluation, and must return a finite number. `positions` is
    its own copy of the mobile sensors, with a row of x, y for each, and with a field of view its
    bearing too. They are metres from the field's south-west corner, also on a georeferenced site.
    `scene` is read-only.

    Args:
        name: What a study's `objective` or `pareto` calls it, and its column in runs.csv.
        better: "higher" or "lower". A weight of the other sign gets a warning.
        revision: Raise it to have stored trials run again after a change that wsnlab cannot see.

    Members of the scene:
        width, height, cell, radius, uncertainty, link: Those keys, in metres. `link` is 0 if there
            is none.
        radii: Each mobile sensor's radius.
        static, start, sinks: Rows of x, y. Movement is counted from `start`.
        demand, walls: Rows of x, y, weight, and rows of x1, y1, x2, y2.
        links(positions): The pairs of those rows that are linked, as rows of two numbers.
        obstacles, preferred: Circles, as rows of x, y, radius, weight.
        elevation: The grid of heights with row 0 in the south, or an empty array.

    >>> @wsnlab.measure("northing", better="lower")
    ... def northing(positions, scene):
    ...     return positions[:, 1].mean() / scene.height
    >>> southern = wsnlab.problem(study, objective={"coverage": 1, "northing": -0.5})
    """
    check_name(UserMeasure.role, name, MEASURES)
    if name in RESULT_COLUMNS:
        raise InputError(f"'{name}' is a column of the results. Give the measure another name.")
    if better not in ("higher", "lower"):
        raise InputError(f"The measure '{name}': better is 'higher' or 'lower', not {better!r}.")

    def register(function: _Function) -> _Function:
        entry = UserMeasure(name=name, function=function, revision=revision, better=better)
        enter(_taking(entry, "positions", "scene"))
        return function

    return register


def constraint(name: str, *, revision: int = 1) -> Callable[[_Function], _Function]:
    """Register `function(positions, scene) -> float`, which is 0 or less if it is kept.

    It is written like a measure, plain or compiled by `numba.njit`. The further its value is above
    0, the worse the placement, which shows a search the way back.

    Args:
        name: What a study's `constraints` calls it.
        revision: Raise it to have stored trials run again after a change that wsnlab cannot see.

    >>> @wsnlab.constraint("southern")
    ... def southern(positions, scene):
    ...     return positions[:, 1].mean() - scene.height / 4
    >>> wsnlab.problem(study, constraints=["southern"]).evaluate(x) < 0
    True
    """
    check_name(UserConstraint.role, name, ())

    def register(function: _Function) -> _Function:
        entry = UserConstraint(name=name, function=function, revision=revision)
        enter(_taking(entry, "positions", "scene"))
        return function

    return register


def sensing(name: str, *, reach: float, revision: int = 1) -> Callable[[_Function], _Function]:
    """Register `function(d, radius)`, which gives the probability of detection at each distance.

    `d` is a NumPy array and `radius` a number, both in metres.

    Args:
        name: What a study's `model` calls it.
        reach: Past this many radii the probability is 0, and the function is not asked.
        revision: Raise it to have stored trials run again after a change that wsnlab cannot see.

    >>> @wsnlab.sensing("linear", reach=2.0)
    ... def linear(d, radius):
    ...     return 1 - d / (2 * radius)
    >>> soft = wsnlab.problem(study, model="linear", threshold=0.7)
    """
    check_name(UserModel.role, name, RESERVED_MODELS)
    if isinstance(reach, bool) or not (isinstance(reach, numbers.Real) and 0 < reach < math.inf):
        raise InputError(
            f"The sensing model '{name}': reach is a positive number of radii, not {reach!r}."
        )

    def register(function: _Function) -> _Function:
        entry = UserModel(name=name, function=function, revision=revision, reach=float(reach))
        enter(_taking(entry, "d", "radius"))
        return function

    return register


def propagation(name: str, *, revision: int = 1) -> Callable[[_Function], _Function]:
    """Register `function(profile, distance, mast, target_height, frequency)`, a path's loss in dB.

    `profile` is an array of the ground's heights at equal steps from one end to the other, with
    both ends, and all 0 on flat ground. `distance` is horizontal, and at least 1 m. The first end
    is `mast` above the ground and the other `target_height`, which is never more. The frequency is
    in MHz. The loss takes the place of both that by distance and diffraction. Walls and shadowing
    are added to it.

    Args:
        name: What the `model` of a study's radio calls it.
        revision: Raise it to have stored trials run again after a change that wsnlab cannot see.

    >>> @wsnlab.propagation("forest")
    ... def forest(profile, distance, mast, target_height, frequency):
    ...     return 40 + 0.9 * distance
    >>> radio = {"frequency": 868, "power": 0, "sensitivity": -50, "model": "forest"}
    >>> wooded = wsnlab.problem(width=50, height=50, mobile=5, radio=radio)
    """
    check_name(UserPropagation.role, name, tuple(map(folded, RADIO_MODELS)))

    def register(function: _Function) -> _Function:
        entry = UserPropagation(name=name, function=function, revision=revision)
        enter(_taking(entry, "profile", "distance", "mast", "target_height", "frequency"))
        return function

    return register


def names_plugins(keys: Mapping[str, Any]) -> bool:
    """Whether some keys of a problem, which may be unchecked, ask for more than is built in."""
    tables = (keys.get(key) for key in ("objective", "pareto"))
    measures = [name for table in tables if isinstance(table, Mapping) for name in table]
    own_model = folded(keys.get("model", "binary")) not in RESERVED_MODELS
    own_measure = any(folded(name) not in MEASURES for name in measures)
    radios = [table for key in ("radio", "link") if isinstance(table := keys.get(key), Mapping)]
    own_loss = any(table.get("model", LOG_DISTANCE) not in RADIO_MODELS for table in radios)
    return own_model or own_measure or own_loss or bool(keys.get("constraints"))


def find_function(role: type[Plugin], name: str, builtin: tuple[str, ...], key: str) -> Plugin:
    """The plug-in of that role and name, which `key` asks for. Raises `SettingError`."""
    known = registered(role)
    if name in known:
        return known[name]
    if role is UserModel and folded(name) in known:
        return known[folded(name)]
    hint = suggestion(name, [*builtin, *known])
    if not known:
        hint += " For one of your own, name its file in plugins."
    raise SettingError(f"there is no {role.role} '{name}'. {hint}", key)


def find_constraints(names: Iterable[str]) -> list[Plugin]:
    """The users' constraints of those names. Raises `SettingError`."""
    return [find_function(UserConstraint, name, (), "constraints") for name in sorted(set(names))]


def check_name(role: str, name: object, builtin: tuple[str, ...]) -> None:
    """Raise `InputError` unless a plug-in of that role can have that name."""
    if not isinstance(name, str) or not re.fullmatch(r"[^\W\d][\w-]{0,59}", name):
        raise InputError(f"A {role} needs a name of letters, digits and hyphens, not {name!r}.")
    if folded(name) in builtin:
        raise InputError(f"'{name}' is a built-in {role}. Give yours another name.")


def _taking(entry: Plugin, *arguments: str) -> Plugin:
    try:
        inspect.signature(entry.source).bind(*arguments)
    except TypeError:
        raise InputError(f"{entry.title} must take ({', '.join(arguments)}).") from None
    except ValueError:  # It has no signature to read, as a NumPy ufunc.
        pass
    return entry
