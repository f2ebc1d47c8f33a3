"""The files that a plug-in's file needs with it on another machine.

These are the user's modules that it imports, directly or not, and the data files that any of that
code names in plain text. A name that the code works out as it runs cannot be found.
"""

import ast
import os
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path

from wsnlab.plugins._neighbours import is_local
from wsnlab.plugins._registry import entries


def companions_of(file: Path) -> set[Path]:
    """The modules and data files of a plug-in's file, which must have been loaded."""
    file = file.resolve()
    waiting = {file, *_loaded_modules(file.parent)}
    modules: set[Path] = set()
    data: set[Path] = set()
    while waiting:
        modules.add(module := waiting.pop())
        try:
            nodes = list(ast.walk(ast.parse(module.read_bytes())))
        except (SyntaxError, ValueError):  # a file of a package, which nothing imports
            continue
        for name in _imported_names(nodes):
            waiting |= _files_of_module(file.parent, name) - modules
        data.update(_named_files(module.parent, nodes))
    return (modules | data) - {file}


def _loaded_modules(folder: Path) -> Iterator[Path]:
    """The modules that the plug-ins of a folder did import, even through a changed `sys.path`."""
    for plugin in entries():
        if plugin.neighbours and plugin.folder == folder:
            for module in plugin.neighbours.modules.values():
                if (name := getattr(module, "__file__", None)) and Path(name).is_file():
                    yield Path(os.path.abspath(name))  # noqa: PTH100, links are not to be followed


def _imported_names(nodes: list[ast.AST]) -> Iterator[str]:
    """The top-level name in each absolute import of a module."""
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            yield node.module.partition(".")[0]


def _files_of_module(folder: Path, name: str) -> set[Path]:
    """The source of the module or the package of that name in a folder, if there is one."""
    if _is_installed(name):
        return set()
    files = {folder / f"{name}.py", *(folder / name).rglob("*.py")}
    return {file for file in files if file.is_file()}


def _is_installed(name: str) -> bool:
    """Whether an import of that name gets a library, whatever lies beside the plug-in."""
    try:
        spec = find_spec(name)
    except (ImportError, ValueError):
        return False
    return bool(spec and spec.origin and not is_local(spec))


def _named_files(folder: Path, nodes: list[ast.AST]) -> Iterator[Path]:
    """The files that a module's strings name from its folder, or from a folder that they name."""
    texts = {n.value for n in nodes if isinstance(n, ast.Constant) and isinstance(n.value, str)}
    names = [text for text in texts if _may_be_data(text)]
    # These functions of `os.path` take any text, however long or odd, without raising.
    folders = [folder / name for name in names if os.path.isdir(folder / name)]  # noqa: PTH112
    for home in {folder, *folders}:
        for name in names:
            if os.path.isfile(home / name):  # noqa: PTH113
                yield Path(os.path.normpath(home / name))


def _may_be_data(text: str) -> bool:
    """Whether a text is a relative path to nothing hidden, such as the secrets in `.env`."""
    path = Path(text)
    hidden = any(part.startswith(".") and part != ".." for part in path.parts)
    return not (path.is_absolute() or hidden)
