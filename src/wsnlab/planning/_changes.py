"""What has changed between an earlier placement and an edited one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from wsnlab._wording import counted
from wsnlab.planning._final_placement import FinalPlacement
from wsnlab.problems import COST, Tabulated
from wsnlab.studies import Scenario

# A sensor that is within so many metres of where it was has not moved.
_SAME_PLACE = 0.005
# The columns of placement.csv whose changes are told, and the most changes in the summary.
_TOLD = "candidate", "type", "bearing", "field_of_view", "radius", "mast", "z", "set"
_MOST_IN_SUMMARY = 12
# Unnamed sensors that have moved are paired by distance, if there are no more pairs than this.
_MOST_PAIRS = 4_000_000


class Change(NamedTuple):
    """What became of one sensor: it was "added", "removed", "moved" or "altered".

    `candidate` is the name of the site on which it now stands, or from which it was removed.
    """

    sensor: str
    change: str
    detail: str = ""
    candidate: str = ""

    def __str__(self) -> str:
        name = f"sensor {self.sensor}" if self.sensor.isdecimal() else self.sensor
        if self.candidate not in ("", self.sensor):
            name += f" at {self.candidate}"
        return f"{name} {self.change}" + (f" ({self.detail})" if self.detail else "")


@dataclass(frozen=True)
class Changes:
    """The changes, and a phrase on how the score went with them."""

    rows: list[Change]
    effect: str

    @classmethod
    def between(
        cls, before: FinalPlacement, after: FinalPlacement, scenario: Scenario, by_names: bool
    ) -> Self:
        """The changes. Sensors are told apart by their places, and if so asked `by_names` too."""
        tables = before.table(scenario), after.table(scenario)
        if isinstance(scenario.kind, Tabulated):
            old, new = (set(table["site"]) for table in tables)
            rows = [Change(site, "removed") for site in sorted(old - new)]
            rows += [Change(site, "added") for site in sorted(new - old)]
        else:
            rows = _sensor_changes(before, after, *tables, scenario, by_names)
        scores = {scenario.measure: (before.found.score, after.found.score)}
        old_measures, new_measures = (
            each.found.instance.measures_of(each.found.placement) for each in (before, after)
        )
        for measure in (scenario.kind.benefit, COST):
            if measure.name in old_measures and measure.name in new_measures:
                scores[measure] = old_measures[measure.name], new_measures[measure.name]
        effects = (
            f"the {measure.noun} stays {measure.amount(new_score)}"
            if measure.amount(old_score) == measure.amount(new_score)
            else f"the {measure.noun} goes from {measure.amount(old_score)} to "
            f"{measure.amount(new_score)}"
            for measure, (old_score, new_score) in scores.items()
        )
        return cls(rows, " and ".join(effects))

    def with_struck_out(self, candidates: Sequence[str]) -> Self:
        """The changes, with the sensors that stood on candidates which the study no longer has.

        The earlier score cannot be worked out without those, so there is then no `effect`.
        """
        if not candidates:
            return self
        removed = [Change(name, "removed", "no longer a candidate", name) for name in candidates]
        return replace(self, rows=removed + self.rows, effect="")

    @property
    def sentence(self) -> str:
        """The changes in a sentence or two, for the summary."""
        if not self.rows:
            return "Nothing has changed since the earlier placement."
        listed = "; ".join(map(str, self.rows[:_MOST_IN_SUMMARY]))
        if (more := len(self.rows) - _MOST_IN_SUMMARY) > 0:
            listed += f"; and {counted(more, 'further change')} in changes.csv"
        effect = f" With that, {self.effect}." if self.effect else ""
        return f"Changed since the earlier placement: {listed}.{effect}"

    @property
    def table(self) -> pd.DataFrame:
        """The rows of changes.csv."""
        table = pd.DataFrame(self.rows, columns=list(Change._fields))
        return table if table["candidate"].any() else table.drop(columns="candidate")


def _sensor_changes(
    before: FinalPlacement,
    after: FinalPlacement,
    old: pd.DataFrame,
    new: pd.DataFrame,
    scenario: Scenario,
    by_names: bool,
) -> list[Change]:
    old_xy, new_xy = before.found.placement[:, :2], after.found.placement[:, :2]
    old_names, new_names = ([*map(str, table["sensor"])] for table in (old, new))
    old_sites, new_sites = (_candidate_names(table, scenario) for table in (old, new))
    if by_names and after.names:
        earlier = _earlier_rows(old_names, old_xy, new_names, new_xy, by_distance=False)
    elif not by_names and "candidate" in new:
        # Where a search has chosen other candidates, sensors were removed and added, not moved.
        earlier = _earlier_rows(old_names, old_xy, None, new_xy, by_distance=False)
        if scenario.site.names.candidates and not after.has_own_names:
            # A sensor with a mere number is called by its candidate's name, as the earlier ones
            # are.
            pairs = zip(new_names, new_sites, strict=True)
            new_names = [site if name.isdecimal() else name for name, site in pairs]
    else:
        earlier = _earlier_rows(old_names, old_xy, None, new_xy, by_distance=True)
    gone = sorted(set(range(len(old))) - set(earlier.values()))
    changes = [Change(old_names[row], "removed", "", old_sites[row]) for row in gone]
    for row, name in enumerate(new_names):
        if (was := earlier.get(row)) is None:
            its_type = f"type {new['type'][row]}" if "type" in new else ""
            changes.append(Change(name, "added", its_type, new_sites[row]))
            continue
        details = [
            f"{column.replace('_', ' ')} from {_shown(old[column][was])} to "
            f"{_shown(new[column][row])}"
            for column in _TOLD
            if column in old
            and column in new
            and _shown(old[column][was]) != _shown(new[column][row])
        ]
        if (distance := np.hypot(*(new_xy[row] - old_xy[was]))) > _SAME_PLACE:
            metres = f"{round(distance, 2):,.10g} m"
            changes.append(Change(name, "moved", ", ".join([metres, *details]), new_sites[row]))
        elif details:
            changes.append(Change(name, "altered", ", ".join(details), new_sites[row]))
    return changes


def _candidate_names(table: pd.DataFrame, scenario: Scenario) -> list[str]:
    """The name of each row's candidate site, which is "" if the problem has none."""
    if "candidate" not in table:
        return [""] * len(table)
    names = scenario.site.names.candidates
    return [names.get(site, f"candidate {site}") for site in table["candidate"]]


