"""The `area` problem: place sensors so that they cover as much of a flat field as possible.

`AreaKeys` has its settings in a study file. The score is the covered share of the cells, judged at
their centres or corners, or with `scoring = "exact"` the *true area* of the union of the discs.

`Area` extends `GridKind`, the base of all problems on a grid, whose own bases document the
overridden methods. Among them, `refusal` says why an algorithm with some `needs` cannot run here,
and `basis` tells the user what a score was measured on.
"""

import functools
import logging
from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator

from wsnlab.coverage import (
    Corners,
    GridInstance,
    Ground,
    Purchase,
    Sensing,
    Survey,
    why_no_closed_form,
)
from wsnlab.problems._capabilities.true_scored import TrueScored, TrueScorer
from wsnlab.problems._grid.keys import GridKeys
from wsnlab.problems._grid.kind import GridKind
from wsnlab.problems._grid.search_plans import (
    checking_split,
    exact_evaluations,
    exact_finish,
    flat_split,
    for_purchase,
    for_radio,
    on_candidates,
    on_front,
    with_effort,
)
from wsnlab.problems._kind import Seeds
from wsnlab.problems._own_functions import MEASURES
from wsnlab.problems._search_plan import PlanRequest, SearchPlan
from wsnlab.problems.layers import Layer
from wsnlab.schema import SettingError, folded
from wsnlab.search import Instance
from wsnlab.sites import allowed_corners, split_cells

_log = logging.getLogger("wsnlab")

# The parts from which `Area.examples` are made.
_FIELD = {"width": 40, "height": 30, "static": 5, "mobile": 6, "radius": 5}
_CIRCLES = {
    "obstacle": [{"x": 12, "y": 15, "radius": 4}],
    "preferred": [{"x": 30, "y": 20, "radius": 5, "weight": 2}],
}
_LINKED = {"link": 12, "sink": [20, 15], "spacing": 3}
_TYPES = [
    {"name": "eye", "count": 3, "radius": 9, "field_of_view": 80},
    {"name": "ear", "count": 2},
]
_MOVING = {"objective": {"coverage": 1, "movement": -0.01}}


def _normalised_sample(word: Any) -> Any:
    """The value of the key `sample`, in any case and in either spelling."""
    return "centres" if folded(word) == "centers" else folded(word)


class AreaKeys(GridKeys):
    """In an `area` problem, mobile sensors are placed to cover the most of a flat field.

    Static sensors stay where they are. The score is the covered share of the cells that count, and
    higher is better. A cell does not count if its centre is outside the boundary or inside an
    obstacle. One in a preferred area counts `weight` times, by the heaviest if several overlap.

    Models:
        binary: A sensor detects with p = 1 for d < r, and a cell is covered if some sensor detects
            it.
        probabilistic: p = 1 up to r - e, and 0 from r + e, where e is the `uncertainty`. Between
            them, p = min(1, exp(-λ₁ (e - r + d)^β₁ / (e + r - d)^β₂ + λ₂)). A cell is covered if 1
            - ∏(1 - p) ≥ `threshold`.
        elfes: The same, except that between them p = exp(-`decay` (d - r + e)^`power`).

    With `threshold = "mean"`, the score is the mean of 1 - ∏(1 - p) over the cells.

    No mobile sensor ends on forbidden ground. If an algorithm puts one in a cell that is not wholly
    allowed, it goes to the centre of the nearest cell that counts, and that placement is scored and
    kept. `wsnlab score` refuses a forbidden position instead. Static sensors may stand anywhere.

    The search stands sensors on a lattice of 1/16 cell, which is coarser where the range is more
    than about 15 cells. The reported score is computed again from those positions, by the formulas
    above in float64. `fine_score` does the same with each cell cut into 4 x 4 parts that keep its
    weight, which shows how much of a score comes from fitting the grid.
    """

    scoring: Annotated[Literal["grid", "exact"], BeforeValidator(folded)] = "grid"
    """"grid" scores the cells. "exact" scores the true area of the discs' union, under the binary
    model. See docs/explanation/true-area.md.
    """
    sample: Annotated[Literal["centres", "corners"], BeforeValidator(_normalised_sample)] = (
        "centres"
    )
    """"centres" judges each cell at its centre. "corners" matches the many papers that judge at 0,
    cell, 2 cell and so on, up to and including the far edges, with d ≤ r. A point on the edge of a
    boundary or an obstacle then counts.
    """


