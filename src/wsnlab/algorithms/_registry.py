"""Algorithms by name."""

import functools
import importlib
import inspect
import logging
import pkgutil
import re
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from importlib.metadata import entry_points
from types import SimpleNamespace
from typing import Any, Literal, TypeVar

import numpy as np
from numba.extending import is_jitted

from wsnlab._errors import InputError, suggestion
from wsnlab.algorithms._generators import seed_numba, seeded_globals
from wsnlab.algorithms._neighbours import Neighbours
from wsnlab.algorithms._parameters import Parameter, Value, declared_by
from wsnlab.coverage import Budget, Instance, Outcome, conduct

ENTRY_POINTS = "wsnlab.algorithms"
_BUILTIN = "wsnlab.algorithms._builtin"
_KINDS = {
    None: ("area", "terrain", "targets"),
    "positions": ("area", "terrain"),
    "targets": ("targets",),
}

Cost = Callable[[Any, int], tuple[int, int]]
_Function = TypeVar("_Function", bound=Callable[..., Any])


@dataclass(frozen=True, eq=False)
class Algorithm:
    """A registered function, and what `algorithm` was told about it."""

    name: str
    function: Any
    parameters: Mapping[str, Parameter]
    kinds: tuple[str, ...]
    geometric: bool
    cost: Cost | None
    revision: int
    neighbours: Neighbours | None = None

    @property
    def source(self) -> Callable[..., Any]:
        """The Python function, also of a compiled algorithm."""
        return getattr(self.function, "py_func", self.function)

    @property
    def compiled(self) -> bool:
        return bool(is_jitted(self.function))

    @property
    def builtin(self) -> bool:
        return (self.source.__module__ or "").startswith(_BUILTIN)

    @property
    def doc(self) -> str:
        return inspect.getdoc(self.source) or ""

    @property
    def defaults(self) -> dict[str, Value]:
        return {name: parameter.default for name, parameter in self.parameters.items()}

    def evaluations(self, values: Mapping[str, Value], dimension: int) -> tuple[int, int]:
        """What its start costs, and what one iteration does."""
        start, each = self.cost(SimpleNamespace(**values), dimension) if self.cost else (0, 1)
        return int(start), max(1, int(each))

    def arguments(self, values: Mapping[str, Value]) -> dict[str, Any]:
        """What the function is called with, after the problem and the generator."""
        values = self.defaults | dict(values)
        return {name: self.parameters[name].members.get(v, v) for name, v in values.items()}

    def running(self) -> AbstractContextManager[None]:
        """The block in which a plug-in's code finds its own neighbours."""
        return self.neighbours.active() if self.neighbours else nullcontext()

    def search(
        self,
        instance: Instance,
        values: Mapping[str, Value],
        budget: Budget,
        starts: int,
        seed: int,
    ) -> Outcome:
        """One trial. `starts` seeds the first candidates, and `seed` the algorithm's own draws."""
        rng = np.random.default_rng(seed)
        search = functools.partial(self.function, rng=rng, **self.arguments(values))
        if not self.builtin:
            seed_numba(seed)
        with self.running(), nullcontext() if self.builtin else seeded_globals(seed):
            return conduct(instance, budget, starts, search, self.compiled)


_registered: dict[str, Algorithm] = {}


def algorithm(
    name: str,
    *,
    needs: Literal["positions", "targets"] | None = None,
    geometric: bool = False,
    cost: Cost | None = None,
    revision: int = 1,
) -> Callable[[_Function], _Function]:
    """Register `function(problem, rng, **parameters)`, plain or compiled by `numba.njit`.

    Args:
        name: What studies call it, and the name of its Ray task.
        needs: "positions" if candidates must be sensors' coordinates, "targets" if it submits
            plans for that problem alone. By default it runs on every problem.
        geometric: It reads the field, not just fitnesses. Reports say so, and warn of an
            algorithm that does without declaring it.
        cost: `cost(parameters, dimension)` gives the evaluations of its start and of one
            iteration, which turn a budget in iterations into evaluations. By default (0, 1).
        revision: Raise it to have stored trials run again after a change that wsnlab cannot
            see, such as a new version of a library that the function calls.
    """
    if not isinstance(name, str) or not re.fullmatch(r"\w[\w.+-]*", name):
        raise InputError(f"An algorithm needs a name of letters, digits and hyphens, not {name!r}.")
    if needs not in _KINDS:
        raise InputError(f"Algorithm '{name}': needs is 'positions' or 'targets', not {needs!r}.")

    def register(function: _Function) -> _Function:
        try:
            parameters = declared_by(getattr(function, "py_func", function))
        except ValueError as error:
            raise InputError(f"Algorithm '{name}': {error}.") from None
        entry = Algorithm(name, function, parameters, _KINDS[needs], geometric, cost, revision)
        if not entry.builtin and name in _builtin_modules():
            raise InputError(f"'{name}' is a built-in algorithm. Give yours another name.")
        enter(entry)
        return function

    return register


def enter(entry: Algorithm) -> Algorithm:
    """Make it the one that its name means."""
    _registered[entry.name] = entry
    return entry


def withdraw(module: str) -> None:
    """Forget a module's algorithms, which its next version may no longer have."""
    for name, entry in registered().items():
        if entry.source.__module__ == module:
            del _registered[name]


@functools.cache
def _builtin_modules() -> dict[str, str]:
    """Each built-in has a file of its own name, which is imported when it is first wanted."""
    files = pkgutil.iter_modules(importlib.import_module(_BUILTIN).__path__)
    return {file.name.replace("_", "-"): f"{_BUILTIN}.{file.name}" for file in files}


@functools.cache
def _load_entry_points() -> None:
    for entry in entry_points(group=ENTRY_POINTS):
        try:
            entry.load()
        except Exception as error:
            logging.getLogger("wsnlab").warning(
                "The installed plug-in %s cannot be loaded: %r", entry.value, error
            )


def registered() -> dict[str, Algorithm]:
    """What has been registered so far, without looking for more."""
    return dict(_registered)


def names() -> list[str]:
    """Every name that `find` knows."""
    _load_entry_points()
    return sorted({*_builtin_modules(), *_registered})


def find(name: str) -> Algorithm:
    """The algorithm of that name. Raises `InputError`, offering the nearest one."""
    if name in _builtin_modules():
        importlib.import_module(_builtin_modules()[name])
    elif name not in names():
        raise InputError(f"there is no algorithm '{name}'. {suggestion(name, names())}")
    return _registered[name]