def _shown(value: object) -> str:
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def _earlier_rows(
    old_names: list[str],
    old_xy: np.ndarray,
    new_names: list[str] | None,
    new_xy: np.ndarray,
    by_distance: bool,
) -> dict[int, int]:
    """For each row of the new placement that was in the old one, its row there.

    Rows are paired if they have the same name and place, then the same place, and then the same
    name, if there are `new_names`. With `by_distance`, the rest are paired for the least travel.
    """
    from scipy.optimize import linear_sum_assignment
    from scipy.spatial import KDTree, distance_matrix

    by_name = {name: row for row, name in enumerate(old_names)}
    namesakes = [[by_name[n]] if n in by_name else [] for n in new_names or [""] * len(new_xy)]
    in_place = KDTree(old_xy).query_ball_point(new_xy, _SAME_PLACE, return_sorted=True)
    both = [sorted(set(a) & set(b)) for a, b in zip(namesakes, in_place, strict=True)]
    pairs: dict[int, int] = {}
    free = set(range(len(old_xy)))
    for choices in (both, in_place, namesakes):
        for row, olds in enumerate(choices):
            if row not in pairs and (olds := [old for old in olds if old in free]):
                pairs[row] = olds[0]
                free.remove(olds[0])
    left, olds = [row for row in range(len(new_xy)) if row not in pairs], sorted(free)
    if by_distance and 0 < len(left) * len(olds) <= _MOST_PAIRS:
        nearest = linear_sum_assignment(distance_matrix(new_xy[left], old_xy[olds]))
        pairs |= {left[row]: olds[old] for row, old in zip(*nearest, strict=True)}
    return pairs
