"""From a search's best placement to the one that is written.

Sensors that do not count are dropped, and sensors with starting positions are matched to the stops.
A sensor counts if it keeps the problem's rules, such as having a link to the network. The stops are
the positions that the search found.
"""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from wsnlab._wording import counted
from wsnlab.analysis import coordinates
from wsnlab.coverage import GridInstance
from wsnlab.planning._clock import Clock
from wsnlab.planning._found import Found, is_better
from wsnlab.planning._score import exact_score
from wsnlab.planning._travel import matched
from wsnlab.platform.runtime import Progress
from wsnlab.problems import COVERAGE, Placeable, Tabulated
from wsnlab.search import Instance, NoPlanError
from wsnlab.studies import Scenario

_log = logging.getLogger("wsnlab")


@dataclass(frozen=True, eq=False)
class FinalPlacement:
    """A search's best placement, less the sensors that do not count.

    Attributes:
        found: The result, with only the sensors that count.
        sensors: Their row numbers in the full placement.
        total: How many sensors the full placement has.
        names: The sensors' names, if they come from a file.
        has_own_names: Whether those are the user's, even where they are numbers.
        kept: Under `--keep`, the mask of the rows that were kept.
    """

    found: Found
    sensors: np.ndarray
    total: int
    names: tuple[str, ...] | None = None
    has_own_names: bool = False
    kept: np.ndarray | None = None

    @classmethod
    def of(cls, found: Found, scenario: Scenario, clock: Clock, progress: Progress) -> Self:
        """Drop the sensors that do not count, and match any starts for the least total travel.

        If none counts, the placement is empty. That is an error if the search was stopped early,
        or under an objective or constraints, which need not be defined for no sensors.
        """
        kind, instance, total = scenario.kind, found.instance, len(found.placement)
        if not isinstance(kind, Placeable):
            return cls.with_all_sensors(found)
        if (
            not found.cut
            and (last := kind.finished(instance, found.placement)) is not found.placement
        ):
            found = replace(found, placement=last, score=exact_score(instance, last))
        counting = np.flatnonzero(kind.counting(instance, found.placement))
        if total and not len(counting):
            cause = f"no placement in which any sensor counts{_why_none_counts(instance)}"
            if found.cut or scenario.kind.objective or scenario.kind.constrained:
                raise NoPlanError(f"the search found {cause}")
            _log.warning("The placement is empty, since the search found %s.", cause)
            return cls.with_all_sensors(found).with_sensors(counting, counting, rescored=False)
        final = whole = cls.with_all_sensors(found)
        if len(counting) < total:
            final = final.with_sensors(
                counting, counting, rescored=scenario.measure is not kind.benefit
            )
        scene = instance.scene
        if found.front or not (scene.has_sensor_rows and len(scene.start)):
            return final
        # An objective may depend on the order of the sensors, and must not lose by the matching.
        rescored = bool(kind.objective) or kind.measures[0] is not COVERAGE
        types = kind.sensor_types(instance)
        pairs = matched(
            scene.start, found.placement, types, counting, scene.travel, clock, progress
        )
        reordered = whole.with_sensors(*pairs, rescored=rescored)
        return final if is_better(final.found, reordered.found) else reordered

    @classmethod
    def with_all_sensors(cls, found: Found) -> Self:
        """The placement just as the search found it."""
        return cls(found, np.arange(len(found.placement)), len(found.placement))

    def with_sensors(self, sensors: np.ndarray, stops: np.ndarray, rescored: bool) -> Self:
        """The placement with only these sensors, standing at its rows `stops`.

        If `rescored`, its score is computed again, as an objective that counts every sensor needs.
        """
        other = replace(self, sensors=sensors)
        instance, placement = other.narrowed(self.found.instance), self.found.placement[stops]
        score = exact_score(instance, placement) if rescored else self.found.score
        found = replace(self.found, instance=instance, placement=placement, score=score)
        return replace(other, found=found)

    def narrowed(self, instance: Instance) -> Instance:
        """The instance with only the sensors that this placement has kept."""
        if len(self.sensors) == self.total:
            return instance
        # A search for the fewest sensors varies their number, and its sensors are all alike.
        if isinstance(instance, GridInstance) and instance.sensors != self.total:
            return instance.with_sensors(len(self.sensors))
        return instance.only(self.sensors)

    def warn_of_dropped_sensors(self) -> None:
        """Warn if some sensors were dropped. `of` has warned already if all were."""
        dropped = self.total - len(self.sensors)
        if dropped and len(self.sensors):
            _log.warning(
                "Only %s of %d %s written: the other %d found no place that keeps the rules "
                "and adds to the score.",
                counted(len(self.sensors), "sensor"),
                self.total,
                "is" if len(self.sensors) == 1 else "are",
                dropped,
            )

    def table(self, scenario: Scenario) -> pd.DataFrame:
        """The rows of placement.csv. Sensors that differ keep their original numbers."""
        if isinstance(scenario.kind, Tabulated):
            return pd.DataFrame(scenario.kind.rows(self.found.placement))
        site, kind, instance = scenario.site, scenario.kind_as(Placeable), self.found.instance
        xy, start = self.found.placement[:, :2], instance.scene.start
        if isinstance(instance, GridInstance) and (candidate_sites := instance.candidate_sites):
            xy = candidate_sites.places[candidate_sites.nearest(xy)]
        numbers = self.sensors if len(start) or kind.objective else np.arange(len(xy))
        table = coordinates(site.frame, xy)
        table.insert(0, "sensor", self._sensor_column(site.mobile_ids, numbers, len(start) > 0))
        table = table.assign(
            **kind.columns(instance, self.found.placement).get(kind.placed_role, {})
        )
        if len(start):
            table = table.join(coordinates(site.frame, start[:, :2]).add_prefix("start_"))
            table["travel"] = np.hypot(*(xy - start[:, :2]).T)
            if instance.scene.spatial:
                table["start_z"] = start[:, 2]
                table["travel"] = np.hypot(table.pop("travel"), table["z"] - start[:, 2])
        return table

    def _sensor_column(
        self, ids: tuple[str, ...] | None, numbers: np.ndarray, has_starts: bool
    ) -> Sequence[object] | np.ndarray:
        """Each sensor's name, or else the id of its start, or else its number from 1."""
        if self.names and all(name.isdecimal() and str(int(name)) == name for name in self.names):
            return [int(name) for name in self.names]
        if self.names:
            return self.names
        return [ids[number] for number in numbers] if ids and has_starts else numbers + 1


def _why_none_counts(instance: Instance) -> str:
    """A clause, from its colon on, that names the link which no sensor has. Without links, ""."""
    if not (scene := instance.scene).link:
        return ""
    goal = "a sink" if len(scene.sinks) else "the largest group of static sensors"
    if isinstance(instance, GridInstance) and instance.rules and instance.rules.link_radio:
        return f": none reaches {goal} by links with a margin of 0 dB or more"
    text = f": none reaches {goal} by links of up to {scene.link:g} m"
    if isinstance(instance, GridInstance) and instance.rules and instance.rules.link_sight:
        text += f" with a clear line of sight, as traced on cells of {instance.ground.cell:.3g} m"
    return text
