"""The reference of the kinds of problem, from the docstring of each kind's table of keys."""

from docstrings import as_markdown, page
from study_keys import keys_table

from wsnlab.algorithms import find, names
from wsnlab.problems import KINDS, OwnKind, kinds_for

INTRODUCTION = """
This page defines what each kind of problem scores. It lists the keys that only this kind has, and
[the study file](study-file.md#the-problem) has the rest. To find a paper's problem among them,
start from [the guide](../how-to/pose-a-published-problem.md).

The field is [0, width] x [0, height] in metres, with y pointing north. It is cut into square cells.
A cell exists if its centre is in the field, and it is judged at that centre. Below, d is the
horizontal distance from a sensor, and r is its radius.
"""


def text() -> str:
    parts = [INTRODUCTION]
    for name, kind in KINDS.items():
        parts += [f"## {name}", as_markdown(kind.table.__doc__), keys_table(kind.table)]
        parts.append(_specialised_algorithms(name))
    return page("The kinds of problem", *parts)


def _specialised_algorithms(kind: str) -> str:
    """A sentence on the built-in algorithms that run on this kind, but not on every problem."""
    links = [
        f"[`{algorithm.name}`](algorithms.md#{algorithm.name})"
        for algorithm in map(find, names())
        if algorithm.builtin
        and kind in kinds_for(algorithm.needs)
        and OwnKind.refusal(algorithm.needs)
    ]
    return f"Beside the general optimisers, it has {', '.join(links)}."
