"""What a kind of problem declares. The schema, the platform, the report and `place` read only this.

A kind is a subclass, in a folder or file of `problems` that has its name. It needs `name`,
`measures`, `examples` and `instance`. The other members have defaults that suit a problem in which
a candidate is the sensors' positions. tests/problems holds every kind to one contract.
"""

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np

from wsnlab.plugins import Plugin
from wsnlab.problems._keys import Keys
from wsnlab.problems._measure import Measure
from wsnlab.problems._parts import Parts
from wsnlab.problems._search_plan import PlanRequest, SearchPlan
from wsnlab.problems.layers import Fact, Layer, Shade
from wsnlab.referee import Bound, Instance, Tradeoff
from wsnlab.schema import SettingError
from wsnlab.sites import Positions, Site

# The seed of each of one run's streams, by its purpose.
Seeds = Callable[[str], int]
TrueScorer = Callable[[np.ndarray, Mapping[str, float]], float]
K = TypeVar("K", bound=Keys)


class Kind(ABC, Generic[K]):
    """The class is the kind, and an object is one setting of it on one site.

    Attributes:
        name: The study's `kind`.
        table: Its keys.
        measures: What is recorded of a placement. The first is the score, short of an objective.
        further: Measures that only some of its settings have.
        examples: Small settings that need no file, for compiling and for the contract.
        candidate: What a candidate is, if not the sensors' positions.
        planner: The algorithm that `place` uses, unless `planner_for` names another.
        can_count: Whether `place` can find how many sensors a coverage takes.
        legend: What its maps in a report show.
    """

    name: ClassVar[str]
    table: ClassVar[type[Keys]] = Keys
    measures: ClassVar[tuple[Measure, ...]]
    further: ClassVar[tuple[Measure, ...]] = ()
    examples: ClassVar[Sequence[Mapping[str, Any]]]
    candidate: ClassVar[str] = ""
    planner: ClassVar[str] = "annealing"
    can_count: ClassVar[bool] = False
    legend: ClassVar[str] = "before, at shares of its budget, and after"

    def __init__(self, keys: K, site: Site, parts: Parts | None = None) -> None:
        self.keys, self.site, self.parts = keys, site, parts or Parts()
        self.radius = keys.radius or 0.0

    # Its keys

    @classmethod
    def check(cls, keys: K) -> None:
        """Raise `SettingError` unless the keys make a whole problem."""
        require(keys, "radius", "mobile")
        require_field(keys)

    @classmethod
    def used_keys(cls, keys: K) -> set[str]:
        """The keys that mean something, given the values of the others."""
        return set(cls.table.model_fields)

    @classmethod
    def deciding(cls, keys: K, key: str) -> str:
        """What leaves that key out of `used_keys`, for an error to quote."""
        return f"kind = '{cls.name}'"

    @classmethod
    def plugins(cls, keys: K) -> list[Plugin]:
        """The users' measures and models that the keys name."""
        return []

    @classmethod
    def refusal(cls, needs: str | None) -> str | None:
        """Why an algorithm with these needs cannot run on it, if so."""
        if needs in ("positions", "sensors") and cls.candidate:
            return (
                f"needs the sensors' positions, but on {cls.name} a candidate is {cls.candidate}. "
                "Use a general optimiser, such as abc"
            )
        if needs == "gradient":
            return f"needs the score's gradient, which {cls.name} does not have"
        if needs == "candidates":
            return f"needs candidate sites, which {cls.name} does not have"
        if needs not in (None, "positions", "sensors", cls.name):
            return f"solves the {needs} problem alone, not {cls.name}"
        return None

    def refusal_here(self, needs: str | None) -> str | None:
        """Why an algorithm with these `needs` cannot run on this setting of the kind, or None."""
        return None

    # Its site

    @classmethod
    def request(cls, keys: K, parts: Parts) -> dict[str, Any]:
        """The members of the `SiteRequest` that this kind decides."""
        return {"gridded": False}

    @classmethod
    def placed(cls, keys: K, site: Site) -> K:
        """The keys, with any coordinates in them read as the site's files were."""
        return keys

    def check_site(self) -> None:
        """Raise `SettingError` if the keys do not fit the site."""
        return None

    def check_possible(self, counted: bool) -> None:
        """Raise `SettingError` if no search could succeed, or if `counted` none of any size."""
        return None

    @property
    def radii(self) -> list[float]:
        """Every radius that a sensor has, the usual one first."""
        return [self.radius]

    @property
    def extras(self) -> list[Any]:
        """What else of the site goes into each trial's key. It is empty for most settings."""
        return []

    @property
    def circles(self) -> np.ndarray:
        """Where the keys' own shapes lie in the field, which goes into each trial's key."""
        return np.empty((0, 4))

    @property
    def reads_outlines(self) -> bool:
        """Whether its score depends on the site's polygons, beyond the cells that they allow."""
        return False

    # Its instances

    @property
    def sensors(self) -> int:
        """How many are mobile."""
        return self.count("mobile")

    @property
    def dimension(self) -> int:
        """The length of a candidate."""
        return 2 * self.sensors

    @abstractmethod
    def instance(self, seeds: Seeds) -> Instance:
        """What every algorithm meets in one run. It may depend on nothing but the seeds."""

    @classmethod
    def sample(cls, seed: int = 0) -> Instance:
        """A small instance with something of everything, on which algorithms are checked."""
        keys: Any = cls.table(**cls.examples[0])
        return cls(keys, Site(keys.width, keys.height)).instance(lambda _: seed)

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

    def try_parts(self, seeds: Seeds) -> None:
        """Call the users' measures once, so that one which is broken fails before any trial."""
        return None

    def count(self, key: str) -> int:
        """How many points a key has, whether it is a count or a file."""
        given = getattr(self.site, key)
        return int(getattr(self.keys, key) or 0) if given is None else len(given)

    def points(self, key: str, seeds: Seeds) -> np.ndarray:
        """The points in the key's file, or else as many as the key says, at random."""
        if (given := getattr(self.site, key)) is not None:
            return given
        return self.scatter(self.count(key), np.random.default_rng(seeds(key)))

    def scatter(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Uniform over the field."""
        return rng.random((count, 2)) * (self.site.width, self.site.height)

    # Its scores

    @property
    def objective(self) -> Mapping[str, float]:
        """The weight of each measure in the score, or nothing if the score is the first measure."""
        return {}

    @property
    def tradeoff(self) -> Tradeoff | None:
        """If a trial's score is a front's hypervolume. `objective` then names the measures too."""
        return None

    @classmethod
    def every_measure(cls) -> tuple[Measure, ...]:
        return cls.measures + cls.further

    @property
    def recorded(self) -> tuple[Measure, ...]:
        """The measures that this setting of the kind has."""
        return self.measures

    def measured(self, seeds: Seeds, placement: np.ndarray, score: float) -> dict[str, float]:
        """The measures that a trial's placement and score tell, without building its instance.

        Those that the trial stored, as it does under an objective, take their place.
        """
        return {self.measures[0].name: score}

    @property
    def has_true_score(self) -> bool:
        """Whether its instances' assessments have one."""
        return False

    @property
    def uses_exact_area(self) -> bool:
        """Whether that is the score itself."""
        return False

    def true_scorer(self, seeds: Seeds) -> TrueScorer:
        """From a stored trial's placement and measures to that score, with no plug-in at hand."""
        return lambda placement, measures: np.nan

    def bound(self, instance: Any) -> Bound:
        """How good any placement on one of its instances can be. NaN is no bound."""
        return Bound(np.nan)

    def objections(self, positions: np.ndarray) -> list[str | None]:
        """Why no mobile sensor may stand at each position, if so."""
        return [None] * len(positions)

    @property
    def read_back(self) -> set[str]:
        """The columns of a placement's file that matter, beside the positions."""
        return set()

    def fitted(self, instance: Any, rows: Positions) -> tuple[Instance, np.ndarray]:
        """The instance that scores a file's rows, and their placement."""
        return instance, rows.xy

    def columns(self, instance: Any, placement: np.ndarray) -> dict[str, dict[str, Any]]:
        """What tables say of the "mobile" and the "static" sensors, beside their positions."""
        return {}

    def counting(self, instance: Any, placement: np.ndarray) -> np.ndarray:
        """Which of the mobile sensors count."""
        return np.ones(len(placement), bool)

    def misfit(self, instance: Any, placement: np.ndarray) -> str | None:
        """Why a placement from a file has no score, if so."""
        return None

    # Its maps

    def layers(self, instance: Any, placement: np.ndarray) -> Iterator[Layer]:
        """All that a map shows beneath the mobile sensors and their moves, from the top down."""
        yield from ()

    def sights(self, instance: Any, placement: np.ndarray) -> list[Shade]:
        """For `place`: what each sensor sees, if a range does not say it all."""
        return []

    def ranges(self, instance: Any) -> str:
        """The mobile sensors' radii, for a title."""
        return f"range {self.radius:g} m"

    def caption(self, instance: Any, placement: np.ndarray) -> str:
        """The first measure, for a map. The placement is empty before there is one."""
        value = instance.score(placement) if len(placement) else instance.initial
        return "" if np.isnan(value) else self.measures[0].phrase.format(value)

    # `place`

    @classmethod
    def planner_for(cls, keys: K) -> str:
        return cls.planner

    def search_plan(self, instance: Any, request: PlanRequest) -> SearchPlan:
        """What `place` searches, and what it judges the result by."""
        return SearchPlan(instance, instance, instance)

    def truths(self, instance: Any, placements: np.ndarray) -> dict[str, list[float]]:
        """For a front: columns that set truer figures beside its measures."""
        return {}

    def subject(self, instance: Any) -> tuple[int, str]:
        """The size of the search, as a count and a noun."""
        return instance.scene.sensors, "sensor"

    def reserve(self, instance: Any) -> np.ndarray | None:
        """A quick placement, to write if a planner is stopped before it has one."""
        return None

    def shares(
        self, instance: Any, placement: np.ndarray, in_time: Callable[[], bool]
    ) -> tuple[Fact, str] | None:
        """What each sensor adds, as far as that is `in_time`, and a sentence that explains it."""
        return None

    def doubts(self, instance: Any, placement: np.ndarray) -> Iterator[str]:
        """Warnings about a final placement that keeps the rules, but may not be what is wanted."""
        yield from ()

    def basis(self, instance: Any, score: float) -> str:
        """A sentence on how the final instance judges, given the study's own score, or nothing."""
        return ""

    def account(self, instance: Any, placement: np.ndarray, score: float, algorithm: str) -> str:
        """The sentence that `place` ends with, less its full stop."""
        sensors = "1 sensor" if len(placement) == 1 else f"{len(placement)} sensors"
        measure = self.measures[0]
        return (
            f"With {sensors} placed by {algorithm}, the {measure.noun} is {measure.amount(score)}"
        )


def require(keys: Keys, *names: str) -> None:
    """Raise `SettingError` for the first of them that was not given."""
    for name in names:
        if getattr(keys, name) is None:
            raise SettingError("is missing", name)


def require_field(keys: Keys) -> None:
    """Raise `SettingError` unless a size or a file says where the field lies."""
    if not keys.files.keys() - {"obstacles", "sink"}:
        require(keys, "width", "height")


def misnumbered(placement: np.ndarray, starts: int, what: str) -> str | None:
    """The `misfit` of a placement that should have a row for each start."""
    if len(placement) == starts:
        return None
    return (
        f"it has {len(placement)} rows, but {what} one for each of the {starts} sensors, in the "
        "order of their starts"
    )


@functools.cache
def _sample(kind: type[Kind[Any]]) -> Instance:
    return kind.sample()
