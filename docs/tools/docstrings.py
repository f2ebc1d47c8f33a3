"""Reading docstrings, and writing them as Markdown for a page of docs/reference."""

import ast
import inspect
import itertools
import os
import re
import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path
from types import ModuleType

DOCS = Path(__file__).parents[1]
GENERATED = "<!-- `make docs` generates this page from the code. Edit the docstrings instead. -->"
# The headings of the tables for those sections of a docstring that Google's style defines.
_HEADINGS = {"Args": ("argument", "meaning"), "Raises": ("raises", "when")}


def page(title: str, *parts: str) -> str:
    """A whole page, with an empty line between its parts."""
    return "\n\n".join([f"# {title}", GENERATED, *(part.strip() for part in parts if part)]) + "\n"


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def line(cells: Sequence[str]) -> str:
        on_one_line = (" ".join(cell.replace("|", "\\|").split()) for cell in cells)
        return f"| {' | '.join(on_one_line)} |"

    return "\n".join([line(headings), "|---" * len(headings) + "|", *map(line, rows)])


def as_markdown(docstring: str) -> str:
    """A docstring with its examples fenced, its sections as tables, and its pages as links."""
    paragraphs = []
    for paragraph in inspect.cleandoc(docstring).split("\n\n"):
        title, _, rest = paragraph.partition("\n")
        if paragraph.startswith(">>>"):
            paragraph = f"```pycon\n{paragraph}\n```"
        elif title.endswith(":") and rest.startswith(" "):
            paragraph = _section_as_table(title.removesuffix(":"), textwrap.dedent(rest))
        paragraphs.append(re.sub(r"docs/([\w/-]+\.md)", _link_to_page, paragraph))
    return "\n\n".join(paragraphs)


def _section_as_table(title: str, entries: str) -> str:
    """A section such as "Args:", each of whose entries is some names, a colon and a text."""
    rows = [
        (", ".join(f"`{name}`" for name in re.split(r", (?![^(]*\))", names)), text)
        for names, text in re.findall(r"^(\S.*?): (.*(?:\n .*)*)", entries, re.MULTILINE)
    ]
    return table(_HEADINGS.get(title, (title.lower(), "meaning")), rows)


def _link_to_page(match: re.Match[str]) -> str:
    path = DOCS / match[1]
    title = path.read_text(encoding="utf-8").partition("\n")[0].removeprefix("# ")
    return f"[{title}]({os.path.relpath(path, DOCS / 'reference')})"


def attribute_docstrings(owner: type | ModuleType) -> dict[str, str]:
    """The string that follows each assignment in a class or a module, by the name assigned."""
    tree = ast.parse(inspect.getsource(owner))
    (body,) = [tree.body] if isinstance(owner, ModuleType) else [node.body for node in tree.body]
    found = {}
    for assignment, following in itertools.pairwise(body):
        if not (isinstance(following, ast.Expr) and isinstance(following.value, ast.Constant)):
            continue
        if isinstance(assignment, ast.AnnAssign):
            found[ast.unparse(assignment.target)] = following.value.value
        elif isinstance(assignment, ast.Assign):
            found[ast.unparse(assignment.targets[0])] = following.value.value
    return found
