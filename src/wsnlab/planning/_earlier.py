"""The placement that a study's folder already holds: reading it, and keeping a copy of it."""

import itertools
import logging
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from wsnlab._errors import InputError
from wsnlab.analysis import write_csv
from wsnlab.planning._changes import Changes
from wsnlab.planning._final_placement import FinalPlacement
from wsnlab.planning._given import Assessor, GivenRows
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
            it cannot be made again, this is the path of sensors.csv, which has its rows too.
    """

    changes: Changes | None = None
    unedited: pd.DataFrame | Path | None = None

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
            return cls(changes, earlier.final.table(site.scenario))
        return cls(changes, site.folder / _SENSORS)

    def keep_earlier_tables(self, folder: Path, draft: Path) -> None:
        """Copy the `folder`'s table into `earlier`, before the one in the `draft` replaces it."""
        if not (path := folder / _TABLE).is_file():
            return
        new = (draft / _TABLE).read_bytes()
        present = unedited = path.read_bytes()
        if isinstance(self.unedited, pd.DataFrame):
            write_csv(self.unedited, scratch := draft / "unedited.csv")
            unedited = scratch.read_bytes()
        elif self.unedited and self.unedited.is_file():
            unedited = self.unedited.read_bytes()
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
                rows, struck_out = GivenRows.read(site, path), []
                if (gone := rows.struck_out(site)).any() and isinstance(rows.rows, Positions):
                    struck_out = list(itertools.compress(rows.rows.candidates or (), gone))
                    rows = rows._replace(rows=rows.rows.only(np.flatnonzero(~gone)))
                return _Earlier(assessor.assess(rows, path.name).final, struck_out)
    return None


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
