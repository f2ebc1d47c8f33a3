"""The rules of docs/architecture.md that import-linter cannot state."""

import ast
import graphlib
from collections import Counter
from pathlib import Path

import pytest

import wsnlab
from wsnlab.problems import KINDS

ROOT = Path(wsnlab.__file__).parent
TREES = {
    ".".join(("wsnlab", *path.relative_to(ROOT).with_suffix("").parts)).removesuffix(
        ".__init__"
    ): ast.parse(path.read_text())
    for path in sorted(ROOT.rglob("*.py"))
    if "bundled" not in path.parts
}


def private(name):
    return name.startswith("_") and not name.endswith("_")


def imports(tree):
    """Each (module, name) of wsnlab that is imported, at the top or inside a function."""
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("wsnlab"):
            for alias in node.names:
                inner = f"{node.module}.{alias.name}"
                yield (inner, "") if inner in TREES else (node.module, alias.name)


def defined(tree):
    """The private names that a file gives to its classes' members."""
    for kind in (node for node in ast.walk(tree) if isinstance(node, ast.ClassDef)):
        for node in ast.walk(kind):
            match node:
                case ast.FunctionDef(name=name) | ast.Name(id=name, ctx=ast.Store()):
                    yield name
                case ast.Attribute(value=ast.Name("self" | "cls"), attr=name, ctx=ast.Store()):
                    yield name


def faults(trees):
    names = {module: set(filter(private, defined(tree))) for module, tree in trees.items()}
    ours = set().union(*names.values()) - {"_fields", "_replace"}  # which every named tuple has
    for module, tree in trees.items():
        package = module.split(".")[:2]
        for source, name in imports(tree):
            steps = source.split(".")
            if private(name) or (steps[:2] != package and any(map(private, steps[2:]))):
                yield f"{module} imports {source}.{name}"
        for node in ast.walk(tree):
            if isinstance(node, ast.Attribute) and node.attr in ours - names[module]:
                yield f"{module} uses .{node.attr}"
            if isinstance(node, ast.Compare | ast.MatchValue) and package[-1] != "problems":
                words = {part.value for part in ast.walk(node) if isinstance(part, ast.Constant)}
                # To `sites`, "targets" is the key that names a file, and "selection" a column's
                # use.
                others = {"targets", "selection"} if package[-1] == "sites" else set()
                if words & (KINDS.keys() - others):
                    yield f"{module} branches on a kind, at line {node.lineno}"


def test_private_names_stay_in_their_files_and_kinds_in_their_folders():
    assert list(faults(TREES)) == []


@pytest.mark.parametrize(
    "text",
    [
        "study._source",
        "from wsnlab.studies._study import Study",
        "from wsnlab.cli._main import _fail",
        "if problem.kind in ('area', 'hall'): pass",
    ],
)
def test_that_check_can_fail(text):
    assert [f for f in faults(TREES | {"wsnlab.cli.new": ast.parse(text)}) if "cli.new" in f]


def test_no_import_cycle():
    graph = {
        module: {source for source, _ in imports(tree)} - {module} for module, tree in TREES.items()
    }
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(TREES)


def test_no_class_name_is_defined_twice():
    nodes = (node for tree in TREES.values() for node in ast.walk(tree))
    names = Counter(node.name for node in nodes if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []
