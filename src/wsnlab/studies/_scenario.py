"""One setting of the problem on one site, from which each run draws its instance.

A setting is one choice of values for the problem's keys, and a kind is a type of problem. An
instance adds what is drawn from a run's seed, such as a random layout of static sensors.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, Self, TypeVar, cast

from wsnlab.problems import (
    HYPERVOLUME,
    OBJECTIVE,
    Keys,
    Kind,
    Measure,
    Parts,
    Seeds,
    declaration_of,
)
from wsnlab.search import Instance
from wsnlab.sites import Site
from wsnlab.studies._identity import key_of, seed_for

_Capability = TypeVar("_Capability")


@dataclass(frozen=True, eq=False)
class Scenario:
    """One setting of the problem, on one site.

    `settings` are the keys that its `[[scenario]]` and the `[sweep]` gave it, and `parts` are the
    plug-ins that its problem uses. The `site` is empty unless its kind is `OnSite`.
    """

    name: str
    settings: Mapping[str, Any]
    problem: Keys
    site: Site
    parts: Parts = field(default_factory=Parts)

    @cached_property
    def kind(self) -> Kind[Any]:
        """The scenario's kind of problem, applied to its keys and its site."""
        return declaration_of(self.problem)(self.problem, self.site, self.parts)

    def kind_as(self, capability: Callable[..., _Capability]) -> _Capability:
        """The scenario's kind, for a caller who knows that it has a capability such as `Mapped`."""
        assert isinstance(capability, type) and isinstance(self.kind, capability)
        return cast(_Capability, self.kind)

    @cached_property
    def key(self) -> str:
        """A hash of all that decides its instances. Files count by what they hold."""
        return key_of(*self.kind.inputs)

    @property
    def cache_key(self) -> str:
        """`key`, but never the same for two loads of a plug-in, whose data may have changed."""
        return self.key + self.parts.load

    @property
    def measure(self) -> Measure:
        """What its score is."""
        if self.kind.tradeoff:
            return HYPERVOLUME
        return OBJECTIVE if self.kind.objective else self.kind.measures[0]

    @property
    def dimension(self) -> int:
        """The length of an algorithm's vector."""
        return self.kind.dimension

    def instance(self, seed: int, run: int) -> Instance:
        """What every algorithm meets in that run."""
        return self.kind.instance(seeds_of(seed, run))

    def packed(self) -> Self:
        """A copy for a worker, with nothing cached. Raises `InputError` if it cannot travel."""
        return replace(self, parts=self.parts.packed())


def seeds_of(seed: int, run: int) -> Seeds:
    """The function from a purpose, such as a layout, to its seed in that run."""
    return partial(seed_for, seed, run)
