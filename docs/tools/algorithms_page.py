"""The reference of the built-in algorithms, from the registry."""

from docstrings import page, table

from wsnlab.algorithms import Algorithm, find, names
from wsnlab.problems import OwnKind, kinds_for

INTRODUCTION = """
`wsnlab list NAME` prints the same as this page. "Our reading" marks what a source leaves open.
The defaults are the sources' settings, unless a note says otherwise.
[The results](../explanation/results.md) say how well each algorithm does at equal evaluations.

A *geometric* algorithm reads the field and not just scores, and reports say so. On `targets`, a
general optimiser orders the targets by [random keys](problems.md#targets).
"""
# What an algorithm with these `needs` asks of a problem, beyond its kind.
PROVISOS = {
    "positions": "It cannot run with a field of view.",
    "gradient": "It needs exact scoring, and no rules.",
    "candidates": "It needs candidate sites.",
    "table": "On a field, it needs candidate sites, `spend` or `required`.",
    "bits": "All variables must be binary.",
}


def text() -> str:
    built_in = [algorithm for algorithm in map(find, names()) if algorithm.builtin]
    return page("Algorithms", INTRODUCTION, *map(_section, built_in))


def _section(algorithm: Algorithm) -> str:
    kinds = [f"`{kind}`" for kind in kinds_for(algorithm.needs)]
    if not OwnKind.refusal(algorithm.needs):
        kinds.append("kinds of your own")
    sentences = [f"It runs on {', '.join(kinds)}."]
    if algorithm.needs in PROVISOS:
        sentences.append(PROVISOS[algorithm.needs])
    if algorithm.geometric:
        sentences.append("It is geometric.")
    parts = [f"## {algorithm.name}", algorithm.doc, " ".join(sentences)]
    rows = [
        (f"`{name}`", str(parameter.default), parameter.allowed, parameter.tuned, parameter.doc)
        for name, parameter in algorithm.parameters.items()
    ]
    if rows:
        parts.append(table(("parameter", "default", "allowed", "tuned", "meaning"), rows))
    return "\n\n".join(parts)
