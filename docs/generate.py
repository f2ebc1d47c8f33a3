"""Writes algorithms.md from the registry, and python.md from the docstrings: `make docs`."""

import inspect
import re
import textwrap
from pathlib import Path

import wsnlab
import wsnlab.testing
from wsnlab.algorithms import find, names
from wsnlab.problems import OwnKind, kinds_for

INTRODUCTION = """\
# Algorithms

This page is generated from the registry by `make docs`. `wsnlab list NAME` prints the same.
"Our reading" marks what a source leaves open. Defaults are the sources' settings, unless noted.
[Results](results.md) says how each does at equal evaluations, and
[performance](performance.md#beside-other-libraries) sets the general ones beside other libraries'.

A *geometric* algorithm reads the field and not just scores, and reports say so. On `targets`, a
general optimiser orders the targets by [random keys](problems.md#targets).
"""
REFERENCE = """\
# The Python interface

This page is generated from the docstrings by `make docs`, and has every public name. For a tour,
see [the researcher's bench](bench.md). The examples are tested, and share these names:

```pycon
>>> import wsnlab
>>> field = {"width": 50, "height": 50, "mobile": 40, "radius": 5}
>>> study = wsnlab.Study(
...     runs=10, problem=field, budget={"evaluations": 500}, algorithm=["abc", "pso", "ga"]
... )
>>> result = wsnlab.run(study, workers=0, tracking=False, progress=False)
>>> problem = wsnlab.problem(study)
>>> x = problem.starts(1)[0]
```

`wsnlab.__version__` is the version, as text.
"""
ORDER = (
    "problem Problem score run Result Study tune TuningResult place audit Placement "
    "merge verify Verification submit status fetch Submission "
    "algorithm param kind Real Integer Binary Permutation measure constraint sensing propagation "
    "InputError"
)
PROVISOS = {
    "positions": " Not with a field of view.",
    "gradient": " Only with exact scoring, and no rules.",
    "candidates": " Only with candidate sites.",
    "table": " On a field, only with candidate sites, `spend` or `required`.",
    "bits": " Only with binary variables.",
}


def section(algorithm):
    kinds = [f"`{kind}`" for kind in kinds_for(algorithm.needs)]
    if not OwnKind.refusal(algorithm.needs):
        kinds.append("kinds of your own")
    runs_on = ", ".join(kinds)
    lines = [f"## {algorithm.name}", "", algorithm.doc, "", f"Runs on {runs_on}."]
    lines[-1] += PROVISOS.get(algorithm.needs, "")
    if algorithm.geometric:
        lines[-1] += " Geometric."
    if algorithm.parameters:
        lines += [
            "",
            "| parameter | default | allowed | tuned | meaning |",
            "|---|---|---|---|---|",
        ]
    for name, p in algorithm.parameters.items():
        lines.append(f"| `{name}` | {p.default} | {p.allowed} | {p.tuned} | {p.doc} |")
    return "\n".join(lines) + "\n"


def page():
    built_in = [algorithm for algorithm in map(find, names()) if algorithm.builtin]
    return "\n".join([INTRODUCTION, *map(section, built_in)])


def public():
    """Each public name that can have a docstring, with its object."""
    for name in sorted(set(wsnlab.__all__) - {"__version__"}, key=ORDER.split().index):
        yield f"wsnlab.{name}", (thing := getattr(wsnlab, name))
        for member, value in vars(thing).items() if inspect.isclass(thing) else ():
            if not member.startswith(("_", "model_")) and hasattr(value, "__get__"):
                yield f"{name}.{member}", getattr(thing, member)
    for name in wsnlab.testing.__all__:
        yield f"wsnlab.testing.{name}", getattr(wsnlab.testing, name)


def entry(name, thing):
    heading = f"{'##' if name.startswith('wsnlab.') else '###'} {name}"
    parts = [heading]
    if inspect.isroutine(thing) and callable(thing):
        given = [p for p in inspect.signature(thing).parameters.values() if p.name != "self"]
        bare = inspect.Signature([p.replace(annotation=p.empty) for p in given])
        parts.append("\n".join(textwrap.wrap(f"`{name.split('.')[-1]}{bare}`", 100)))
    for paragraph in inspect.getdoc(thing).split("\n\n"):
        title, _, rest = paragraph.partition("\n")
        if paragraph.startswith(">>>"):
            paragraph = f"```pycon\n{paragraph}\n```"
        elif title in ("Args:", "Raises:"):
            rows = re.findall(r"^(\S.*?): (.*(?:\n .*)*)", textwrap.dedent(rest), re.MULTILINE)
            lines = [f"| `{key}` | {' '.join(text.split())} |" for key, text in rows]
            header = "| argument | meaning |" if title == "Args:" else "| raises | when |"
            paragraph = "\n".join([header, "|---|---|", *lines])
        parts.append(re.sub(r"docs/([\w-]+\.md)", r"[\1](\1)", paragraph))
    return "\n\n".join(parts) + "\n"


def reference():
    return "\n".join([REFERENCE, *(entry(name, thing) for name, thing in public())])


if __name__ == "__main__":
    Path(__file__).with_name("algorithms.md").write_text(page(), encoding="utf-8")
    Path(__file__).with_name("python.md").write_text(reference(), encoding="utf-8")
