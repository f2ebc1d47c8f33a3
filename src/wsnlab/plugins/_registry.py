"""The functions and classes that have been registered, by their role and their name."""

import functools
import inspect
import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from importlib.metadata import entry_points
from pathlib import Path
from types import CodeType
from typing import Any, ClassVar, TypeVar

from numba.extending import is_jitted

from wsnlab.plugins._neighbours import Neighbours, is_local_file

ENTRY_POINTS = "wsnlab.algorithms"


@dataclass(frozen=True, eq=False, kw_only=True)
class Plugin:
    """A registered function or class. Each `role`, such as "algorithm", has a subclass.

    Attributes:
        revision: A number that its author raises to have stored trials run again.
        neighbours: The user's modules beside its file, if it was loaded from one.
    """

    role: ClassVar[str]
    name: str
    function: Any
    revision: int
    neighbours: Neighbours | None = None

    @property
    def source(self) -> Callable[..., Any]:
        """The Python function or class. For a compiled function, the one that Numba was given."""
        return getattr(self.function, "py_func", self.function)

    @property
    def compiled(self) -> bool:
        return bool(is_jitted(self.function))

    @property
    def builtin(self) -> bool:
        return (self.source.__module__ or "").startswith("wsnlab.")

    @property
    def installed(self) -> bool:
        """Whether it comes with an installed package, and not from a script or a notebook."""
        module = self.source.__module__ or ""
        packages = {entry.module.partition(".")[0] for entry in entry_points(group=ENTRY_POINTS)}
        if module.partition(".")[0] in packages:
            return True
        file = getattr(sys.modules.get(module), "__file__", None) or ""
        return module != "__main__" and file.endswith(".py") and not is_local_file(file)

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
        """How a sentence about the plug-in begins, such as "The algorithm 'x' (x.py, line 3)"."""
        code = self.code
        place = ""
        if code and code.co_filename != "<string>":  # as in the `__init__` of a dataclass
            place = f" ({Path(code.co_filename).name}, line {code.co_firstlineno})"
        return f"The {self.role} '{self.name}'{place}"

    @property
    def folder(self) -> Path | None:
        """The folder of the file that a study loaded it from, if it came from one."""
        if self.neighbours and self.neighbours.after:
            return Path(self.neighbours.after[0])
        return None

    def running(self) -> AbstractContextManager[None]:
        """A context in which the plug-in's imports find the modules beside its own file."""
        return self.neighbours.active() if self.neighbours else nullcontext()


_Role = TypeVar("_Role", bound=Plugin)
_registered: dict[tuple[str, str], Plugin] = {}


def enter(entry: _Role) -> _Role:
    """Register a plug-in, in place of any other of the same role and name."""
    _registered[entry.role, entry.name] = entry
    return entry


def withdraw(module: str) -> None:
    """Forget what a module registered, which its next version may no longer have."""
    for entry in entries():
        if entry.source.__module__ == module:
            del _registered[entry.role, entry.name]


@contextmanager
def registered_for_now() -> Iterator[None]:
    """What the files that are loaded in this block register is forgotten when it ends.

    So a stranger's plug-in does not stay in the place of the user's own of the same name.
    """
    before = dict(_registered)
    try:
        yield
    finally:
        for key, entry in list(_registered.items()):
            if entry.neighbours:
                del _registered[key]
        _registered.update(before)


def entries() -> list[Plugin]:
    """The plug-ins that have been registered so far, without loading any entry points."""
    return list(_registered.values())


def registered(role: type[_Role], installed: bool = True) -> dict[str, _Role]:
    """The plug-ins of one role by name. With `installed`, entry points are loaded first."""
    if installed:
        _load_entry_points()
    return {entry.name: entry for entry in entries() if isinstance(entry, role)}


@functools.cache
def _load_entry_points() -> None:
    """Import the plug-ins of installed packages, once. One that fails gets a warning."""
    for entry in entry_points(group=ENTRY_POINTS):
        try:
            entry.load()
        except Exception as error:
            logging.getLogger("wsnlab").warning(
                "The installed plug-in %s cannot be loaded: %r", entry.value, error
            )
