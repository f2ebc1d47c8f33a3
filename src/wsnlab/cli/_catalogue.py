"""`wsnlab list`."""

import textwrap

from wsnlab.algorithms import Algorithm, find, names
from wsnlab.cli._output import print_table
from wsnlab.problems import OwnKind, kinds_for
from wsnlab.studies import Study, bundled_studies


def print_catalogue() -> None:
    print_table(
        ["study", "about"],
        [[name, Study.load(path).description] for name, path in bundled_studies().items()],
    )
    print()
    for algorithm in map(find, names()):
        summary = algorithm.doc.partition("\n")[0]
        print(f"{algorithm.name} ({_kinds(algorithm)}): {summary}")
        settings = ", ".join(f"{name}={value}" for name, value in algorithm.defaults.items())
        print(
            textwrap.fill(
                settings or "no parameters", 100, initial_indent="    ", subsequent_indent="    "
            )
        )
    print("\n`wsnlab list ALGORITHM` describes one in full.")


def _kinds(algorithm: Algorithm) -> str:
    """The kinds of problem that an algorithm runs on."""
    kinds = list(kinds_for(algorithm.needs))
    if not OwnKind.refusal(algorithm.needs):
        kinds.append("your own")
    return ", ".join(kinds)


def print_algorithm(name: str) -> None:
    algorithm = find(name)
    print(f"{algorithm.name} ({_kinds(algorithm)})\n\n{algorithm.doc}\n")
    rows = [
        [name, str(p.default), p.allowed, p.tuned, p.doc]
        for name, p in algorithm.parameters.items()
    ]
    print_table(["parameter", "default", "allowed", "tuned", "meaning"], rows)
