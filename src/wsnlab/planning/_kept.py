"""`place --keep`: some sensors of an earlier placement stay, and the rest are placed around them.

The search works on the *remainder*, a problem in which the kept sensors are static. Its result is
then joined to the kept rows, and the whole is scored on the study's own problem, as in an audit.
"""

import itertools
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from wsnlab._errors import InputError
from wsnlab._wording import counted
from wsnlab.planning._earlier import Amendment
from wsnlab.planning._final_placement import FinalPlacement
from wsnlab.planning._found import TIE, Found, is_better
from wsnlab.planning._given import Assessor, GivenPlacement, GivenRows
from wsnlab.planning._open_site import OpenSite, quietly
from wsnlab.planning._score import as_table
from wsnlab.problems import Searchable, Tabulated
from wsnlab.schema import SettingError
from wsnlab.sites import CellTable
from wsnlab.studies import Scenario, source_of

# Rows whose numbers agree to so many decimals are the same sensor.
_SAME_DECIMALS = 4


class OverLimitError(InputError):
    """The kept sensors alone are more, or cost more, than the study allows."""


class KeptSensors:
    """The rows that are to stay, and the problem that they leave.

    Attributes:
        scenario: The remainder.
        has_room: Whether any sensor is left to place.
        spent: What the kept sensors cost, which the remainder's costs leave out.
        has_chosen_types: Whether wsnlab chose the type of any, so that another might do better.
    """

    def __init__(
        self,
        site: OpenSite,
        given: Path | CellTable,
        rows: GivenRows,
        counts_sensors: bool,
        has_chosen_types: bool = False,
    ) -> None:
        """Keep the `rows`, which were read from `given`. Raises `InputError`.

        With `counts_sensors`, the fewest are sought, so the study's number is no limit.
        """
        self._site, self._given, self._counts_sensors = site, given, counts_sensors
        self.has_chosen_types = has_chosen_types
        kind = site.scenario.kind_as(Searchable)
        instance, placement = rows.on(site, site.scenario.instance(site.study.seed, 0))
        if not counts_sensors and (cause := kind.why_not_allowed(instance, placement)):
            raise OverLimitError(f"{rows.source} {cause}. Kept sensors count towards that.")
        names = rows.names or tuple(str(number + 1) for number in range(rows.size))
        try:
            remainder = kind.around(instance, placement, rows.names or [""] * rows.size)
        except SettingError as error:
            raise source_of(site.study).error(site.setting.key(error.key[0]), error) from None
        problem = remainder.keys
        if counts_sensors:  # the search tries other numbers, of sensors like the study's first
            originals = {key: getattr(site.scenario.problem, key) for key in ("mobile", "sensor")}
            problem = problem.model_copy(update=originals)
        self.scenario: Scenario = replace(site.scenario, problem=problem, site=remainder.site)
        self._is_choice = isinstance(kind, Tabulated)
        has_places = remainder.site.candidates is None or len(remainder.site.candidates) > 0
        self.has_room = remainder.has_room or (counts_sensors and has_places)
        self.spent, self._placement = remainder.spent, placement
        kept = FinalPlacement.with_all_sensors(Found(instance, placement, np.nan, ""))
        self._table = replace(kept, names=names).table(site.scenario)
        self._source = Path(rows.source).name

    def completed(self, new: FinalPlacement | None) -> tuple[GivenPlacement, str]:
        """The kept sensors with the `new` ones, and a sentence on that.

        If the placement that they came from is at hand and is better, it is given instead.
        """
        table, author = self._table, self._source
        if new:
            table, author = self._joined(new.table(self.scenario)), new.found.algorithm
        assessor = Assessor(self._site, len(table))
        with quietly():
            best = assessor.assess(GivenRows.read(self._site, as_table(table)), author)
        sentence = (
            f"That includes the {counted(len(self._table), 'kept sensor')} of {self._source}."
        )
        for rival, name in self._rivals(assessor):
            if self.beats(rival.final.found, best.final.found):
                best = rival
                sentence = (
                    f"The search around the {counted(len(self._table), 'kept sensor')} found "
                    f"nothing better than {name}, so that is written."
                )
        final = replace(best.final, kept=self._kept_in(best.final))
        return GivenPlacement(best.plan, final), sentence

    def amendment(self, final: FinalPlacement) -> Amendment:
        """How a `completed` placement differs from the folder's earlier one."""
        # A search numbers its sensors afresh, so the numbers do not tell which has moved where.
        assessor = Assessor(self._site, final.total)
        return Amendment.of(self._site, assessor, self._given, final, by_names=False)

    def beats(self, rival: Found, best: Found) -> bool:
        """Whether one `completed` placement is better than another, by the study's goal."""
        if self._counts_sensors and (wanted := self._site.study.coverage or 0) <= rival.score:
            return best.score < wanted or len(rival.placement) < len(best.placement)
        return is_better(rival, best, TIE)

    def _joined(self, new: pd.DataFrame) -> pd.DataFrame:
        """The kept rows and then the new ones, which get the lowest numbers that are free."""
        if self._is_choice:
            return new  # the kept sites are fixed ones of the remainder
        if self.scenario.site.mobile is None:
            taken = set(map(str, self._table["sensor"]))
            free = (number for number in itertools.count(1) if str(number) not in taken)
            new = new.assign(sensor=list(itertools.islice(free, len(new))))
        columns = [name for name in self._table if name != "counts"]
        rows = self._table.to_dict("records") + new.to_dict("records")
        return pd.DataFrame(rows, columns=columns, dtype=object)

    def _rivals(self, assessor: Assessor) -> list[tuple[GivenPlacement, str]]:
        """The kept sensors alone, and any earlier placement that has them all and is allowed."""
        site, kind = self._site, self._site.scenario.kind_as(Searchable)
        found = []
        sources: list[Path | CellTable] = [
            as_table(self._table),
            *earlier_tables(site, self._given),
        ]
        for given in sources:
            is_file = isinstance(given, Path)
            with suppress(InputError), quietly():
                rows = GivenRows.read(site, given, anywhere=not is_file).checked(site)
                rival = assessor.assess(rows, "an earlier search" if is_file else self._source)
                parts = rival.final.found.instance, rival.final.found.placement
                is_allowed = self._counts_sensors or not kind.why_not_allowed(*parts)
                if is_allowed and self._has_all_kept(rival.final):
                    found.append((rival, "the earlier placement" if is_file else "those alone"))
        return found

    def _has_all_kept(self, final: FinalPlacement) -> bool:
        if self._is_choice:
            return bool((final.found.placement >= self._placement).all())
        return int(self._kept_in(final).sum()) == len(self._table)

    def _kept_in(self, final: FinalPlacement) -> np.ndarray:
        """The mask of a placement's kept rows. For a choice of sites, the kept choice."""
        if self._is_choice:
            return self._placement
        wanted, marks = _identities(self._table, self._placement), []
        for row in _identities(final.table(self._site.scenario), final.found.placement):
            marks.append(row in wanted)
            if marks[-1]:
                wanted.remove(row)
        return np.array(marks, bool)


def earlier_tables(site: OpenSite, given: Path | CellTable) -> list[Path]:
    """The tables that the `given` rows may come from: in the study's folder, and beside them."""
    folders = [site.folder, *([given.parent] if isinstance(given, Path) else [])]
    paths = (folder / "placement.csv" for folder in dict.fromkeys(folders))
    return [path.resolve() for path in paths if path.is_file()]


def _identities(table: pd.DataFrame, placement: np.ndarray) -> list[tuple[object, ...]]:
    """What makes each row the sensor that it is: its position, any bearing or z, and its type."""
    types = table["type"] if "type" in table else [""] * len(table)
    numbers = placement[:, :3].round(_SAME_DECIMALS).tolist()
    return [(*row, name) for row, name in zip(numbers, types, strict=True)]
