"""The copy of a study's plug-ins and files that is kept with its results.

The originals may be edited, moved or on another machine by the time that a bundle is made. The copy
is in the folder `study-files`, with an index that says which *plan* it belongs to. A plan is a
study expanded into its trials, and its *luggage* is its files.
"""

import filecmp
import json
import logging
import shutil
from collections.abc import Iterable
from pathlib import Path

from wsnlab._errors import InputError
from wsnlab._limits import MAX_ARCHIVE_BYTES
from wsnlab.studies import Luggage, Plan, is_inside, key_of, luggage_of

KEPT = "study-files"
_INDEX = "index.json"


def keep_files(plan: Plan, folder: Path) -> None:
    """Copy the files of a plan that has just been expanded. A study can go on without that."""
    try:
        luggage = luggage_of(plan)
    except InputError:  # its code is in a notebook, which is explained if a bundle is asked for
        return
    except OSError as error:
        _warn(error)
        return
    keep_luggage(luggage, plan, folder)


def keep_luggage(luggage: Luggage, plan: Plan, folder: Path) -> None:
    """Copy those of the files that have changed into a study's folder, and write their index."""
    home = folder / KEPT
    try:
        (home / _INDEX).unlink(missing_ok=True)
        if sum(path.stat().st_size for path in luggage.files.values()) > MAX_ARCHIVE_BYTES:
            return  # no bundle could hold them
        for name, path in luggage.files.items():
            copy = home / name
            if not (copy.is_file() and filecmp.cmp(path, copy, shallow=False)):
                copy.parent.mkdir(parents=True, exist_ok=True)
                copy.unlink(missing_ok=True)  # a link would lead the copying elsewhere
                shutil.copyfile(path, copy)
        if luggage.files:
            index = {"plan": stamp_of(plan), "names": luggage.names, "files": list(luggage.files)}
            (home / _INDEX).write_text(json.dumps(index, indent=1))
    except OSError as error:
        _warn(error)


def kept_luggage(plan: Plan, folder: Path) -> Luggage | None:
    """The files that a folder keeps for its stored plan, or None if it lacks some."""
    home = folder.resolve() / KEPT
    try:
        index = json.loads((home / _INDEX).read_text())
        luggage = Luggage(dict(index["names"]), {name: home / name for name in index["files"]})
        is_current = index["plan"] == stamp_of(plan)
    except (OSError, ValueError, KeyError, TypeError):
        return None
    for name, path in luggage.files.items():
        # The folder may be a stranger's, and must not get other files of ours into a bundle.
        if not (is_inside(name) and path.is_file() and path.resolve().is_relative_to(home)):
            return None
    return luggage if is_current else None


def joined_luggage(parts: Iterable[Luggage]) -> Luggage | None:
    """The files of several studies together, or None if they give one name two meanings."""
    names: dict[str, str] = {}
    files: dict[str, Path] = {}
    for part in parts:
        for name, place in part.names.items():
            if names.setdefault(name, place) != place:
                return None
        for place, path in part.files.items():
            if not filecmp.cmp(files.setdefault(place, path), path, shallow=False):
                return None
    return Luggage(names, files)


def stamp_of(plan: Plan) -> str:
    """A hash of all that a plan takes from its files: its scenarios, and its plug-ins' code."""
    code = {entrant.fingerprint for entrant in plan.entrants if not entrant.builtin}
    return key_of([scenario.key for scenario in plan.scenarios], sorted(code))


def _warn(error: OSError) -> None:
    logging.getLogger("wsnlab").warning(
        "The study's files cannot be copied to its results, as a bundle would need: %s", error
    )
