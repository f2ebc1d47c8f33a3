"""Rewriting the names of the files that a study refers to."""

import os
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

from wsnlab.studies._bundled import BUNDLED, bundled_folder
from wsnlab.studies._plan import Plan
from wsnlab.studies._sample_terrain import SAMPLE
from wsnlab.studies._study import source_of


def with_paths(
    keys: dict[str, Any], file_keys: Collection[str], rewritten: Callable[[str], str]
) -> dict[str, Any]:
    """A study's keys, with the name of each plug-in and of each file of the problem `rewritten`."""

    def files(value: Any) -> Any:
        """Rewrite a value that names files: a name, a table with `file`, or a list of these."""
        if isinstance(value, list):
            return [files(one) for one in value]
        if isinstance(value, dict):
            return {k: files(v) if k.strip().lower() == "file" else v for k, v in value.items()}
        return rewritten(value) if isinstance(value, str) and value != SAMPLE else value

    def table(given: dict[str, Any]) -> dict[str, Any]:
        """Rewrite the values of a table's `file_keys`."""
        return {k: files(value) if k.lower() in file_keys else value for k, value in given.items()}

    changes = {key: table(keys[key]) for key in ("problem", "sweep") if key in keys}
    others: dict[str, Any] = {"plugins": files(keys["plugins"])} if "plugins" in keys else {}
    if "scenario" in keys:
        others["scenario"] = [table(scenario) for scenario in keys["scenario"]]
    return keys | changes | others


def file_names(keys: dict[str, Any], file_keys: Collection[str]) -> list[str]:
    """The names of the plug-ins and of the problem's files in a study's keys, each once."""
    names: list[str] = []

    def note(name: str) -> str:
        names.append(name)
        return name

    with_paths(keys, file_keys, note)
    return list(dict.fromkeys(names))


def portable_keys(plan: Plan) -> dict[str, Any]:
    """A study's keys, with any bundled file named so that a study anywhere finds it."""
    study = plan.study

    def marked(name: str) -> str:
        path, folder = source_of(study).path_of(name).resolve(), bundled_folder().resolve()
        return (
            BUNDLED + path.relative_to(folder).as_posix() if path.is_relative_to(folder) else name
        )

    return with_paths(study.to_dict(), plan.file_keys, marked)


def beside_its_files(keys: dict[str, Any], file_keys: Collection[str]) -> dict[str, Any]:
    """A study's keys, with its paths shortened for saving it among its files.

    That applies only if every path starts with "..", as those of tuned.toml do. They are then made
    relative to the folder that the files have in common.
    """
    paths = [Path(name) for name in file_names(keys, file_keys) if not name.startswith(BUNDLED)]
    if not paths or any(path.parts[:1] != ("..",) for path in paths):
        return keys
    folder = os.path.commonpath([path.parent for path in paths])

    def shortened(name: str) -> str:
        return name if name.startswith(BUNDLED) else Path(name).relative_to(folder).as_posix()

    return with_paths(keys, file_keys, shortened)
