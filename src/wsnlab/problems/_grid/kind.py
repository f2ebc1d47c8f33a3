"""The base class of the two kinds of problem that cover a grid of cells, `area` and `terrain`.

An object of a *kind* is one setting of the problem. It is made from the study's `[problem]` table
(`keys`, whose model is `G`), the site that its files describe, and any plug-ins of the user's
(`parts`). It checks those, builds each run's `GridInstance`, and describes a placement.

Most methods here override those of `Kind`, `Placeable` and `Bounded`, which say what each is for.
The work is done in this package's other modules, and `Setup` has the parts that all runs share.
"""

import functools
from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from wsnlab._limits import MAX_NODES
from wsnlab.coverage import (
    RADIUS,
    SENSOR_NUMBER,
    Corners,
    GridInstance,
    Ground,
    Objective,
    Purchase,
    Relief,
    Sensing,
    Survey,
)
from wsnlab.plugins import Plugin, seeded_globals
from wsnlab.problems._capabilities.bounded import Bounded
from wsnlab.problems._capabilities.on_site import misnumbered, require_field
from wsnlab.problems._capabilities.placeable import Placeable
from wsnlab.problems._capabilities.searchable import BillLine, Remainder
from wsnlab.problems._coverage_keys import (
    check_model,
    check_sensors,
    idle_coverage_keys,
    sensing_of,
    why_idle,
)
from wsnlab.problems._grid.account import account_of, cost_clause, doubts_about
from wsnlab.problems._grid.bounds import bound_of
from wsnlab.problems._grid.checks import (
    check_measures,
    named_plugins,
    warn_of_signs,
)
from wsnlab.problems._grid.circles import G, with_circles_placed
from wsnlab.problems._grid.keeping import excess_of, remainder_of
from wsnlab.problems._grid.maps import grid_layers, sights
from wsnlab.problems._grid.masts import masts_of_sinks, possible_masts, warn_of_masts
from wsnlab.problems._grid.money import bill_of, check_money, has_prices
from wsnlab.problems._grid.possible import check_fit, check_possible, check_required
from wsnlab.problems._grid.radios import bare_radio, check_radios, extent_of, warn_of_radios
from wsnlab.problems._grid.rows import columns_of, fitted, read_back, with_usable_masts
from wsnlab.problems._grid.setup import Setup
from wsnlab.problems._grid.warm_up import (
    KernelFeatures,
    small_purchase,
    warm_up_instance,
    with_candidate_sites,
)
from wsnlab.problems._kind import Seeds
from wsnlab.problems._matching import least_movement
from wsnlab.problems._measure import (
    CONNECTED,
    COST,
    COVERAGE,
    LEAST_MOVEMENT,
    LIFETIME,
    MOVEMENT,
    OBJECTIVE,
    Measure,
)
from wsnlab.problems._parts import Parts
from wsnlab.problems._search_plan import TABLE_SOLVER
from wsnlab.problems.layers import Layer, Shade
from wsnlab.search import Bound, Instance, first_candidate
from wsnlab.sites import Positions, SensorType, Site, has_polygons

if TYPE_CHECKING:
    from wsnlab.coverage.review import Review


