"""The placement that a study's folder already holds: reading it, and keeping a copy of it."""

import itertools
import logging
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import pandas as pd

from wsnlab._errors import InputError
from wsnlab.analysis import write_csv
from wsnlab.planning._changes import Changes
from wsnlab.planning._final_placement import FinalPlacement
from wsnlab.planning._given import Assessor, GivenRows
from wsnlab.planning._open_site import OpenSite, quietly
from wsnlab.sites import CellTable

_TABLE, _GEOJSON = "placement.csv", "placement.geojson"
# The files of an earlier result from which its placement can be read, the least often edited first.
_FILES = "sensors.csv", _GEOJSON, _TABLE
_log = logging.getLogger("wsnlab")


@dataclass(frozen=True, eq=False)
class Amendment:
    """How a new placement, which starts from a user's file, relates to the folder's earlier one.

    Attributes:
        changes: The differences, or None if there is no earlier placement that the study can score.
        unedited: The earlier placement's table, if the user may have edited that file in place.
    """

    changes: Changes | None = None
    unedited: pd.DataFrame | None = None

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
        if (earlier := _read_first(site, assessor, given, _FILES)) is None:
            return cls()
        changes = Changes.between(earlier, new, site.scenario, by_names)
        if not (changes.rows and _is_file(given, site.folder / _TABLE)):
            return cls(changes)
        # The GeoJSON has the table's own numbers, where sensors.csv has the names on the maps.
        unedited = _read_first(site, assessor, given, [_GEOJSON]) or earlier
        return cls(changes, unedited.table(site.scenario))

    def keep_earlier_tables(self, folder: Path, draft: Path) -> None:
        """Copy the `folder`'s table into `earlier`, before the one in the `draft` replaces it."""
        if not (path := folder / _TABLE).is_file():
            return
        new = (draft / _TABLE).read_bytes()
        present = unedited = path.read_bytes()
        if self.unedited is not None:
            write_csv(self.unedited, scratch := draft / "unedited.csv")
            unedited = scratch.read_bytes()
        _keep(unedited, new, folder, "placement", f"The earlier {_TABLE}")
        if present != unedited:
            _keep(present, new, folder, "edited", f"Your edited {_TABLE}")


def _read_first(
    site: OpenSite, assessor: Assessor, given: Path | CellTable, names: Sequence[str]
) -> FinalPlacement | None:
    """The placement in the first of the folder's files that can be scored, other than `given`."""
    for path in (site.folder / name for name in names):
        if path.is_file() and not _is_file(given, path):
            with suppress(InputError), quietly():
                return assessor.assess(GivenRows.read(site, path), path.name).final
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
