"""Finding the built-in kinds of problem, and validating a study file's `[problem]` table.

A *kind* is a family of problems, such as "area", and the table's key `kind` chooses one. The
built-in kinds are the named subclasses of `Kind` in this package's public modules. Each has a
Pydantic model of its keys, its `table`. Any other name is taken for a kind that a user has defined.
A user's kind may also have the name of a built-in that is not reserved, and is then used in its
place.
"""

import importlib
import pkgutil
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import ValidationError, model_validator

from wsnlab.plugins import registered
from wsnlab.problems._keys import Keys, SiteKeys
from wsnlab.problems._kind import Kind
from wsnlab.problems._own_kinds.kind import OwnKeys, OwnKind
from wsnlab.problems._own_kinds.registration import RESERVED_KINDS, UserKind
from wsnlab.schema import SettingError, folded


def _listing_order(kind: type[Kind[Any]]) -> tuple[int, str]:
    return (*RESERVED_KINDS, kind.name).index(kind.name), kind.name


def _discovered() -> dict[str, type[Kind[Any]]]:
    """The built-in kinds, starting with those whose names are reserved."""
    kinds = [
        member
        for file in pkgutil.iter_modules([str(Path(__file__).parent)])
        if not file.name.startswith("_")
        for member in vars(importlib.import_module(f"{__package__}.{file.name}")).values()
        if isinstance(member, type) and issubclass(member, Kind) and "name" in vars(member)
    ]
    return {kind.name: kind for kind in sorted(kinds, key=_listing_order)}


KINDS = _discovered()


def kinds_for(needs: str | None) -> tuple[str, ...]:
    """The built-in kinds on which an algorithm with these needs can run."""
    return tuple(name for name, kind in KINDS.items() if not kind.refusal(needs))


def _all_keys() -> type[Keys]:
    """A model with every built-in kind's keys. It inherits each table that no other extends."""
    tables = list(dict.fromkeys(kind.table for kind in KINDS.values()))
    fullest = [t for t in tables if not any(o is not t and issubclass(o, t) for o in tables)]
    return type("AllKeys", tuple(reversed(fullest)), {"__module__": __name__})


# Code that is checked for types may rely on the common keys alone.
if TYPE_CHECKING:
    AllKeys = SiteKeys
else:
    AllKeys = _all_keys()


class ProblemTable(AllKeys):
    """Every built-in kind's keys, each checked alone. Its kind checks them together."""

    @model_validator(mode="before")
    @classmethod
    def _refuse_budget(cls, given: Any) -> Any:
        """Explain a key `budget`, which a planner is apt to write for money."""
        if isinstance(given, dict) and "budget" in map(folded, given):
            cause = "unknown key. For money, give `spend`. A search's [budget] is a table by itself"
            raise SettingError(cause, "budget")
        return given


def declaration_of(keys: Keys) -> type[Kind[Any]]:
    """The kind that a `[problem]` table is for."""
    return OwnKind if isinstance(keys, OwnKeys) else KINDS[keys.kind]


def is_built_in(name: Any) -> bool:
    """Whether the value of the key `kind` means a built-in, given the plug-ins loaded so far."""
    if not isinstance(name, str) or name in RESERVED_KINDS:
        return True
    return name in KINDS and name not in registered(UserKind)


def provisional_table(given: Any) -> Any:
    """`problem_table`, before a study's plug-ins are loaded.

    Keys that a built-in refuses are let through if a plug-in may yet take that built-in's name.
    """
    try:
        return problem_table(given)
    except ValidationError:
        keys = {folded(k): v for k, v in given.items()} if isinstance(given, dict) else {}
        if folded(keys.get("kind")) not in tuple(KINDS.keys() - RESERVED_KINDS):
            raise
        return OwnKeys.model_validate(keys)


def problem_table(given: Any) -> Any:
    """The table for a study's `[problem]`. Raises `ValidationError`.

    Any `kind` that is not built in is taken for a user's.
    """
    if isinstance(given, Keys):
        return given
    if not isinstance(given, dict):
        return ProblemTable.model_validate(given)
    keys = {folded(key): value for key, value in given.items()}
    name = folded(keys.get("kind", Keys.model_fields["kind"].default))
    if is_built_in(name):
        return ProblemTable.model_validate(given)
    if len(keys) < len(given):
        twice = next(key for key in keys if [*map(folded, given)].count(key) > 1)
        raise SettingError("is given twice", twice)
    return OwnKeys.model_validate(keys)
