"""The versions of the programs that can change a trial's result, and how they differ."""

import platform
from collections.abc import Iterable, Mapping
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version

from wsnlab._version import __version__

_LIBRARIES = ("numpy", "numba", "scipy", "moocore", "ray", "shapely", "pyproj", "rasterio")


def versions_here() -> dict[str, str]:
    """The versions in this install. A library that it lacks is left out."""
    found = {"wsnlab": __version__, "python": platform.python_version()}
    for library in _LIBRARIES:
        with suppress(PackageNotFoundError):
            found[library] = version(library)
    return found


def differing_versions(records: Iterable[Mapping[str, object]]) -> list[str]:
    """A sentence for each program of which any of the records has another version than is here."""
    here, theirs = versions_here(), list(records)
    sentences = []
    for name in ("wsnlab", "python", *_LIBRARIES):
        others = {str(record[name]) for record in theirs if name in record} - {here.get(name)}
        if others:
            ours = here.get(name, "not installed")
            sentences.append(f"{name} is {ours} here, and was {' and '.join(sorted(others))}")
    return sentences
