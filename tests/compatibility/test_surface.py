"""What programs may rely on is listed in surface.txt, from which no line may go.

`python tests/compatibility/test_surface.py` adds what is new. The stores' tables pin the columns.
"""

import inspect
from pathlib import Path

import typer.main

import wsnlab
import wsnlab.testing
from wsnlab.algorithms import find, names
from wsnlab.cli._main import app
from wsnlab.problems import ProblemTable
from wsnlab.schema._site_file import _FileTable
from wsnlab.studies import Suite, TuneTable, bundled_studies
from wsnlab.studies._study import BudgetTable

FILE = Path(__file__).with_name("surface.txt")


def arguments(function):
    """A name, with its place if it can be passed by place."""
    found = inspect.signature(function).parameters.values()
    return [p.name if p.kind >= p.KEYWORD_ONLY else f"{n}:{p.name}" for n, p in enumerate(found)]


def members(kind):
    own = [base for base in kind.__mro__ if base.__module__.startswith("wsnlab")]
    found = {name for base in own for name in (*vars(base), *inspect.get_annotations(base))}
    return [name for name in found if not name.startswith(("_", "model_"))]


def commands(group, prefix):
    for name, command in getattr(group, "commands", {}).items():
        yield f"{prefix} {name}", [o for p in command.params for o in p.opts if o.startswith("-")]
        yield from commands(command, f"{prefix} {name}")


def offered():
    for module in (wsnlab, wsnlab.testing):
        for name in module.__all__:
            thing = getattr(module, name)
            parts = members if inspect.isclass(thing) else arguments
            yield f"{module.__name__}.{name}", parts(thing) if callable(thing) else []
    yield from commands(typer.main.get_command(app), "command")
    for name in names():
        if find(name).builtin:
            yield f"algorithm {name}", find(name).parameters
    yield "table problem", ProblemTable.model_fields
    yield "table of a site file", _FileTable.model_fields
    yield "table suite", Suite.model_fields
    yield "table budget", BudgetTable.model_fields
    yield "table tune", TuneTable.model_fields
    yield "bundled studies", bundled_studies()


def surface(lines):
    return {
        (owner, part)
        for owner, parts in lines
        for part in ("", *(parts.split() if isinstance(parts, str) else parts))
    }


def listed():
    return surface(line.split(" |") for line in FILE.read_text().splitlines())


def test_nothing_has_gone():
    assert listed() - surface(offered()) == set()


def test_nothing_became_public_by_accident():
    assert surface(offered()) - listed() == set()


if __name__ == "__main__":
    table = {}
    for owner, part in sorted(listed() | surface(offered())):
        table.setdefault(owner, []).append(part)
    FILE.write_text("".join(f"{owner} |{' '.join(parts)}\n" for owner, parts in table.items()))
