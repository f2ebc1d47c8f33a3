"""`area`: cover as much of a flat field as possible."""

import functools
from collections.abc import Iterator
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator

from wsnlab.coverage import Corners, Discs, GridInstance, Ground, Sensing, Survey
from wsnlab.problems._course import Brief, Course
from wsnlab.problems._grid.course import checking_split, exact_evaluations, exact_finish, flat_split
from wsnlab.problems._grid.keys import GridKeys
from wsnlab.problems._grid.kind import GridKind
from wsnlab.problems._kind import Seeds, TrueScorer
from wsnlab.problems._measure import COVERAGE
from wsnlab.problems._own import MEASURES
from wsnlab.problems.layers import Layer
from wsnlab.schema import SettingError, folded
from wsnlab.sites import allowed_corners, split_cells

_FIELD = {"width": 40, "height": 30, "static": 5, "mobile": 6, "radius": 5}
_CIRCLES = {
    "obstacle": [{"x": 12, "y": 15, "radius": 4}],
    "preferred": [{"x": 30, "y": 20, "radius": 5, "weight": 2}],
}
_MOVING = {"objective": {"coverage": 1, "movement": -0.01}}


def _sample(word: Any) -> Any:
    return "centres" if folded(word) == "centers" else folded(word)


class AreaKeys(GridKeys):
    scoring: Annotated[Literal["grid", "exact"], BeforeValidator(folded)] = "grid"
    sample: Annotated[Literal["centres", "corners"], BeforeValidator(_sample)] = "centres"


class Area(GridKind[AreaKeys]):
    name = "area"
    table = AreaKeys
    models = "binary", "probabilistic"
    examples = (
        _FIELD,
        _FIELD | _CIRCLES | {"model": "probabilistic", "uncertainty": 2, "threshold": 0.3},
        _FIELD | _CIRCLES | _MOVING,
        _FIELD | _CIRCLES | {"sample": "corners"},
        _FIELD | {"scoring": "exact"},
        _FIELD | _MOVING | {"scoring": "exact", "obstacle": _CIRCLES["obstacle"]},
    )

    @classmethod
    def check(cls, keys: AreaKeys) -> None:
        super().check(keys)
        if keys.scoring == "exact" and (obstacle := _without_closed_form(keys)):
            cause = f'"exact" does not go with {obstacle}. Use "grid", with a small cell'
            raise SettingError(cause, "scoring")

    @classmethod
    def used_keys(cls, keys: AreaKeys) -> set[str]:
        return super().used_keys(keys) - ({"sample"} if keys.scoring == "exact" else set())

    @classmethod
    def deciding(cls, keys: AreaKeys) -> str:
        return super().deciding(keys) + " and scoring = 'exact'" * (keys.scoring == "exact")

    @classmethod
    def refusal(cls, needs: str | None) -> str | None:
        return None if needs == "gradient" else super().refusal(needs)

    @classmethod
    def refusal_under(cls, keys: AreaKeys, needs: str | None) -> str | None:
        if needs != "gradient":
            return None
        own = [name for name, w in (keys.objective or {}).items() if w and name not in MEASURES]
        if obstacle := _without_closed_form(keys) or (own and f"the measure '{own[0]}'"):
            return f"needs the score's gradient, and there is none with {obstacle}"
        if keys.scoring != "exact":
            return 'needs the score\'s gradient, and a grid has none. Set scoring = "exact"'
        return None

    def check_site(self) -> None:
        super().check_site()
        if self.corners and not self.corners.counts.any():
            raise SettingError("leaves no point to cover: no corner is on allowed ground", "sample")

    @property
    def reads_outlines(self) -> bool:
        return self.exactly or self.keys.sample == "corners"

    @property
    def exactly(self) -> bool:
        return self.keys.scoring == "exact"

    @functools.cached_property
    def corners(self) -> Corners | None:
        if self.exactly or self.keys.sample != "corners":
            return None
        ground = self.ground
        size = ground.width, ground.height, ground.cell
        inside = allowed_corners(self.site, Corners(*size).shape)
        return Corners(*size, inside, None, ground.obstacles, ground.preferred)

    @property
    def has_true_score(self) -> bool:
        return not _without_closed_form(self.keys)

    def true_scorer(self, seeds: Seeds) -> TrueScorer:
        discs = Discs(self.ground, self.radius, self.static(seeds))

        def true_score(placement: np.ndarray, measures: Any) -> float:
            measures = {**measures, COVERAGE.name: discs.share(placement)}
            weights = self.objective or {COVERAGE.name: 1.0}
            return float(sum(weights[name] * measures[name] for name in sorted(weights)))

        return true_score

    def layers(self, instance: GridInstance, placement: np.ndarray) -> Iterator[Layer]:
        """A score that owes nothing to the cells' centres is not drawn by them."""
        if self.reads_outlines and not isinstance(instance, Survey):
            instance = instance.on(self._finer)
        return super().layers(instance, placement)

    def course(self, instance: GridInstance, brief: Brief) -> Course:
        """Search a finer grid. Then finish on the true area, or else check on one finer still."""
        finer = Survey(instance.on(self._finer))
        closed = finer.closed_form
        final = finer.scored_exactly() if closed else finer.checked(checking_split(finer))
        first = finer if brief.planned else final if self.exactly else Survey(instance)
        return Course(
            own=instance,
            first=first,
            final=final,
            finish=exact_finish(final) if closed and brief.planned else None,
            affordable=functools.partial(exact_evaluations, final) if first.exactly else None,
            rehearsals=(self.rehearsal_of(first.exactly), self.rehearsal_of(closed)),
        )

    def basis(self, instance: Survey, score: float) -> str:
        if self.exactly:
            return "That is the true area."
        if instance.exactly:
            return f"That is the true area; {self.on_own_grid(score)}."
        cell = instance.ground.cell / instance.split
        own = f"; {self.on_own_grid(score)}" * (cell != self.site.cell or bool(self.corners))
        return f"That is on cells of {cell:.3g} m{own}."

    @functools.cached_property
    def _finer(self) -> Ground:
        """The ground on the grid that `place` searches."""
        if (split := flat_split(self.ground, self.radius)) == 1:
            return self.ground
        return type(self)(self.keys, split_cells(self.site, split), self.parts).ground

    @classmethod
    def sample(cls, seed: int = 0) -> GridInstance:
        return cls.miniature(seed, "probabilistic", weighted=True)

    @classmethod
    def sample_for(cls, needs: str | None, seed: int = 0) -> GridInstance:
        if needs != "gradient":
            return cls.sample(seed)
        return cls.miniature(seed, "binary", weighted=False).scored_exactly()

    @classmethod
    def miniature(cls, seed: int, model: str, weighted: bool) -> GridInstance:
        obstacles, preferred = np.array([[[15.0, 20, 4, 1]], [[38.0, 25, 5, 2]]])
        ground = Ground(50, 40, obstacles=obstacles, preferred=preferred[: int(weighted)])
        soft = {} if model == "binary" else {"uncertainty": 2.0, "threshold": 0.3}
        static = np.random.default_rng(seed).uniform(0, 40, (6, 2))
        return GridInstance(ground, Sensing.of(model, 5, **soft), static, 8)


def _without_closed_form(keys: AreaKeys) -> str:
    """What keeps the true area from having one, if anything."""
    if keys.model != "binary":
        return f"model = '{keys.model}'"
    return "preferred areas" * bool(keys.preferred)
