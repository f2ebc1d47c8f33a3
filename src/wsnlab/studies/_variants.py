"""Sweeping the parameters of a study's algorithms.

In a study file's `[sweep]`, a key such as "abc.limit" lists values for a parameter of the algorithm
with that label. The `[[algorithm]]` then turns into one `Variant` for each combination of values,
and each is compared as an algorithm of its own, an *entrant*. A key with no dot sweeps the problem.
"""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from wsnlab._errors import suggestion
from wsnlab.schema import folded
from wsnlab.studies._study import AlgorithmTable, Study, source_of


@dataclass(frozen=True)
class Variant:
    """The study's algorithm number `index`, at one point of its sweep, if it has one.

    `base` is its label without the swept values. `swept` has those values, and `origins` their keys
    in `[sweep]`, both by the parameter's name as it was written.
    """

    index: int
    table: AlgorithmTable
    base: str
    swept: Mapping[str, Any]
    origins: Mapping[str, str]

    @property
    def label(self) -> str:
        """The base label with the swept values, as in "abc, limit=50"."""
        return ", ".join([self.base, *(f"{name}={value}" for name, value in self.swept.items())])


def problem_sweep(study: Study) -> dict[str, tuple[Any, ...]]:
    """The part of the sweep that makes scenarios."""
    return {key: values for key, values in study.sweep.items() if "." not in key}


def variant_count(study: Study) -> int:
    """How many `variants_of` gives, without making them."""
    sweeps = _origins(study)
    return sum(math.prod(len(study.sweep[key]) for key in keys.values()) for keys in sweeps)


def variants_of(study: Study) -> Iterator[Variant]:
    """The variant behind each of the plan's entrants, in their order. It needs no plug-in."""
    for index, (table, origins) in enumerate(zip(study.algorithm, _origins(study), strict=True)):
        for point in itertools.product(*(study.sweep[key] for key in origins.values())):
            swept = dict(zip(origins, point, strict=True))
            yield Variant(index, table, table.label or table.name, swept, origins)


def _origins(study: Study) -> list[dict[str, str]]:
    """For each algorithm, the keys of the sweep by the parameters that they name."""
    labels = [table.label or table.name for table in study.algorithm]
    found: list[dict[str, str]] = [{} for _ in labels]
    for key in (key for key in study.sweep if "." in key):
        label, _, name = (part.strip() for part in key.rpartition("."))
        matches = [at for at, known in enumerate(labels) if known == label]
        if not matches:
            matches = [at for at, known in enumerate(labels) if folded(known) == folded(label)]
        if not matches:
            cause = f"no algorithm has the label '{label}'. {suggestion(label, labels)}"
            if folded(label) in ("problem", "budget"):
                cause = f"write {name} alone, without the name of its table"
            raise source_of(study).error(("sweep", key), cause)
        if name in found[matches[0]]:
            raise source_of(study).error(("sweep", key), "is given twice")
        found[matches[0]][name] = key
    return found
