"""Registering algorithms, and finding them by name.

Built-ins and plug-ins register through the same decorator, `algorithm`. A built-in's module is
imported only when its name is first asked for.
"""

import functools
import importlib
import pkgutil
import re
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any, Literal, TypeVar, get_args

import numpy as np

from wsnlab._errors import InputError, suggestion
from wsnlab.algorithms._parameters import Parameter, Value, declared_by
from wsnlab.plugins import Plugin, enter, registered, seed_numba, seeded_globals
from wsnlab.search import Budget, Instance, Outcome, Scene, run_search

_BUILTIN = "wsnlab.algorithms._builtin"

Needs = Literal[
    "positions",
    "sensors",
    "gradient",
    "candidates",
    "table",
    "bits",
    "targets",
    "relays",
    "volume",
    "barrier",
    "schedule",
    "solver",
]
_NEEDS_OF_PLANNERS = {"targets", "relays", "solver"}
Cost = Callable[[Any, int], tuple[int, int]]
_Function = TypeVar("_Function", bound=Callable[..., Any])
# By a built-in's name: the pairs of a test of the scene and a function that `other_form` added.
_FORMS: dict[str, list[tuple[Callable[[Scene], object], Callable[..., Any]]]] = {}
_BUILT_INS: dict[str, "Algorithm"] = {}
# No plug-in may take the names of the first release's built-ins. It may take that of a later one,
# since it may have had the name first.
_RESERVED = {
    *("abc", "annealing", "bbo", "cpso", "exact", "ga", "hole-annealing", "homo-h-vfcpso"),
    *("hungarian", "pattern", "per-target", "pso", "random-search", "stud-ga", "tv-greedy"),
    *("v-vabc", "vabc", "vfcpso", "vfpso", "virtual-force"),
}


@dataclass(frozen=True, eq=False, kw_only=True)
class Algorithm(Plugin):
    """A registered function, and what `algorithm` was told about it."""

    role = "algorithm"
    parameters: Mapping[str, Parameter]
    needs: Needs | None
    geometric: bool
    cost: Cost | None

    @property
    def submits(self) -> bool:
        """Whether the algorithm submits whole plans, and has nothing to show until then."""
        return self.needs in _NEEDS_OF_PLANNERS

    @property
    def defaults(self) -> dict[str, Value]:
        return {name: parameter.default for name, parameter in self.parameters.items()}

    def evaluations(self, values: Mapping[str, Value], dimension: int) -> tuple[int, int]:
        """The evaluations that the algorithm's start costs, and those of one iteration."""
        start, each = self.cost(SimpleNamespace(**values), dimension) if self.cost else (0, 1)
        return int(start), max(1, int(each))

    def arguments(self, values: Mapping[str, Value]) -> dict[str, Any]:
        """The keyword arguments for the function: the defaults, overridden by `values`."""
        values = self.defaults | dict(values)
        return {name: self.parameters[name].members.get(v, v) for name, v in values.items()}

    def form_for(self, scene: Scene) -> Any:
        """The function that searches this scene: an `other_form` that suits, or the usual one."""
        for suits, function in _FORMS.get(self.name, ()):
            if suits(scene):
                return function
        return self.function

    def search(
        self,
        instance: Instance,
        values: Mapping[str, Value],
        budget: Budget,
        starts: int,
        seed: int,
    ) -> Outcome:
        """Run one trial. `starts` seeds the first solutions, and `seed` the algorithm's draws."""
        rng = np.random.default_rng(seed)
        function = self.form_for(instance.scene)
        search = functools.partial(function, rng=rng, **self.arguments(values))
        # Users' code may draw from the global generators instead of `rng`, so those are seeded too.
        runs_user_code = instance.runs_plugins or not self.builtin
        if runs_user_code:
            seed_numba(seed)
        with self.running(), seeded_globals(seed) if runs_user_code else nullcontext():
            return run_search(instance, budget, starts, search, self.compiled)


