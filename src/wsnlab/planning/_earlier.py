"""The placement that a study's folder already holds: reading it, and keeping a copy of it."""

import itertools
import logging
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from wsnlab._errors import InputError
from wsnlab.analysis import csv_bytes
from wsnlab.planning._changes import Changes
from wsnlab.planning._final_placement import FinalPlacement
from wsnlab.planning._given import Assessor, GivenRows, off_candidates
from wsnlab.planning._open_site import OpenSite, quietly
from wsnlab.sites import CellTable, Positions

_TABLE, _GEOJSON, _SENSORS = "placement.csv", "placement.geojson", "sensors.csv"
# The files of an earlier result from which its placement can be read, the least often edited first.
_FILES = _SENSORS, _GEOJSON, _TABLE
_log = logging.getLogger("wsnlab")


@dataclass(frozen=True, eq=False)
class Amendment:
    """How a new placement, which starts from a user's file, relates to the folder's earlier one.

    Attributes:
        changes: The differences, or None if there is no earlier placement that the study can score.
        unedited: If the user may have edited the folder's table in place, that table as it was. If
            it cannot be made again, this is the content of sensors.csv, which has its rows too.
    """

    changes: Changes | None = None
    unedited: bytes | None = None

    @classmethod
    def of(
        cls,
        site: OpenSite,
        assessor: Assessor,
        given: Path | CellTable,
        new: FinalPlacement,
        by_names: bool = True,
    ) -> Self:
        """Compare the `new` placement, which comes from the `given` rows, with the earlier one.

        `by_names` says whether a sensor of the same name in another place is one that has moved.
        """
        changes = None
        if earlier := _read_first(site, assessor, given, _FILES):
            changes = Changes.between(earlier.final, new, site.scenario, by_names)
            changes = changes.with_struck_out(earlier.struck_out)
        if not _is_file(given, site.folder / _TABLE) or (changes and not changes.rows):
            return cls(changes)
        # The GeoJSON has the table's own numbers, where sensors.csv has the names on the maps.
        earlier = _read_first(site, assessor, given, [_GEOJSON]) or earlier
        if earlier and not earlier.struck_out:
            return cls(changes, csv_bytes(earlier.final.table(site.scenario)))
        sensors = site.folder / _SENSORS
        return cls(changes, sensors.read_bytes() if sensors.is_file() else None)

    def keep_earlier_tables(self, folder: Path, draft: Path) -> None:
        """Copy the `folder`'s table into `earlier`, before the one in the `draft` replaces it."""
        if not (path := folder / _TABLE).is_file():
            return
        new = (draft / _TABLE).read_bytes()
        present = path.read_bytes()
        unedited = self.unedited or present
        _keep(unedited, new, folder, "placement", f"The earlier {_TABLE}")
        if present != unedited:
            _keep(present, new, folder, "edited", f"Your edited {_TABLE}")


class _Earlier(NamedTuple):
    """An earlier placement, less its sensors on candidates that are `struck_out` by now."""

    final: FinalPlacement
    struck_out: Sequence[str]


def _read_first(
    site: OpenSite, assessor: Assessor, given: Path | CellTable, names: Sequence[str]
) -> _Earlier | None:
    """The placement in the first of the folder's files that can be scored, other than `given`."""
    for path in (site.folder / name for name in names):
        if path.is_file() and not _is_file(given, path):
            with suppress(InputError), quietly():
                rows, struck_out = _without_struck_out(site, GivenRows.read(site, path))
                return _Earlier(assessor.assess(rows, path.name).final, struck_out)
    return None


def _without_struck_out(site: OpenSite, given: GivenRows) -> tuple[GivenRows, list[str]]:
    """The rows whose candidates the study still has, and the names of the other candidates."""
    if not isinstance(rows := given.rows, Positions):
        return given, []
    # A mere number may be that of a row in the candidates' file, which changes when one is deleted.
    names = {name for name in site.scenario.site.candidate_ids or () if not name.isdecimal()}
    is_gone = off_candidates(site, rows, trusted_names={"", *names})
    struck_out = list(itertools.compress(rows.candidates or (), is_gone))
    return given._replace(rows=rows.only(np.flatnonzero(~is_gone))), struck_out


def _is_file(given: Path | CellTable, path: Path) -> bool:
    return isinstance(given, Path) and path.is_file() and path.samefile(given)


def _keep(content: bytes, new: bytes, folder: Path, stem: str, title: str) -> None:
    """Write a table into `earlier`, unless the `new` one or a copy there is the same."""
    copies = folder / "earlier"
    if content == new or any(content == copy.read_bytes() for copy in copies.glob(f"{stem}-*.csv")):
        return
    names = (copies / f"{stem}-{number}.csv" for number in itertools.count(1))
    copies.mkdir(exist_ok=True)
    (copy := next(name for name in names if not name.exists())).write_bytes(content)
    _log.info("%s is kept as %s.", title, copy)