class GridKind(Placeable[G], Bounded[G]):
    """A kind of problem in which sensors cover a grid of cells.

    Attributes:
        models: The built-in sensing models that it has.
        examples: Small settings that need no file, on which tests hold it to its contract.
    """

    examples: ClassVar[Sequence[Mapping[str, Any]]]
    models: ClassVar[tuple[str, ...]]
    measures: tuple[Measure, ...] = (COVERAGE, MOVEMENT)
    further = CONNECTED, LIFETIME
    planner = "hole-annealing"
    can_count = True
    legend = f"{Placeable.legend}. Shading is the probability p of detection"

    def __init__(self, keys: G, site: Site, parts: Parts | None = None) -> None:
        super().__init__(keys, site, parts)
        # Random points differ from run to run. Here, those of any one run stand for them all.
        self.setup = self._with_random_points(
            Setup(keys, site, self.mast or 0.0, self.parts.losses), lambda _: 0
        )
        self.radius = float(self.setup.radii.max())
        if keys.buys:
            self.measures = (COVERAGE, COST) if keys.required is None else (COST, COVERAGE)

    @property
    def mast(self) -> float | None:
        """The usual height of a sensor's eye or antenna, if that matters."""
        return getattr(self.keys, "mast", 0.0) if self.has_masts(self.keys) else None

    @classmethod
    def has_masts(cls, keys: G) -> bool:
        """Whether a sensor's height matters: on terrain, or under a radio that needs heights."""
        needs_heights = any(radio.needs_heights for radio in keys.radios.values())
        return needs_heights or "mast" in cls.table.model_fields

    @classmethod
    def check(cls, keys: G) -> None:
        check_sensors(keys, masts=cls.has_masts(keys), buys=keys.buys)
        check_money(keys)
        check_radios(keys)
        require_field(keys)
        check_model(keys, cls.name, cls.models)
        named_plugins(keys)
        keys.check_sinks("x", "y")
        check_measures(keys)

    @classmethod
    def used_keys(cls, keys: G) -> set[str]:
        return super().used_keys(keys) - idle_coverage_keys(keys)

    @classmethod
    def deciding(cls, keys: G, key: str) -> str:
        return why_idle(keys, key, super().deciding(keys, key))

    @classmethod
    def refusal(cls, needs: str | None) -> str | None:
        return None if needs in ("candidates", "table") else super().refusal(needs)

    @classmethod
    def score_measure(cls, keys: G) -> Measure:
        return COVERAGE if keys.required is None else COST

    @property
    def constrained(self) -> bool:
        return super().constrained or self.keys.required is not None

    def refusal_here(self, needs: str | None) -> str | None:
        if self.keys.buys:
            if needs in (None, "table"):
                return None
            return (
                "places a fixed number of sensors, but here that is for the search to decide. Use "
                "cover-search, or a general optimiser such as ga"
            )
        if needs in ("candidates", "table") and not self.keys.candidates:
            return "chooses among candidate sites, and the problem has no candidates"
        if needs in ("positions", "gradient") and self.setup.mobile_sensors.aimed:
            return (
                "moves sensors but cannot turn them, and with a field of view each has a bearing. "
                "Use hole-annealing, or a general optimiser such as abc"
            )
        return None

    @classmethod
    def plugins(cls, keys: G) -> list[Plugin]:
        return named_plugins(keys)

    @classmethod
    def request(cls, keys: G, parts: Parts) -> dict[str, Any]:
        traits = {"field_of_view"} if keys.radio else {"radius", "field_of_view"}
        if keys.aimed:
            traits.add("bearing")
        if cls.has_masts(keys):
            traits.add("mast")
        radii = [sensor_type.radius for sensor_type in keys.sensor]
        link, (margin, fringe) = keys.link_length, (max(keys.radii, default=0.0), 0.0)
        if keys.radio:
            radio, (margin, fringe) = bare_radio(keys, "radio"), extent_of(keys)
            radii = [None if t.power is None else radio.radius_ratio(t.power) for t in keys.sensor]
        if "link" in keys.radios:
            radio = bare_radio(keys, "link")
            link = radio.open_range(radio.power)
        types = (
            SensorType(t.name.strip(), radius, t.mast, t.field_of_view)
            for t, radius in zip(keys.sensor, radii, strict=True)
        )
        sensors = sum(sensor_type.count or 0 for sensor_type in keys.sensor) or keys.mobile
        if keys.buys:
            sensors = MAX_NODES
        # A chain of all the sensors may lead to a sink that far from the site.
        hops = sensors if keys.sink and type(sensors) is int else 1
        members = {
            "cell": keys.cell,
            "margin": margin,
            "relay": link * hops,
            "link": link,
            "reads_radii": not keys.radio,
            "reads_materials": bool(keys.radios),
            "sinks": keys.sink if isinstance(keys.sink, tuple) else (),
            "setback": keys.setback,
            "traits": frozenset(traits),
            "offers": frozenset({"cost", "capacity"} if keys.demand else {"cost"}),
            "priced": keys.mentions_money,
            "field_of_view": keys.field_of_view,
            "types": tuple(types),
        }
        if not keys.files.keys() & {"static", "candidates", "allowed"}:
            return members
        if keys.radio:
            return members | {"fringe": fringe}
        if parts.model:
            return members | {"reach": max(parts.model.reach, 1.0)}
        return members | {"fringe": sensing_of(keys, max(keys.radii), None, 1).fringe}

    @classmethod
    def placed(cls, keys: G, site: Site) -> G:
        return with_circles_placed(keys, site)

    def check_site(self) -> None:
        check_fit(self.setup, self.count("static"))
        if self.mast is not None:
            warn_of_masts(self.setup)
        if self.keys.radios:
            warn_of_radios(
                self.keys, self.site, possible_masts(self.setup), masts_of_sinks(self.setup)
            )
        better = {measure.name: measure.better for measure in self.measures + self.further}
        warn_of_signs(self.keys, {**better, **self.parts.better})

    def check_possible(self, counted: bool) -> None:
        check_possible(self.setup, self._sensing, self.count("static"), counted)
        keys = self.keys
        is_random = any(type(n) is int and n for n in (keys.static, keys.demand, keys.candidates))
        if keys.required is not None and keys.candidates and not is_random:
            check_required(self.instance(lambda _: 0), keys.required)

    @property
    def radii(self) -> list[float]:
        static = np.empty(0) if self.site.static_radius is None else self.site.static_radius
        others = self.setup.radii[:-1]
        return [self.radius, *others.tolist(), *static[np.isfinite(static)].tolist()]

    @property
    def further_inputs(self) -> list[Any]:
        site, rules = self.site, self.setup.rules
        parts = [site.static_traits, site.mobile_traits, site.demand, site.candidates, site.walls]
        parts += [
            rules.sinks if rules else None,
            np.vstack(site.room_rings) if site.room_rings else None,
        ]
        if self.setup.candidate_sites and self.setup.candidate_sites.own is not None:
            parts.append(self.setup.candidate_sites.own)
        if self.setup.candidate_sites and self.setup.occupied.any():
            parts.append(self.setup.occupied)
        if self.setup.walls and self.setup.walls.margin:
            parts.append(np.array([self.setup.walls.margin]))
        if site.demand_degrees is not None:
            parts.append(site.demand_degrees)
        if site.demand_shapes is not None:  # the obstacles' outlines decide what is left of them
            parts += [site.demand_shapes, site.demand_shape_terms, *site.obstacle_rings]
        if site.allowed_lines is not None:
            parts.append(site.allowed_lines)
        for radio in self.setup.radios.values():
            parts += [radio.wall_losses, np.array([radio.curvature])]
        if rules and rules.link_sight:  # so that no trial is reused whose search ignored sight
            parts.append(np.ones(1))
        if (catalogue := self.setup.catalogue) and (self.keys.buys or catalogue.has_capacities):
            parts += [catalogue.site_costs, catalogue.site_capacities]
        return parts if any(part is not None for part in parts) else []

    @property
    def circles(self) -> np.ndarray:
        return self.setup.local(self.keys.obstacle + self.keys.preferred)

    @property
    def ground(self) -> Ground:
        return self.setup.ground

    @property
    def sensors(self) -> int:
        return len(self.setup.mobile_sensors)

    @property
    def dimension(self) -> int:
        return (self.setup.mobile_sensors.width + self.keys.buys) * self.sensors

    def instance(self, seeds: Seeds) -> GridInstance:
        setup = self._with_random_points(self.setup, seeds)
        objective = None
        if self.objective or self.keys.constraints:
            objective = Objective(
                weights=self.objective or {COVERAGE.name: 1.0},
                measure_functions=self.parts.measure_functions,
                start=self._origins(seeds)[:, :2],
                tradeoff=self.tradeoff,
                constraints=self.parts.constraints,
            )
        mobile = self.sensors if setup.starts is None else setup.starts
        if setup.starts is None and self.keys.travel is not None:
            mobile = self._origins(seeds)
        static = setup.static(self.points("static", seeds))
        extras = setup.extras
        parts = self.ground, self._sensing, static, mobile, self.relief(seeds), objective
        return (Purchase if self.keys.buys else GridInstance)(
            *parts, extras._replace(points=self.corners or extras.points), self.uses_exact_area
        )

    @property
    def uses_exact_area(self) -> bool:
        """Whether the score is the true area, and not a count of cells."""
        return False

    @property
    def corners(self) -> Corners | None:
        """The points to judge, if they are not the cells' centres."""
        return None

    def relief(self, seeds: Seeds) -> Relief | None:
        """The terrain that blocks the view in the run with these seeds, or None on flat ground."""
        return None

    @classmethod
    @abstractmethod
    def small_instance(cls, seed: int, model: str, weighted: bool) -> GridInstance:
        """A small instance with that model. If `weighted`, its cells differ in weight."""

    @classmethod
    def sample_for(cls, needs: str | None, seed: int = 0) -> Instance:
        small = cls.small_instance(seed, "binary", weighted=False)
        return with_candidate_sites(small) if needs in ("candidates", "table") else cls.sample(seed)

    @classmethod
    def sample_tradeoff(cls) -> Instance:
        return warm_up_instance(
            cls.small_instance, KernelFeatures("binary", False, objective=True, tradeoff=True)
        )

    def warm_up_instance(self) -> Instance:
        small = self.warm_up_instance_for(self.uses_exact_area)
        return small_purchase(small) if self.keys.buys else small

    def warm_up_instance_for(
        self, uses_exact_area: bool, beyond_equal_discs: bool = False
    ) -> GridInstance:
        """A warm-up instance, scored by the true area or on a grid.

        `beyond_equal_discs` asks for unequal sensors, even if this setting has none.
        """
        for function in (*self.parts.measure_functions.values(), *self.parts.constraints):
            function.compile()
        keys = self.keys
        features = KernelFeatures(
            model="probabilistic" if self.parts.model else keys.model,
            weighted=bool(keys.preferred),
            objective=bool(self.objective or keys.constraints),
            tradeoff=bool(self.tradeoff),
            uses_exact_area=uses_exact_area,
            exact_with_forbidden_ground=uses_exact_area
            and (bool(keys.obstacle) or has_polygons(self.site)),
            beyond_equal_discs=beyond_equal_discs or self.setup.beyond_equal_discs,
            candidate_sites=bool(keys.candidates),
        )
        return warm_up_instance(self.small_instance, features)

    def try_parts(self, seeds: Seeds) -> None:
        for radio in self.setup.radios.values():
            if radio.own:
                heights = sorted((radio.mast, radio.target_height), reverse=True)
                radio.own.loss(
                    np.zeros(11), radio.span / 2, heights[0], heights[1], radio.frequency
                )
        functions = [*self.parts.measure_functions.values(), *self.parts.constraints]
        if functions:
            instance = self.instance(seeds)
            placement = instance.placement(self._origins(seeds))
            with seeded_globals(0):
                for function in functions:
                    function.read(placement, instance.surroundings)

    def scatter(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Random points, uniform over the allowed ground if the site has a shape of its own."""
        return self.ground.scatter(count, rng, avoiding_circles=False)

    @property
    def recorded(self) -> tuple[Measure, ...]:
        rules = self.setup.rules
        recorded: tuple[Measure, ...] = self.measures
        if rules:
            recorded += (CONNECTED,)
            if len(rules.sinks):
                recorded += (LIFETIME,)
        if MOVEMENT.name not in self.objective and not self.keys.buys:
            recorded += (LEAST_MOVEMENT,)
        return recorded

    def measured(self, seeds: Seeds, placement: np.ndarray, score: float) -> dict[str, float]:
        if self.keys.buys:
            return {}
        starts, stops = self._origins(seeds)[:, :2], placement[:, :2]
        found = {COVERAGE.name: score, MOVEMENT.name: float(np.hypot(*(stops - starts).T).sum())}
        if MOVEMENT.name not in self.objective:
            types = self.setup.mobile_sensors.type_numbers
            found[LEAST_MOVEMENT.name] = least_movement(starts, stops, types, self.keys.travel)
        return found

    def values_in(self, placement: np.ndarray) -> dict[str, np.ndarray]:
        values = super().values_in(placement[:, : self.setup.mobile_sensors.width])
        if self.keys.buys and (catalogue := self.setup.catalogue):
            numbers = placement[:, SENSOR_NUMBER].astype(int)
            values["type"] = catalogue.types_of(self.setup.mobile_sensors)[numbers]
        return values

    def bound(self, instance: GridInstance) -> Bound:
        return bound_of(instance)

    def objections(self, positions: np.ndarray) -> list[str | None]:
        if self.setup.candidate_sites:
            return super().objections(positions)
        circles = self.setup.kept_clear
        heights = self.site.elevation
        inside = "it is inside an obstacle"
        if self.keys.setback:
            inside += ", or within the setback"
        gaps = np.hypot(positions[:, :1] - circles[:, 0], positions[:, 1:] - circles[:, 1])
        reasons = np.where((gaps < circles[:, 2]).any(axis=1), inside, "")
        if heights is not None:
            unknown = np.isnan(heights[self.ground.cells_of(positions)])
            reasons = np.where(unknown, "the elevation there is not known", reasons)
        return [str(reason) or None for reason in reasons]

    @property
    def read_back(self) -> set[str]:
        return read_back(self.setup, masts=self.mast is not None)

    def fitted(self, instance: GridInstance, rows: Positions) -> tuple[Instance, np.ndarray]:
        ids = self.site.mobile_ids or [str(number + 1) for number in range(self.sensors)]
        return fitted(instance, with_usable_masts(self.setup, rows), ids)

    def columns(self, instance: GridInstance, placement: np.ndarray) -> dict[str, dict[str, Any]]:
        return columns_of(instance, placement, self.site.frame)

    def counting(self, instance: GridInstance, placement: np.ndarray) -> np.ndarray:
        return instance.counts(placement)[1]

    def misfit(self, instance: GridInstance, placement: np.ndarray) -> str | None:
        if not (instance.objective and MOVEMENT.name in self.objective):
            return None
        return misnumbered(
            placement,
            len(instance.objective.start),
            f"the {'trade-off' if self.tradeoff else 'objective'}'s movement needs",
        )

    def layers(self, instance: GridInstance, placement: np.ndarray) -> Iterator[Layer]:
        return grid_layers(self.site, instance, placement)

    def sights(self, instance: Survey, placement: np.ndarray) -> list[Shade]:
        return sights(instance, placement)

    def ranges(self, instance: GridInstance, placement: np.ndarray) -> str:
        if radio := self.keys.radio:
            return f"at {radio.frequency:g} MHz"
        radii = instance.mobile_table(placement)[:, RADIUS] if len(placement) else self.setup.radii
        if radii.min() < radii.max():
            return f"of range {radii.min():g} to {radii.max():g} m"
        return f"of range {radii.max():g} m"

    def caption(self, instance: GridInstance, placement: np.ndarray) -> str:
        text = COVERAGE.phrase.format(instance.coverage(placement))
        return f"{text}, {COST.phrase.format(instance.cost(placement))}" if self.keys.buys else text

    @property
    def default_algorithm(self) -> str:
        keys, catalogue = self.keys, self.setup.catalogue
        has_goal = keys.weights or keys.constraints or keys.travel is not None
        suits_table = (keys.aimed and not keys.link) or (catalogue and catalogue.has_capacities)
        if keys.buys or (keys.candidates and suits_table and not has_goal):
            return TABLE_SOLVER
        needs_more_moves = keys.link or keys.aimed or keys.pareto or keys.travel is not None
        return "swap-search" if keys.candidates and not needs_more_moves else self.planner

    @property
    def prices_coverage(self) -> bool:
        catalogue = self.setup.catalogue
        has_capacities = bool(catalogue and catalogue.has_capacities)
        return self.keys.buys or has_capacities or has_prices(self.keys, self.site)

    @property
    def counts_by_table(self) -> bool:
        return self.site.demand_shapes is not None

    def subject(self, instance: GridInstance) -> tuple[int, str]:
        if self.keys.buys:
            return max(len(self.keys.sensor), 1), "type"
        return super().subject(instance)

    def bill(self, instance: GridInstance, placement: np.ndarray) -> list[BillLine] | None:
        if self.keys.buys or has_prices(self.keys, self.site):
            return bill_of(instance, placement)
        return None

    def sensor_types(self, instance: GridInstance) -> np.ndarray:
        return instance.mobile_sensors.type_numbers

    def review(
        self,
        own: GridInstance,
        final: GridInstance,
        placement: np.ndarray,
        is_new: np.ndarray,
        in_time: Callable[[], bool],
    ) -> "Review":
        from wsnlab.coverage.review import review_of_grid

        return review_of_grid(own, final, placement, is_new, in_time)

    def around(self, instance: GridInstance, kept: np.ndarray, names: Sequence[str]) -> Remainder:
        return remainder_of(self.setup, instance, kept, names)

    def why_not_allowed(self, instance: GridInstance, placement: np.ndarray) -> str | None:
        return excess_of(self.setup, instance, placement)

    def doubts(self, instance: Survey, placement: np.ndarray) -> Iterator[str]:
        return doubts_about(instance, placement)

    def account(self, instance: Survey, placement: np.ndarray, score: float, algorithm: str) -> str:
        measures = instance.weigh(placement).measures if self.objective or instance.rules else {}
        text = super().account(instance, placement, measures.get(COVERAGE.name, score), algorithm)
        if not ("energy" in self.keys.model_fields_set or LIFETIME.name in self.objective):
            measures = {name: value for name, value in measures.items() if name != LIFETIME.name}
        text += account_of(instance, placement, score, measures)
        if self.keys.buys or has_prices(self.keys, self.site):
            text += cost_clause(instance, placement, has_prices(self.keys, self.site))
        return text

    def on_own_grid(self, score: float) -> str:
        """The clause that sets the study's own score beside a truer one."""
        amount = (OBJECTIVE if self.objective else COVERAGE).amount(score)
        return f"on the study's cells of {self.site.cell:g} m it scores {amount}"

    @functools.cached_property
    def _sensing(self) -> Sensing:
        sensing = sensing_of(self.keys, self.radius, self.parts.model, self.setup.degree)
        return replace(sensing, radio=self.setup.radios.get("radio"))

    def _with_random_points(self, setup: Setup, seeds: Seeds) -> Setup:
        """The setup with one run's demand and candidate sites, where those are given as counts."""
        points: dict[str, Any] = {}
        if type(count := self.keys.demand) is int:
            xy = setup.ground.scatter(count, np.random.default_rng(seeds("demand")))
            points["demand"] = np.column_stack([xy, np.ones(count)])
        if type(count := self.keys.candidates) is int:
            rng = np.random.default_rng(seeds("candidates"))
            points["candidates"] = setup.room.scatter(count, rng)
            points["candidate_ids"] = tuple(map(str, range(1, count + 1)))
        return setup.with_points(**points) if points else setup

    def _origins(self, seeds: Seeds) -> np.ndarray:
        """Where movement is counted from: the file's positions, or else the first solution."""
        top = (self.site.width, self.site.height, 360.0)[: self.setup.mobile_sensors.width]
        first = first_candidate(seeds("starts"), np.tile(top, self.sensors)).reshape(-1, len(top))
        if self.site.mobile is not None:
            first[:, :2] = self.site.mobile
        elif self.keys.travel is not None:
            first[:, :2] = self._allowed_starts(first[:, :2], seeds)
        return first

    def _allowed_starts(self, starts: np.ndarray, seeds: Seeds) -> np.ndarray:
        """Random starts at which sensors may stay, since a limit on travel may keep them there."""
        rng = np.random.default_rng(seeds("mobile"))
        if sites := self._with_random_points(self.setup, seeds).candidate_sites:
            return sites.xy[np.resize(rng.permutation(len(sites.xy)), len(starts))]
        if self.ground.standing.free.all():
            return starts
        return self.ground.standing.scatter(len(starts), rng)
