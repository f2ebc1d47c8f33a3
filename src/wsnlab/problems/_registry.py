"""The kinds by name, and the `[problem]` table that their keys make together."""

import importlib
import pkgutil
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import BeforeValidator

from wsnlab.problems._keys import Keys
from wsnlab.problems._kind import Kind
from wsnlab.schema import folded


def _discovered() -> dict[str, type[Kind[Any]]]:
    """The built-in kinds, starting with those that place sensors freely."""
    kinds = [
        member
        for file in pkgutil.iter_modules([str(Path(__file__).parent)])
        if not file.name.startswith("_")
        for member in vars(importlib.import_module(f"{__package__}.{file.name}")).values()
        if isinstance(member, type) and issubclass(member, Kind) and "name" in vars(member)
    ]
    return {kind.name: kind for kind in sorted(kinds, key=lambda k: (bool(k.candidate), k.name))}


KINDS = _discovered()


def kinds_for(needs: str | None) -> tuple[str, ...]:
    """The kinds on which an algorithm with these needs can run."""
    return tuple(name for name, kind in KINDS.items() if not kind.refusal(needs))


def _known(name: Any) -> str:
    if not isinstance(name, str) or folded(name) not in KINDS:
        *others, last = map(repr, KINDS)
        raise ValueError(f"must be {', '.join(others)} or {last}, not {name!r}")
    return folded(name)


def _all_keys() -> type[Keys]:
    tables = list(dict.fromkeys(kind.table for kind in KINDS.values()))
    fullest = [t for t in tables if not any(o is not t and issubclass(o, t) for o in tables)]
    return type("AllKeys", tuple(reversed(fullest)), {"__module__": __name__})


# Code that is checked for types may rely on the common keys alone.
if TYPE_CHECKING:
    AllKeys = Keys
else:
    AllKeys = _all_keys()


class ProblemTable(AllKeys):
    """Every kind's keys, each checked alone. Its kind checks them together in each scenario."""

    kind: Annotated[str, BeforeValidator(_known)] = Keys.model_fields["kind"].default

    @property
    def declaration(self) -> type[Kind[Any]]:
        return KINDS[self.kind]

    @property
    def idle_keys(self) -> set[str]:
        """The keys that mean nothing here."""
        return type(self).model_fields.keys() - self.declaration.used_keys(self)
