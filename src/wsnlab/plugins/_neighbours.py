"""The modules that lie beside a plug-in.

Python keeps one module for each name, for as long as the process lives. So a second plug-in would
get the first one's `utils`, and an edit would go unseen. Each load of a plug-in therefore has a
set of its own, read from source, which is in `sys.modules` only while that plug-in's code runs.
"""

import sys
import sysconfig
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType
from typing import Self

from wsnlab.plugins._edits import was_edited

_INSTALLED = tuple({sysconfig.get_path(key) for key in ("stdlib", "purelib", "platlib")})


def is_local(spec: ModuleSpec | None) -> bool:
    """Whether a module is Python source of the user's own, rather than installed."""
    if spec is None or spec.name.partition(".")[0] == "wsnlab":
        return False
    if spec.origin:
        return is_local_file(spec.origin)
    folders = list(spec.submodule_search_locations or ())
    return bool(folders) and not any(map(_is_installed, folders))


def is_local_file(file: str) -> bool:
    """Whether a file is Python source that lies outside the installed packages."""
    return file.endswith(".py") and not _is_installed(file)


def _is_installed(path: str) -> bool:
    return path.startswith(_INSTALLED) or "-packages" in path


@dataclass(eq=False)
class Neighbours:
    """The modules beside one load of a plug-in, and how to put them within reach of `import`.

    Attributes:
        modules: The neighbours that have been imported so far, by name.
        before: The folders that go ahead of `sys.path`.
        after: The folders that go behind it. The first is the plug-in's own.
        hidden: The names of the program's modules that leave `sys.modules` while the plug-in runs.
        outdated: The hidden modules that are from the plug-in's folder, and may have been edited
            since the program imported them.
    """

    modules: dict[str, ModuleType] = field(default_factory=dict)
    before: list[str] = field(default_factory=list)
    after: list[str] = field(default_factory=list)
    hidden: set[str] = field(default_factory=set)
    outdated: set[str] = field(default_factory=set)

    @classmethod
    def in_folder(cls, folder: Path) -> Self:
        """The neighbours of a plug-in in this folder, before any has been imported.

        Modules that the program itself imported from the folder are shared with the plug-in. But if
        one may be outdated, or a module from elsewhere has a neighbour's name (a rival), all of
        these are hidden, and the plug-in imports its own.
        """
        rivals, shared, outdated = set(), set(), set()
        for name, module in list(sys.modules.items()):
            spec = getattr(module, "__dict__", {}).get("__spec__")
            top = name.partition(".")[0]
            if not (isinstance(spec, ModuleSpec) and is_local(spec)) or top == "__main__":
                continue
            file = Path(spec.origin or next(iter(spec.submodule_search_locations or ()))).resolve()
            if file == folder / f"{top}.py" or file.is_relative_to(folder / top):
                shared.add(name)
                if not file.exists() or was_edited(module) is not False:
                    outdated.add(name)
            elif (folder / f"{top}.py").is_file() or (folder / top / "__init__.py").is_file():
                rivals.add(name)
        hidden = (rivals | shared) if outdated or rivals else set()
        return cls(after=[str(folder)], hidden=hidden, outdated=outdated)

    @contextmanager
    def active(self) -> Iterator[None]:
        """Inside the block, these modules are the ones that `import` finds."""
        names = self.hidden | self.modules.keys()
        displaced = {name: sys.modules.pop(name) for name in names if name in sys.modules}
        path = sys.path[:]
        finder = _Finder(self)
        sys.modules.update(self.modules)
        sys.path[:] = [*self.before, *path, *self.after]
        sys.meta_path.insert(0, finder)
        try:
            yield
        finally:
            sys.meta_path.remove(finder)
            self.before, self.after = finder.folders()
            # A library may have added a folder of its own, which it will need again.
            sys.path[:] = path + [f for f in sys.path if f not in path and _is_installed(str(f))]
            ours = finder.found | self.modules.keys()
            self.modules = {name: sys.modules.pop(name) for name in ours if name in sys.modules}
            sys.modules.update(displaced)


class _Finder:
    """An import hook for the plug-in's folder, and for those that it adds to `sys.path`.

    `found` collects the names of the modules that it has supplied.
    """

    def __init__(self, neighbours: Neighbours) -> None:
        self._neighbours = neighbours
        self._outer = set(sys.path) - {*neighbours.before, *neighbours.after}
        self.found: set[str] = set()

    def folders(self) -> tuple[list[str], list[str]]:
        """The plug-in's entries in `sys.path`: those ahead of the process's own, and the rest."""
        first = next((i for i, folder in enumerate(sys.path) if folder in self._outer), 0)
        ahead, rest = sys.path[:first], sys.path[first:]
        before = [folder for folder in ahead if folder not in self._neighbours.after]
        after = [folder for folder in rest if folder not in self._outer]
        return list(dict.fromkeys(before)), list(dict.fromkeys([*self._neighbours.after, *after]))

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        top = name.partition(".")[0]
        if path is None:
            spec = self._nearby(name)
        elif top in self.found or top in self._neighbours.modules:
            spec = PathFinder.find_spec(name, path)
        else:
            return None
        if spec is None or not is_local(spec):
            return None
        self.found.add(name)
        if spec.origin:
            spec.loader = _SourceLoader(name, spec.origin)
        else:
            spec.submodule_search_locations = list(spec.submodule_search_locations or ())
        return spec

    def _nearby(self, name: str) -> ModuleSpec | None:
        """A top-level module in the plug-in's folders, unless an installed one has that name."""
        before, after = self.folders()
        if not (spec := PathFinder.find_spec(name, [*before, *after])):
            return None
        others = (finder for finder in sys.meta_path if not isinstance(finder, _Finder))
        usual = next(filter(None, (finder.find_spec(name, None) for finder in others)), None)
        if usual is None or not usual.origin:
            return spec
        # A neighbour's file may shadow another of the user's, but a bare folder shadows nothing.
        return spec if spec.origin and is_local(usual) else None


class _SourceLoader(SourceFileLoader):
    """A loader that always compiles the source.

    Cached bytecode would hide an edit that keeps a file's length, within the same second.
    """

    def get_code(self, fullname: str) -> CodeType:
        return compile(self.get_data(self.path), self.path, "exec", dont_inherit=True)
