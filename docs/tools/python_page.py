"""The reference of the Python interface, from the docstrings of the public names."""

import inspect
import textwrap
from collections.abc import Iterator
from typing import Any

from docstrings import as_markdown, page

import wsnlab
import wsnlab.testing

INTRODUCTION = """
This page has every public name. For a tour, see [the guide](../how-to/work-in-python.md). The
examples are tested, and share these names:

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


def text() -> str:
    return page("The Python interface", INTRODUCTION, *(_entry(*named) for named in public()))


def public() -> Iterator[tuple[str, Any]]:
    """Each public name that can have a docstring, with its object."""
    for name in sorted(set(wsnlab.__all__) - {"__version__"}, key=ORDER.split().index):
        thing = getattr(wsnlab, name)
        yield f"wsnlab.{name}", thing
        if inspect.isclass(thing):
            for member, value in vars(thing).items():
                if not member.startswith(("_", "model_")) and hasattr(value, "__get__"):
                    yield f"{name}.{member}", getattr(thing, member)
    for name in wsnlab.testing.__all__:
        yield f"wsnlab.testing.{name}", getattr(wsnlab.testing, name)


def _entry(name: str, thing: Any) -> str:
    parts = [f"{'##' if name.startswith('wsnlab.') else '###'} {name}"]
    if thing is wsnlab.Problem:  # its anchor would otherwise be that of `wsnlab.problem`
        parts = ["## The class Problem"]
    if inspect.isroutine(thing) and callable(thing):
        parameters = [
            parameter.replace(annotation=parameter.empty)
            for parameter in inspect.signature(thing).parameters.values()
            if parameter.name != "self"
        ]
        call = f"`{name.split('.')[-1]}{inspect.Signature(parameters)}`"
        parts.append(textwrap.fill(call, 100))
    return "\n\n".join([*parts, as_markdown(inspect.getdoc(thing))])
