"""`Kind`, the interface through which the rest of wsnlab sees a family of problems.

A *kind*, such as area coverage, is set up by its *keys*: the entries of a study file's `[problem]`
table. Its *parts* are the user's plug-ins that those name. An algorithm's `needs` are what it
declares that a problem must have, such as "gradient".

A kind must give an `instance`, which has variables and a score. The other members have defaults.
What only some kinds can do, such as reading a site's files or drawing a map, is a separate class
in `_capabilities`, from which such a kind inherits too. A class that a user registers with
`wsnlab.kind` is seen through `OwnKind`.
"""

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np

from wsnlab.plugins import Plugin
from wsnlab.problems._goals import GoalKeys
from wsnlab.problems._keys import Keys
from wsnlab.problems._measure import COST, Measure
from wsnlab.problems._parts import Parts
from wsnlab.schema import SettingError
from wsnlab.search import Instance, Tradeoff
from wsnlab.sites import Site

# The seed of each of one run's random streams, by its purpose.
Seeds = Callable[[str], int]
K = TypeVar("K", bound=Keys)


class Kind(ABC, Generic[K]):
    """The class is the kind, and an object is one setting of its keys.

    Attributes:
        name: The study's `kind`.
        table: The class of its keys.
        measures: What is recorded of a solution. The first is the score, short of an objective.
        further: Measures that only some of its settings have.
        encoded_as: What an algorithm's vector stands for, unless that is the sensors' positions.
    """

    name: str
    table: ClassVar[type[Keys]]
    measures: tuple[Measure, ...]
    further: tuple[Measure, ...] = ()
    encoded_as: ClassVar[str] = ""

    def __init__(self, keys: K, site: Site, parts: Parts | None = None) -> None:
        self.keys, self.site, self.parts = keys, site, parts or Parts()

    # The keys

    @classmethod
    @abstractmethod
    def check(cls, keys: K) -> None:
        """Raise `SettingError` unless the keys make a whole problem."""

    @classmethod
    def used_keys(cls, keys: K) -> set[str]:
        """The keys that mean something, given the values of the others."""
        return set(cls.table.model_fields)

    @classmethod
    def deciding(cls, keys: K, key: str) -> str:
        """The setting that leaves a key out of `used_keys`, for an error to quote."""
        return f"kind = '{keys.kind}'"

    @classmethod
    def plugins(cls, keys: K) -> list[Plugin]:
        """The users' code that the keys name. Raises `SettingError` for an unknown name."""
        return []

    @property
    @abstractmethod
    def file_keys(self) -> Collection[str]:
        """The keys whose values may be the names of files."""

    @property
    @abstractmethod
    def inputs(self) -> list[Any]:
        """All that decides the instances, as plain data and arrays. A trial's key hashes it."""

    # The instances

    @abstractmethod
    def instance(self, seeds: Seeds) -> Instance:
        """What every algorithm meets in one run. It may depend on nothing but the seeds."""

    @property
    @abstractmethod
    def dimension(self) -> int:
        """The length of an algorithm's vector."""

    def try_parts(self, seeds: Seeds) -> None:
        """Call the users' code once, so that any which is broken fails before the first trial."""
        return None

    @classmethod
    @abstractmethod
    def sample(cls, seed: int = 0) -> Instance:
        """A small instance with something of everything, on which algorithms are checked."""

    @classmethod
    def sample_for(cls, needs: str | None, seed: int = 0) -> Instance:
        """`sample`, in a setting that suits an algorithm with these needs."""
        return cls.sample(seed)

    @classmethod
    def sample_tradeoff(cls) -> Instance | None:
        """A small instance with a trade-off, if the kind can have one."""
        return None

    def warm_up_instance(self) -> Instance:
        """A small instance that runs the same compiled code, and no user's. It is not made anew."""
        return _sample(type(self))

    # The algorithms that can run on it

    @classmethod
    def refusal(cls, needs: str | None) -> str | None:
        """Why an algorithm with these needs can run on no setting of the kind, or None."""
        if needs in ("positions", "sensors") and cls.encoded_as:
            return (
                f"needs the sensors' positions, but on {cls.name} a candidate is {cls.encoded_as}. "
                "Use a general optimiser, such as abc"
            )
        if needs == "gradient":
            return f"needs the score's gradient, which {cls.name} does not have"
        if needs == "candidates":
            return f"needs candidate sites, which {cls.name} does not have"
        if needs == "table":
            return f"chooses from a table of sites by points, which {cls.name} does not have"
        if needs == "bits":
            return f"needs binary variables, which {cls.name} does not have"
        if needs == "solver":
            return f"solves the targets and schedule problems alone, not {cls.name}"
        if needs == "relays":
            return f"solves the targets problem with links alone, not {cls.name}"
        if needs not in (None, "positions", "sensors", cls.name):
            return f"solves the {needs} problem alone, not {cls.name}"
        return None

    def refusal_here(self, needs: str | None) -> str | None:
        """Why an algorithm with these needs cannot run on this setting of the kind, or None."""
        return None

    # The scores

    @classmethod
    def score_measure(cls, keys: K) -> Measure:
        """What the score is, short of an objective. Only scenarios that share it are compared."""
        return cls.measures[0]

    @property
    def benefit(self) -> Measure:
        """What a solution achieves, as against what it costs."""
        return next(measure for measure in self.measures if measure is not COST)

    @property
    def constrained(self) -> bool:
        """Whether a solution can be infeasible."""
        return bool(self.keys.constraints)

    @property
    def objective(self) -> Mapping[str, float]:
        """The weight of each measure in the score, or nothing if the score is the first measure."""
        return self.keys.weights if isinstance(self.keys, GoalKeys) else {}

    @functools.cached_property
    def tradeoff(self) -> Tradeoff | None:
        """The trade-off, if a trial's score is a hypervolume. `objective` then has its measures."""
        if isinstance(self.keys, GoalKeys) and self.keys.pareto:
            return Tradeoff.of(self.keys.pareto)
        return None

    @property
    def recorded(self) -> tuple[Measure, ...]:
        """The measures that are columns of this setting's results."""
        return self.measures

    def values_in(self, placement: np.ndarray) -> dict[str, np.ndarray]:
        """The values of each variable in a placement that has a row for each sensor."""
        values = {"position": placement[:, :2]}
        if placement.shape[1] > 2:
            values["bearing"] = placement[:, 2]
        return values

    def measured(self, seeds: Seeds, placement: np.ndarray, score: float) -> dict[str, float]:
        """The measures that a trial's placement and score tell, without building its instance.

        Those that the trial stored, as it does under an objective, take their place.
        """
        return {self.measures[0].name: score}


def require(keys: Keys, *names: str) -> None:
    """Raise `SettingError` for the first of these keys that was not given."""
    for name in names:
        if getattr(keys, name) is None:
            raise SettingError("is missing", name)


@functools.cache
def _sample(kind: type[Kind[Any]]) -> Instance:
    return kind.sample()
