"""`wsnlab.kind`, which registers a user's class as a kind of problem."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

from wsnlab._errors import InputError, suggestion
from wsnlab.plugins import Plugin, enter, registered
from wsnlab.problems._measure import Better
from wsnlab.problems._own_functions import check_name
from wsnlab.schema import SettingError, folded

# No user's kind may take these names.
RESERVED_KINDS = ("area", "terrain", "targets")
_OTHER_KINDS = ("barrier", "schedule", "volume")
# A study gives these keys a meaning of their own, so a class cannot take them as arguments.
_RESERVED_KEYS = {"kind", "objective", "pareto", "constraints"}
_RESERVED_KEYS |= {"evaluations", "iterations", "patience"}
_Class = TypeVar("_Class", bound=type)


@dataclass(frozen=True, eq=False, kw_only=True)
class UserKind(Plugin):
    """A registered class. Its `function` is the class itself.

    A scenario has a copy with the checked `values` of the class's arguments. They travel to a
    worker together with the class, so that no annotation has to be read there. `load` differs each
    time that a study is loaded, so that no code compiled for an earlier load is reused.
    """

    role = "kind"
    better: Better
    values: Mapping[str, Any] = field(default_factory=dict)
    load: str = ""


def kind(name: str, *, better: Better = "higher", revision: int = 1) -> Callable[[_Class], _Class]:
    """Register a class as a kind of problem. An object of the class is one run's instance.

    The class takes `rng`, a NumPy generator that is seeded for that run, and then the keys of a
    study's `[problem]`. Pydantic checks each value against its annotation, so `Literal[...]`,
    `list[float]` and `Annotated[int, Field(ge=1)]` all work. A value must be one that TOML can
    hold, and so not None. The keys `kind`, `objective`, `pareto` and `constraints` are taken, and
    so are those of the budget.

    An argument that is annotated `pathlib.Path`, or a list of those, names a file. The path is
    relative to the study, or for a default to the plug-in. The file's contents travel to the
    workers, and go into each trial's key. Files beside it do not.

    Args:
        name: What a study's `kind` calls it. "area", "terrain" and "targets" are taken.
        better: Whether a "higher" or a "lower" score is better.
        revision: Raise it to have stored trials run again after a change that wsnlab cannot see.

    An object needs the first two of the members below. A method takes the variables that it needs
    by their names, and gets its own copies of them.

    Members:
        variables: A dict of `Real`, `Integer`, `Binary` and `Permutation`. They follow each other
            in an algorithm's flat vector, each in C order.
        score(...): One finite number, for any values within the bounds, feasible or not.
        constraints(...): A dict of numbers or arrays. A solution is feasible if all are 0 or less.
        measures(...): A dict of numbers, always under the same names. Each is a column of the
            results. A study's `objective` and `pareto` may name them, and the score as `own_score`.
        bound(): For `--bound`: a score that no feasible solution beats. A trial that does gets a
            warning.
        plot(axes, ...): Draws one solution on matplotlib's axes. Without it, the report shows the
            variables' values.

    >>> @wsnlab.kind("knapsack")
    ... class Knapsack:
    ...     def __init__(self, rng, items: int = 20):
    ...         self.worth, self.weight = rng.random((2, items))
    ...         self.variables = {"taken": wsnlab.Binary(items)}
    ...
    ...     def score(self, taken):
    ...         return self.worth[taken].sum()
    ...
    ...     def constraints(self, taken):
    ...         return {"excess": self.weight[taken].sum() - 3}
    >>> wsnlab.problem(kind="knapsack", items=30).dimension
    30
    """
    check_name(UserKind.role, name, RESERVED_KINDS)
    if better not in ("higher", "lower"):
        raise InputError(f"The kind '{name}': better is 'higher' or 'lower', not {better!r}.")

    def register(cls: _Class) -> _Class:
        entry = UserKind(name=folded(name), function=cls, revision=revision, better=better)
        if not inspect.isclass(cls):
            raise InputError(f"{entry.title} must be a class, with variables and a score.")
        _check_arguments(entry)
        enter(entry)
        return cls

    return register


def find_kind(name: str) -> UserKind:
    """The user's kind of that name. Raises `SettingError`, offering the nearest one."""
    known = registered(UserKind)
    if name in known:
        return known[name]
    hint = suggestion(name, [*RESERVED_KINDS, *_OTHER_KINDS, *known])
    if not known:
        hint += " For one of your own, name its file in plugins."
    raise SettingError(f"there is no kind '{name}'. {hint}", "kind")


def _check_arguments(entry: UserKind) -> None:
    arguments = list(inspect.signature(entry.function).parameters.values())
    if not arguments or arguments[0].kind > inspect.Parameter.POSITIONAL_OR_KEYWORD:
        raise InputError(f"{entry.title} must take rng first, as in __init__(self, rng, ...).")
    seen: set[str] = set()
    for key in arguments[1:]:
        if key.kind not in (key.POSITIONAL_OR_KEYWORD, key.KEYWORD_ONLY):
            raise InputError(f"{entry.title} must take each key by a name of its own, not '{key}'.")
        if folded(key.name) in _RESERVED_KEYS:
            raise InputError(f"{entry.title} takes '{key.name}', which is a study's own key.")
        if folded(key.name) in seen:
            raise InputError(
                f"{entry.title} takes '{key.name}' twice, since keys are read in any letter case."
            )
        seen.add(folded(key.name))
