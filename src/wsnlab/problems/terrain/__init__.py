"""The `terrain` problem: place sensors so that they see as much of uneven ground as possible.

`TerrainKeys` has its settings in a study file. `Terrain` adds heights and lines of sight to
`GridKind`, the base of all problems on a grid, whose own bases document the overridden methods.
"""

import functools
import logging
import math
from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from wsnlab.coverage import EARTH_RADIUS, GridInstance, Ground, Purchase, Relief, Sensing, Survey
from wsnlab.problems._grid.keys import GridKeys
from wsnlab.problems._grid.kind import GridKind
from wsnlab.problems._grid.search_plans import (
    coarse_to_fine,
    for_purchase,
    for_radio,
    has_long_reach,
    on_candidates,
    on_front,
    terrain_finish,
    terrain_split,
    with_effort,
)
from wsnlab.problems._keys import FileKey
from wsnlab.problems._kind import Seeds
from wsnlab.problems._parts import Parts
from wsnlab.problems._search_plan import UNCHECKED, PlanRequest, SearchPlan
from wsnlab.schema import NotNegative, SettingError

# The settings of a small field, from which the tests' `examples` are made.
_FIELD = {"width": 40, "height": 30, "static": 2, "mobile": 5, "radius": 7, "roughness": 0.4}
# Cells up to this many times the size of the elevation file's pass for its own.
_AS_FINE = 1.05
# What `curvature = true` means: the Earth's curve, less the seventh that the air bends light.
_CURVATURE_FOR_LIGHT = 0.85714
# In metres. If the Earth's curve lowers the ground by more within range, a flat Earth gets a
# warning.
_NOTICEABLE_DROP = 1.0
_log = logging.getLogger("wsnlab")


def _curvature(value: Any) -> Any:
    """The value of the key `curvature`, with true and false as the coefficients that they mean."""
    if isinstance(value, bool):
        return _CURVATURE_FOR_LIGHT if value else 0.0
    return value


class TerrainKeys(GridKeys):
    """In a `terrain` problem, sensors are placed to see the most of uneven ground.

    Each cell has an elevation. A sensor stands at the centre of its cell, with its eye `mast` above
    the ground, and looks at a point `target_height` above another centre.

    For a cell that is n = max(rows, columns) steps away, the sight line is tested at the fractions
    k / n, for k from 1 to n - 1. There it lies between two centres, whose elevations are
    interpolated. The ground blocks the view if it is more than 1e-9 above the line. A cell with no
    data does not count, holds no mobile sensor and blocks nothing, and a static sensor on one sees
    nothing.

    Models:
        binary: A sensor that sees a cell detects it for d < r. The score is the covered share.
        sigmoid: It detects with p = 1 / (1 + exp(`steepness` (d - r))), or 0 where that is below
            1e-4. The score is the mean of 1 - ∏(1 - p). This is our reading of Ko and Gagnon, whose
            formula is not legible. Adding `threshold = "mean"` leaves that definition as it is, and
            has the search use a faster, coarser kernel.
        elfes: It detects as on an `area`.

    Viewsheds are traced when they are first needed. Each worker keeps up to 512 MB of them, after
    which the oldest give way, and the same goes for views among walls. All algorithms share them,
    and tracing is left out of their `seconds`.
    """

    elevation: FileKey | None = None
    """A file of heights, or "sample:jacksboro" for a real one that matplotlib ships. That sample
    is about 30 x 32 km, and the site's other files must be in its plain metres.
    """
    roughness: NotNegative | None = None
    """In place of a file: the standard deviation of random heights."""
    correlation: NotNegative = 0.0
    """With `roughness`: heights that are d apart correlate as exp(-(d / `correlation`)²)."""
    mast: NotNegative = 1.0
    """The height of a sensor's eye or antenna above the ground. An `area` takes it too if its radio
    needs heights.
    """
    target_height: NotNegative = 0.0
    """The height above the ground of what must be seen or reached. An `area` takes it too if its
    radio needs heights.
    """
    curvature: Annotated[NotNegative, Field(le=10), BeforeValidator(_curvature)] = 0.0
    """The ground at the distance d from an eye is lowered by `curvature` d² / (2 x 6 371 000 m).
    `true` means 0.85714, which is GDAL's value for light. Under a radio it defaults to 0.75. If it
    is left out and the drop at the radius would pass 1 m, there is a warning.
    """


