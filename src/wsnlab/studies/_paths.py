"""Rewriting the names of the files that a study refers to."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from wsnlab.problems import FILE_KEYS
from wsnlab.studies._sample_terrain import SAMPLE


def with_paths(keys: dict[str, Any], rewritten: Callable[[str], str]) -> dict[str, Any]:
    """A study's keys, with the name of each plug-in and site file `rewritten`."""

    def files(value: Any) -> Any:
        if isinstance(value, list):
            return [files(one) for one in value]
        if isinstance(value, dict):
            return {k: files(v) if k.strip().lower() == "file" else v for k, v in value.items()}
        return rewritten(value) if isinstance(value, str) and value != SAMPLE else value

    def table(given: dict[str, Any]) -> dict[str, Any]:
        return {k: files(value) if k.lower() in FILE_KEYS else value for k, value in given.items()}

    changes = {key: table(keys[key]) for key in ("problem", "sweep") if key in keys}
    others: dict[str, Any] = {"plugins": files(keys["plugins"])} if "plugins" in keys else {}
    if "scenario" in keys:
        others["scenario"] = [table(scenario) for scenario in keys["scenario"]]
    return keys | changes | others


def beside_its_files(keys: dict[str, Any]) -> dict[str, Any]:
    """The keys of a study that lay elsewhere, as tuned.toml does, for saving among its files."""
    paths: list[Path] = []

    def note(name: str) -> str:
        paths.append(Path(name))
        return name

    with_paths(keys, note)
    if not paths or any(path.parts[:1] != ("..",) for path in paths):
        return keys
    folder = os.path.commonpath([path.parent for path in paths])
    return with_paths(keys, lambda name: Path(name).relative_to(folder).as_posix())
