"""A study's *luggage*: the files that go with it to another machine, and their names there.

The files are its plug-ins with their modules and data, and its site files with their sidecars.
Those within the study's folder keep their names. Any other goes into `elsewhere/N`, and the study's
keys are changed to match, so that all lies in one folder with the study's file at the top.
"""

import os
import posixpath
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from wsnlab._errors import InputError
from wsnlab.plugins import Plugin, companions_of
from wsnlab.sites import sidecars_of
from wsnlab.studies._bundled import BUNDLED
from wsnlab.studies._paths import file_names, portable_keys, with_paths
from wsnlab.studies._plan import Plan
from wsnlab.studies._settings import scenario_changes
from wsnlab.studies._study import Study, source_of
from wsnlab.studies._variants import problem_sweep

STUDY_FILE = "study.toml"
# What may lie at the top of the folder besides the files, which therefore cannot have these names.
_RESERVED = {STUDY_FILE, "bundle.json", "index.json", "results", "elsewhere"}


@dataclass(frozen=True)
class Luggage:
    """The files of a study, laid out for one folder.

    Attributes:
        names: For each name of a file in the study's keys, its name in that folder.
        files: Where each file is now, by its name in that folder. Companions are among them.
    """

    names: Mapping[str, str]
    files: Mapping[str, Path]

    def study_keys(self, keys: dict[str, Any], plan: Plan) -> dict[str, Any]:
        """The `keys` of a plan's study, as they are to stand beside these files."""
        moved = with_paths(keys, plan.file_keys, self.names.__getitem__)
        study = Study(**moved)
        changes = scenario_changes(study)
        if list(changes) != list(scenario_changes(Study(**keys))):
            # A swept file is part of a scenario's name, so the scenarios are written out by name.
            each = zip(plan.scenarios, changes.values(), strict=True)
            moved["scenario"] = [{"name": scenario.name, **changed} for scenario, changed in each]
            for key in problem_sweep(study):
                del moved["sweep"][key]
        return moved


def luggage_of(plan: Plan) -> Luggage:
    """The luggage of a plan that has just been expanded, so that its plug-ins are loaded.

    Raises `InputError` if some of its code is in no file.
    """
    source, keys = source_of(plan.study), portable_keys(plan)
    plugins = keys.get("plugins", [])
    _check_in_files(plan, {source.path_of(name).resolve().parent for name in plugins})
    names: dict[str, str] = {}
    files: dict[str, Path] = {}
    homes: dict[str, str] = {}  # the new name of each folder that is not within the study's
    for name in file_names(keys, plan.file_keys):
        path = source.path_of(name)
        if not os.path.isfile(path):  # noqa: PTH113, the value of a key that nothing reads
            names[name] = name
            continue
        if name in plugins:
            path = path.resolve()
            group = [path, *sorted(companions_of(path))]
        else:
            path = path.parent.resolve() / path.name
            group = [path, *sidecars_of(path)]
        places = _places_within_study(name, group) or _places_elsewhere(group, homes)
        names[name] = places[0]
        files |= dict(zip(places, group, strict=True))
    for name in _unlisted_files(plan, names):
        files[posixpath.normpath(name)] = source.path_of(name)
    return Luggage(names, files)


def is_inside(name: str) -> bool:
    """Whether a name can only mean a file inside the folder that it is read from, on any system."""
    parts = name.replace("\\", "/").split("/")
    has_drive = len(parts[0]) == 2 and parts[0].endswith(":")
    return bool(parts[0]) and ".." not in parts and not has_drive and not name.startswith(BUNDLED)


def _unlisted_files(plan: Plan, listed: Mapping[str, str]) -> Iterator[str]:
    """The files that a user's kind is given inside a table. Their names cannot be changed."""
    known = {Path(name) for name in listed}
    for scenario in plan.scenarios:
        for key, name in scenario.parts.files:
            is_given = key in (scenario.problem.model_extra or {})
            if not is_given or Path(name) in known:
                continue
            if not _can_stay(name):
                cause = f"{name} cannot travel with the study. Put it beside the study's file"
                raise source_of(plan.study).error(("problem", key), cause)
            yield name


def _can_stay(name: str) -> bool:
    return is_inside(name) and posixpath.normpath(name).split("/")[0] not in _RESERVED


def _places_within_study(name: str, group: list[Path]) -> list[str] | None:
    """The names of a file and its companions, if they can all stay where the study has them."""
    folder, first = posixpath.dirname(name), group[0]
    if not is_inside(name) or first.name != posixpath.basename(name):
        return None
    relative = [os.path.relpath(path, first.parent) for path in group]
    places = [posixpath.normpath(posixpath.join(folder, path)) for path in relative]
    return places if all(map(_can_stay, places)) else None


def _places_elsewhere(group: list[Path], homes: dict[str, str]) -> list[str]:
    """The names of a file and its companions in a numbered folder, which `homes` then records."""
    home = os.path.commonpath([path.parent for path in group])
    folder = homes.setdefault(home, f"elsewhere/{len(homes) + 1}")
    return [f"{folder}/{path.relative_to(home).as_posix()}" for path in group]


def _check_in_files(plan: Plan, folders: set[Path]) -> None:
    """Refuse a plug-in that is neither installed nor from one of the folders of the study's own."""
    for plugin in _plugins_of(plan):
        if not (plugin.builtin or plugin.installed or plugin.folder in folders):
            raise InputError(
                f"{plugin.title} is not in a file that the study names, so it cannot leave this "
                "program. Put it in a file, and name that under plugins."
            )


def _plugins_of(plan: Plan) -> Iterator[Plugin]:
    yield from (entrant.algorithm for entrant in plan.entrants)
    for scenario in plan.scenarios:
        yield from scenario.parts.plugins