class Terrain(GridKind[TerrainKeys]):
    """Coverage by line of sight, on an elevation file's ground or on random heights."""

    name = "terrain"
    table = TerrainKeys
    models = "binary", "sigmoid", "elfes"
    examples = (
        _FIELD,
        _FIELD | {"model": "sigmoid", "correlation": 3},
        _FIELD | {"objective": {"coverage": 1, "movement": -0.01}},
        _FIELD | {"link": 15, "link_sight": True, "field_of_view": 120, "curvature": True},
        _FIELD | {"model": "sigmoid", "threshold": "mean", "travel": 6},
    )

    @classmethod
    def check(cls, keys: TerrainKeys) -> None:
        super().check(keys)
        if (keys.elevation is None) == (keys.roughness is None):
            raise SettingError("terrain needs either elevation or roughness", "elevation")
        if keys.elevation and keys.correlation:
            raise SettingError("applies to roughness, not to an elevation file", "correlation")

    @classmethod
    def request(cls, keys: TerrainKeys, parts: Parts) -> dict[str, Any]:
        """The site's settings, with whether the grid must stay whole and not be cut to a boundary.

        Random heights depend on the grid's shape. And a sink that is given by its coordinates may
        be anywhere, but needs a height for `link_sight`.
        """
        sink_needs_height = (keys.link_sight or "link" in keys.radios) and isinstance(
            keys.sink, tuple
        )
        whole = keys.roughness is not None or sink_needs_height
        return super().request(keys, parts) | {"whole": whole}

    def check_site(self) -> None:
        super().check_site()
        keys, site, rules = self.keys, self.site, self.setup.rules
        reach = 0.0 if keys.radio else max(self.radii)  # a radio allows for the curve by itself
        if rules and rules.link_sight:
            reach = max(reach, rules.link_reach)
        reach = min(reach, math.hypot(site.width, site.height))
        drop = reach**2 / (2 * EARTH_RADIUS)
        if (
            _CURVATURE_FOR_LIGHT * drop > _NOTICEABLE_DROP
            and "curvature" not in keys.model_fields_set
        ):
            _log.warning(
                "The Earth is taken as flat, but over %s m its curve lowers the ground by %.1f m. "
                "Set curvature = true for light, 0.75 for radio, or 0 to keep it flat.",
                f"{reach:,.0f}",
                _CURVATURE_FOR_LIGHT * drop,
            )
        if rules and rules.tests_paths and len(rules.sinks):
            sinks = rules.sinks[:, :2]
            known = ((sinks >= 0) & (sinks <= (site.width, site.height))).all(axis=1)
            if site.elevation is not None:
                known &= np.isfinite(site.elevation[self.ground.cells_of(sinks)])
            if not known.all():
                rule = "link_sight" if rules.link_sight else "a radio link"
                cause = f"{rule} needs its height, and that of number {known.argmin() + 1} is"
                raise SettingError(f"{cause} not known: it is off the elevation grid", "sink")

    def relief(self, seeds: Seeds) -> Relief:
        return self._file_relief or self._relief_of(self._random_heights(seeds("terrain")))

    def search_plan(self, instance: GridInstance, request: PlanRequest) -> SearchPlan:
        """Search the study's grid. Then finish on a finer one, if the elevation file has one."""
        if isinstance(instance, Purchase):
            return _with_caveats(for_purchase(instance), instance.ground.cell, request.finer(1)[1])
        own, ground = Survey(instance), instance.ground
        if self.tradeoff:
            return _with_caveats(on_front(own), ground.cell, request.finer(1)[1])
        if instance.sensing.traced_radio:
            return _with_caveats(for_radio(own, request), ground.cell, request.finer(1)[1])
        sensors = request.sensors or instance.sensors
        if request.coverage:
            # The number of sensors is yet to be found, so it is estimated from the area.
            sensors = 2 + int(ground.total * ground.cell**2 / self.radius**2)
        site, native = request.finer(terrain_split(instance, sensors))
        finer = Terrain(self.keys, site, self.parts) if site else None
        if instance.candidate_sites and finer and finer.ground.counts.any():
            fine = Survey(instance.on(finer.ground, finer._file_relief))
            plan = replace(on_candidates(fine, request), own=instance)
        elif instance.candidate_sites:
            plan = on_candidates(own, request)
        elif finer and finer.ground.standing.counts.any() and finer.ground.counts.any():
            final = Survey(instance.on(finer.ground, finer._file_relief))
            # Among walls a sensor must stay in one of the study's cells that no wall crosses.
            finished = request.planned and not instance.extras.walls
            plan = with_effort(
                SearchPlan(own, own, final, terrain_finish(final) if finished else None)
            )
        elif request.planned and has_long_reach(own):
            warm_up_instances = (
                self.warm_up_instance_for(False, beyond_equal_discs=True),
                self.warm_up_instance(),
            )
            plan = replace(coarse_to_fine(own), warm_up_instances=warm_up_instances)
        else:
            plan = with_effort(SearchPlan(own, own, own))
        return _with_caveats(plan, ground.cell, native)

    def basis(self, instance: Survey, score: float) -> str:
        if instance.ground.cell == self.site.cell:
            return ""
        return f"That is on cells of {instance.ground.cell:.3g} m; {self.on_own_grid(score)}."

    @classmethod
    def sample(cls, seed: int = 0) -> GridInstance:
        return cls.small_instance(seed, "binary", weighted=False)

    @classmethod
    def small_instance(cls, seed: int, model: str, weighted: bool) -> GridInstance:
        rng = np.random.default_rng(seed)
        static, relief = rng.uniform(0, 40, (6, 2)), Relief(rng.normal(0, 0.4, (40, 50)))
        preferred = np.array([[38.0, 25, 5, 2]]) if weighted else np.empty((0, 4))
        ground = Ground(50, 40, preferred=preferred)
        return GridInstance(ground, Sensing.of(model, 7), static, 7, relief)

    @functools.cached_property
    def _file_relief(self) -> Relief | None:
        """The elevation file's relief, if any. All runs share it, and so its viewsheds."""
        return None if self.site.elevation is None else self._relief_of(self.site.elevation)

    def _relief_of(self, elevation: np.ndarray) -> Relief:
        """These heights, with the keys that decide what is seen over them."""
        return Relief(elevation, self.keys.mast, self.keys.target_height, self.keys.curvature)

    def _random_heights(self, seed: int) -> np.ndarray:
        """Gaussian heights, correlated as exp(-(d / correlation)^2) if that is set."""
        heights = np.random.default_rng(seed).standard_normal(self.ground.shape)
        if self.keys.correlation:
            sigma = self.keys.correlation / self.site.cell / 2
            up, across = np.fft.fftfreq(heights.shape[0]), np.fft.fftfreq(heights.shape[1])
            gain = np.exp(-2 * (np.pi * sigma) ** 2 * (up[:, None] ** 2 + across**2))
            heights = np.fft.ifft2(np.fft.fft2(heights) * gain).real / np.sqrt((gain**2).mean())
        return heights * (self.keys.roughness or 0.0)


def _with_caveats(plan: SearchPlan, cell: float, native: float) -> SearchPlan:
    """The plan, marked if its final cells are coarser than the elevation file's or resampled.

    `cell` is the size of the study's cells, and `native` that of the file's.
    """
    final = plan.final.scene.cell
    if final > _AS_FINE * native:
        return replace(plan, caveat=UNCHECKED)
    return replace(plan, resampled=final < cell and not math.isclose(final, native, rel_tol=1e-3))
