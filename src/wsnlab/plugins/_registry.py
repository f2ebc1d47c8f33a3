"""The functions and classes that have been registered, by their role and their name."""

import functools
import inspect
import logging
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from importlib.metadata import entry_points
from pathlib import Path
from types import CodeType
from typing import Any, ClassVar, TypeVar

from numba.extending import is_jitted

from wsnlab.plugins._neighbours import Neighbours

ENTRY_POINTS = "wsnlab.algorithms"


@dataclass(frozen=True, eq=False, kw_only=True)
class Plugin:
    """A registered function or class. Each `role`, such as "algorithm", has a subclass."""

    role: ClassVar[str]
    name: str
    function: Any
    revision: int
    neighbours: Neighbours | None = None

    @property
    def source(self) -> Callable[..., Any]:
        """The Python function, also of a compiled one."""
        return getattr(self.function, "py_func", self.function)

    @property
    def compiled(self) -> bool:
        return bool(is_jitted(self.function))

    @property
    def builtin(self) -> bool:
        return (self.source.__module__ or "").startswith("wsnlab.")

    @property
    def doc(self) -> str:
        return inspect.getdoc(self.source) or ""

    @property
    def code(self) -> CodeType | None:
        """The code object of the function, or for a class that of its `__init__`."""
        source = self.source.__init__ if inspect.isclass(self.source) else self.source
        return getattr(inspect.unwrap(source), "__code__", None)

    @property
    def title(self) -> str:
        """How a sentence about the plug-in begins."""
        code = self.code
        place = ""
        if code and code.co_filename != "<string>":  # as in the `__init__` of a dataclass
            place = f" ({Path(code.co_filename).name}, line {code.co_firstlineno})"
        return f"The {self.role} '{self.name}'{place}"

    @property
    def folder(self) -> Path | None:
        """The folder of the file that a study loaded it from, if it came from one."""
        return Path(self.neighbours.after[0]) if self.neighbours and self.neighbours.after else None

    def running(self) -> AbstractContextManager[None]:
        """The block in which a plug-in's code finds its own neighbours."""
        return self.neighbours.active() if self.neighbours else nullcontext()


_Role = TypeVar("_Role", bound=Plugin)
_registered: dict[tuple[str, str], Plugin] = {}


def enter(entry: _Role) -> _Role:
    """Make it the one that its name means."""
    _registered[entry.role, entry.name] = entry
    return entry


def withdraw(module: str) -> None:
    """Forget what a module registered, which its next version may no longer have."""
    for entry in entries():
        if entry.source.__module__ == module:
            del _registered[entry.role, entry.name]


def entries() -> list[Plugin]:
    """All that has been registered so far, without looking for more."""
    return list(_registered.values())


def registered(role: type[_Role], installed: bool = True) -> dict[str, _Role]:
    """The plug-ins of one role by name. With `installed`, entry points are loaded first."""
    if installed:
        _load_entry_points()
    return {entry.name: entry for entry in entries() if isinstance(entry, role)}


@functools.cache
def _load_entry_points() -> None:
    for entry in entry_points(group=ENTRY_POINTS):
        try:
            entry.load()
        except Exception as error:
            logging.getLogger("wsnlab").warning(
                "The installed plug-in %s cannot be loaded: %r", entry.value, error
            )