def algorithm(
    name: str,
    *,
    needs: Needs | None = None,
    geometric: bool = False,
    cost: Cost | None = None,
    revision: int = 1,
) -> Callable[[_Function], _Function]:
    """Register `function(problem, rng, **parameters)`, plain or compiled by `numba.njit`.

    Args:
        name: What studies call it, and the name of its Ray task.
        needs: "positions" if a candidate must be x, y for each sensor, "sensors" if each may have
            a bearing too, "gradient" if it calls `problem.gradient`, "candidates" if it needs
            candidate sites, "bits" if all variables must be binary, "targets" if it submits plans
            for that problem alone, and "relays" if it needs links there too. "volume", "barrier"
            and "schedule" keep it to that kind. By default it runs on every problem.
        geometric: It reads the field, not just fitnesses. Reports say so, and warn of an
            algorithm that does without declaring it.
        cost: `cost(parameters, dimension)` gives the evaluations of its start and of one
            iteration, which turn a budget in iterations into evaluations. By default (0, 1).
        revision: Raise it to have stored trials run again after a change that wsnlab cannot
            see, such as a new version of a library that the function calls.

    >>> @wsnlab.algorithm("guess")
    ... def guess(problem, rng):
    ...     while not problem.exhausted:
    ...         problem.evaluate(rng.uniform(problem.lower, problem.upper))
    """
    if not isinstance(name, str) or not re.fullmatch(r"\w[\w.+-]*", name):
        raise InputError(f"An algorithm needs a name of letters, digits and hyphens, not {name!r}.")
    if needs not in (None, *get_args(Needs)):
        *others, last = (repr(name) for name in get_args(Needs) if name not in ("solver", "table"))
        choices = f"{', '.join(others)} or {last}"
        raise InputError(f"Algorithm '{name}': needs is {choices}, not {needs!r}.")

    def register(function: _Function) -> _Function:
        try:
            parameters = declared_by(getattr(function, "py_func", function))
        except ValueError as error:
            raise InputError(f"Algorithm '{name}': {error}.") from None
        entry = Algorithm(
            name=name,
            function=function,
            revision=revision,
            parameters=parameters,
            needs=needs,
            geometric=geometric,
            cost=cost,
        )
        if entry.builtin:
            _BUILT_INS[name] = entry
        elif name in _RESERVED:
            raise InputError(f"'{name}' is a built-in algorithm. Give yours another name.")
        # A built-in that is imported late must not displace a plug-in of the same name.
        if not entry.builtin or name not in registered(Algorithm, installed=False):
            enter(entry)
        return function

    return register


def other_form(name: str, function: Callable[..., Any], suits: Callable[[Scene], object]) -> None:
    """Have a built-in search the scenes that `suits` with another function of the same parameters.

    The first form that suits a scene is used, and no other is compiled.
    """
    _FORMS.setdefault(name, []).append((suits, function))


@functools.cache
def _builtin_modules() -> dict[str, str]:
    """The module of each built-in, by the algorithm's name, which is also its file's."""
    files = pkgutil.iter_modules(importlib.import_module(_BUILTIN).__path__)
    return {file.name.replace("_", "-"): f"{_BUILTIN}.{file.name}" for file in files}


def names() -> list[str]:
    """Every name that `find` knows."""
    return sorted({*_builtin_modules(), *registered(Algorithm)})


def is_builtin(name: str) -> bool:
    """Whether a built-in has that name, even if a plug-in has it too."""
    return name in _builtin_modules()


def find(name: str, builtin: bool = False) -> Algorithm:
    """The algorithm of that name. An unknown name is an `InputError` that suggests the nearest.

    A plug-in takes precedence over a built-in of the same name, unless `builtin` is set.
    """
    if not is_builtin(name) or not (builtin or name in _RESERVED):
        if found := registered(Algorithm).get(name):
            return found
        if not is_builtin(name):
            raise InputError(f"there is no algorithm '{name}'. {suggestion(name, names())}")
    importlib.import_module(_builtin_modules()[name])
    return _BUILT_INS[name]
