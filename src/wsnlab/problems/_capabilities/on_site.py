"""The capability of standing sensors on a site: a field in metres, with what its files hold.

A kind is a type of problem, and its keys are the named values that describe one such problem. A
capability is a base class that a kind takes on. The methods here are defaults that it may override.
"""

from collections.abc import Collection
from typing import Any, ClassVar, TypeVar

import numpy as np

from wsnlab.plugins import Plugin, seeded_globals
from wsnlab.problems._keys import FILE_KEYS, SiteKeys
from wsnlab.problems._kind import Kind, Seeds, require
from wsnlab.problems._own_functions import find_constraints
from wsnlab.problems._parts import Parts
from wsnlab.search import Instance, first_candidate
from wsnlab.sites import Positions, Site

S = TypeVar("S", bound=SiteKeys)
# These keys say how to read the site, which is hashed as it was read.
_SETTLED_BY_SITE = {"width", "height", "cell", "crs", "encoding", "decimal", "columns"}


class OnSite(Kind[S]):
    """A kind whose solutions are the positions of sensors on a site.

    `placed_role` is what exports call the sensors that a solution has a row for.
    """

    placed_role: ClassVar[str] = "mobile"

    def __init__(self, keys: S, site: Site, parts: Parts | None = None) -> None:
        super().__init__(keys, site, parts)
        self.radius = keys.radius or 0.0

    # Reading the site

    @classmethod
    def request(cls, keys: S, parts: Parts) -> dict[str, Any]:
        """The members of the `SiteRequest` that this kind decides."""
        return {"gridded": False}

    @classmethod
    def placed(cls, keys: S, site: Site) -> S:
        """The keys, with any coordinates in them read as the site's files were."""
        return keys

    def check_site(self) -> None:
        """Raise `SettingError` if the keys do not fit the site."""
        return None

    @classmethod
    def plugins(cls, keys: S) -> list[Plugin]:
        return find_constraints(keys.constraints)

    def try_parts(self, seeds: Seeds) -> None:
        if self.parts.constraints:
            instance = self.instance(seeds)
            with seeded_globals(0):
                instance.violation(instance.placement(first_candidate(0, instance.scene.upper)))

    def check_possible(self, counted: bool) -> None:
        """Raise `SettingError` if no search could succeed, or if `counted` none of any size."""
        return None

    @property
    def radii(self) -> list[float]:
        """Every radius that a sensor has, the usual one first."""
        return [self.radius]

    @property
    def sensors(self) -> int:
        """How many sensors are mobile."""
        return self.count("mobile")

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
        """So many points, uniform over the field."""
        return rng.random((count, 2)) * (self.site.width, self.site.height)

    # The trials' keys

    @property
    def file_keys(self) -> Collection[str]:
        return FILE_KEYS

    @property
    def inputs(self) -> list[Any]:
        """Stored trials are found by a hash of this list, so its present members must stay."""
        site = self.site
        hashed = self.used_keys(self.keys) - _SETTLED_BY_SITE - set(self.keys.files)
        keys = self.keys.model_dump(mode="json", exclude_defaults=True, include=hashed)
        if self.tradeoff:
            # The keys are hashed in no order, but the order of a trade-off's measures matters.
            keys["measures"] = self.tradeoff.names
        size = float(site.width), float(site.height), float(site.cell)
        points = site.static, site.static_radius, site.mobile, site.targets
        grids = site.elevation, site.inside, site.clear
        inputs: list[Any] = [keys, size, points, self.circles, *grids]
        if self.parts:
            inputs.append(self.parts.fingerprints)
        if self.reads_outlines:
            inputs += [site.boundary_rings, site.obstacle_rings]
        return inputs + self.further_inputs

    @property
    def further_inputs(self) -> list[Any]:
        """What else of the site decides the instances. It is empty for most settings."""
        return []

    @property
    def circles(self) -> np.ndarray:
        """Where the circles that the keys give lie in the field."""
        return np.empty((0, 4))

    @property
    def reads_outlines(self) -> bool:
        """Whether the score depends on the site's polygons, beyond the cells that they allow."""
        return False

    # A placement as a table, written and read back

    def columns(self, instance: Any, placement: np.ndarray) -> dict[str, dict[str, Any]]:
        """What tables say of the "mobile" and the "static" sensors, beside their positions."""
        return {}

    def counting(self, instance: Any, placement: np.ndarray) -> np.ndarray:
        """Which of the mobile sensors count."""
        return np.ones(len(placement), bool)

    @property
    def read_back(self) -> set[str]:
        """The columns of a placement's file that matter, beside the positions."""
        return set()

    @property
    def row_names(self) -> list[str]:
        """The names of the columns of a placement."""
        return ["x", "y", "bearing"] if "bearing" in self.read_back else ["x", "y"]

    def objections(self, positions: np.ndarray) -> list[str | None]:
        """For each position, why no mobile sensor may stand there, or None."""
        return [None] * len(positions)

    def fitted(self, instance: Any, rows: Positions) -> tuple[Instance, np.ndarray]:
        """The instance that scores a file's rows, and their placement."""
        return instance, rows.xy

    def misfit(self, instance: Any, placement: np.ndarray) -> str | None:
        """Why a placement from a file has no score, or None."""
        return None


def require_field(keys: SiteKeys) -> None:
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