class Area(GridKind[AreaKeys], TrueScored[AreaKeys]):
    """Coverage of flat ground, scored on a grid or by the true area of the sensors' discs."""

    name = "area"
    table = AreaKeys
    models = "binary", "probabilistic", "elfes"
    examples = (
        _FIELD,
        _FIELD | _CIRCLES | {"model": "probabilistic", "uncertainty": 2, "threshold": 0.3},
        _FIELD | _CIRCLES | _MOVING,
        _FIELD | _CIRCLES | {"sample": "corners"},
        _FIELD | {"scoring": "exact"},
        _FIELD | _MOVING | {"scoring": "exact", "obstacle": _CIRCLES["obstacle"]},
        _FIELD | _LINKED | {"degree": 2},
        _FIELD | {"mobile": None, "sensor": _TYPES},
        _FIELD | _CIRCLES | {"model": "elfes", "uncertainty": 2, "threshold": "mean"},
        _FIELD | _LINKED | {"demand": 40, "candidates": 30, "connectivity": 2},
        _FIELD | {"travel": 4, "field_of_view": 90, "obstacle": _CIRCLES["obstacle"]},
    )

    @classmethod
    def check(cls, keys: AreaKeys) -> None:
        super().check(keys)
        if keys.scoring == "exact" and (hindrance := _hindrance_in_keys(keys)):
            cause = f'"exact" does not go with {hindrance}. Use "grid", with a small cell'
            raise SettingError(cause, "scoring")

    @classmethod
    def used_keys(cls, keys: AreaKeys) -> set[str]:
        sampled = keys.scoring == "grid" and not keys.demand
        used = super().used_keys(keys)
        if cls.has_masts(keys):
            used |= {"mast", "target_height"}
        return used if sampled else used - {"sample"}

    @classmethod
    def deciding(cls, keys: AreaKeys, key: str) -> str:
        deciding = super().deciding(keys, key)
        if key != "sample":
            return deciding
        if keys.scoring == "exact":
            return f"{deciding} and scoring = 'exact'"
        return f"{deciding} and demand"

    @classmethod
    def refusal(cls, needs: str | None) -> str | None:
        return None if needs == "gradient" else super().refusal(needs)

    def refusal_here(self, needs: str | None) -> str | None:
        if needs != "gradient" or self.keys.buys:
            return super().refusal_here(needs)
        keys = self.keys
        if self.setup.rules:
            return "needs the score's gradient, and there is none with links, spacing or candidates"
        if keys.travel is not None:
            return "needs the score's gradient, and there is none with travel"
        if self.site.allowed_lines is not None:
            return "needs the score's gradient, and there is none on allowed lines"
        if self.constrained:
            return "needs the score's gradient, and there is none with constraints"
        if self._exact_area_hindrance:
            return (
                f"needs the score's gradient, and there is none with {self._exact_area_hindrance}"
            )
        for name, weight in keys.weights.items():
            if weight and name not in MEASURES:
                return f"needs the score's gradient, and there is none with the measure '{name}'"
        if keys.scoring != "exact":
            return 'needs the score\'s gradient, and a grid has none. Set scoring = "exact"'
        return None

    def check_site(self) -> None:
        super().check_site()
        if self.uses_exact_area and self._exact_area_hindrance:
            raise SettingError(f'"exact" does not go with {self._exact_area_hindrance}', "scoring")
        if self.uses_exact_area and len(self.setup.candidate_radii):
            raise SettingError(
                '"exact" does not go with candidates that have their own radius. Use "grid", or '
                "give that file columns = { radius = false }",
                "scoring",
            )
        if self.keys.link and self.keys.link_sight and not self.keys.walls:
            _log.warning("problem.link_sight has no effect, since there are no walls.")
        if self.corners and not self.corners.counts.any():
            raise SettingError("leaves no point to cover: no corner is on allowed ground", "sample")

    @property
    def reads_outlines(self) -> bool:
        return self.uses_exact_area or self.keys.sample == "corners"

    @property
    def uses_exact_area(self) -> bool:
        return self.keys.scoring == "exact"

    @functools.cached_property
    def corners(self) -> Corners | None:
        if self.uses_exact_area or self.keys.demand or self.keys.sample != "corners":
            return None
        ground = self.ground
        size = ground.width, ground.height, ground.cell
        inside = allowed_corners(self.site, Corners(*size).shape)
        return Corners(*size, inside, None, ground.obstacles, ground.preferred)

    @property
    def has_true_score(self) -> bool:
        return not (self._exact_area_hindrance or self.tradeoff or self.keys.required)

    def true_scorer(self, seeds: Seeds) -> TrueScorer:
        instance = self.instance(seeds)
        _ = instance.discs  # without the gis extra, this is what fails
        return instance.true_score

    def layers(self, instance: GridInstance, placement: np.ndarray) -> Iterator[Layer]:
        """The map, drawn on a finer grid if the score does not come from the cells' centres."""
        already_fine = isinstance(instance, Survey) and not (
            isinstance(instance.points, Corners)
            or instance.candidate_sites
            or self.tradeoff
            or self.keys.buys
        )
        if self.reads_outlines and not (already_fine or instance.demand):
            instance = instance.on(self._finer_ground)
        return super().layers(instance, placement)

    def search_plan(self, instance: GridInstance, request: PlanRequest) -> SearchPlan:
        """Search a finer grid. Then finish on the true area, or else check on one finer still."""
        if isinstance(instance, Purchase):
            has_truth = instance.closed_form and not instance.seeks_cheapest
            return replace(for_purchase(instance), truth=_true_score if has_truth else None)
        if instance.sensing.traced_radio and not self.tradeoff:
            return for_radio(Survey(instance), request)
        if instance.candidate_sites or self.tradeoff:
            own = Survey(instance)
            truth = _true_score if instance.closed_form else None
            return replace(
                on_front(own) if self.tradeoff else on_candidates(own, request), truth=truth
            )
        if instance.demand or instance.extras.walls:
            own = Survey(instance)
            return with_effort(SearchPlan(own, own, own))
        finer = Survey(instance.on(self._finer_ground))
        closed = finer.closed_form
        final = finer.scored_exactly() if closed else finer.checked(checking_split(finer))
        # An algorithm that the user chose searches the problem as the study scores it.
        if request.planned:
            first = finer
        elif self.uses_exact_area:
            first = final
        else:
            first = Survey(instance)
        plan = SearchPlan(
            own=instance,
            first=first,
            final=final,
            finish=exact_finish(final) if closed and request.planned else None,
            affordable=functools.partial(exact_evaluations, final)
            if first.uses_exact_area
            else None,
            warm_up_instances=(
                self.warm_up_instance_for(first.uses_exact_area),
                self.warm_up_instance_for(closed),
            ),
        )
        return with_effort(plan)

    def truths(self, instance: Survey, placements: np.ndarray) -> dict[str, list[float]]:
        if self.uses_exact_area or not instance.closed_form:
            return {}
        return {"true_coverage": [instance.discs.share(instance.active(p)) for p in placements]}

    def basis(self, instance: Survey, score: float) -> str:
        if self.uses_exact_area:
            return "That is the true area."
        if instance.demand:
            return ""
        if instance.uses_exact_area:
            return f"That is the true area; {self.on_own_grid(score)}."
        if instance.candidate_sites or instance.detector.blocked or self.tradeoff or self.keys.buys:
            return f"That is on the study's cells of {self.site.cell:g} m."
        cell = instance.ground.cell / instance.split
        if cell != self.site.cell or self.corners:
            return f"That is on cells of {cell:.3g} m; {self.on_own_grid(score)}."
        return f"That is on cells of {cell:.3g} m."

    @property
    def _exact_area_hindrance(self) -> str:
        """The setting, in the keys or the files, that rules out the exact area, or ""."""
        if hindrance := _hindrance_in_keys(self.keys):
            return hindrance
        if self.setup.mobile_sensors.aimed or self.setup.static_aimed:
            return "a field of view"
        if self.keys.radio and not self.setup.radios["radio"].is_disc:
            return "masts other than the problem's"
        return ""

    @functools.cached_property
    def _finer_ground(self) -> Ground:
        """The ground on the grid that `place` searches."""
        split = flat_split(self.ground, float(self.setup.mobile_sensors.radii.mean()))
        if split == 1:
            return self.ground
        return type(self)(self.keys, split_cells(self.site, split), self.parts).ground

    @classmethod
    def sample(cls, seed: int = 0) -> GridInstance:
        return cls.small_instance(seed, "probabilistic", weighted=True)

    @classmethod
    def sample_for(cls, needs: str | None, seed: int = 0) -> Instance:
        if needs != "gradient":
            return super().sample_for(needs, seed)
        return cls.small_instance(seed, "binary", weighted=False).scored_exactly()

    @classmethod
    def small_instance(cls, seed: int, model: str, weighted: bool) -> GridInstance:
        obstacles, preferred = np.array([[[15.0, 20, 4, 1]], [[38.0, 25, 5, 2]]])
        if not weighted:
            preferred = preferred[:0]
        ground = Ground(50, 40, obstacles=obstacles, preferred=preferred)
        soft = {} if model == "binary" else {"uncertainty": 2.0, "threshold": 0.3}
        static = np.random.default_rng(seed).uniform(0, 40, (6, 2))
        return GridInstance(ground, Sensing.of(model, 5, 1, **soft), static, 8)


def _hindrance_in_keys(keys: AreaKeys) -> str:
    """The setting in the keys that leaves the covered area without a closed form, or ""."""
    if keys.radio and keys.radio.is_own:
        return "a model of propagation of your own"
    return why_no_closed_form(
        keys.model,
        preferred=bool(keys.preferred),
        degree=keys.degree,
        demand=bool(keys.demand),
        walls=bool(keys.walls),
        field_of_view=keys.aimed,
    )


def _true_score(instance: GridInstance, placement: np.ndarray) -> float:
    """A placement's score by the true area, for an instance that is searched on a grid."""
    return instance.true_score(placement, instance.weigh(placement).measures)
