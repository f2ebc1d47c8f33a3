"""A study's results in other formats."""

from collections.abc import Callable
from pathlib import Path

from wsnlab._errors import InputError, suggestion
from wsnlab.analysis._exports.curves import export_curves
from wsnlab.analysis._exports.figures import export_figures
from wsnlab.analysis._exports.front import export_front
from wsnlab.analysis._exports.ioh import export_ioh
from wsnlab.analysis._exports.latex import export_latex
from wsnlab.analysis._exports.logs import export_logs
from wsnlab.analysis._exports.positions import (
    coordinates,
    export_geojson,
    export_placements,
    write_geojson,
)
from wsnlab.analysis._exports.solutions import export_best, export_solutions
from wsnlab.analysis._results import Results

__all__ = ["coordinates", "export", "write_geojson"]

# For each export: the function that writes it, and the default name of its file or folder.
_FORMATS: dict[str, tuple[Callable[..., None], str]] = {
    "placements": (export_placements, "placements.csv"),
    "solutions": (export_solutions, "solutions.csv"),
    "best": (export_best, "best.csv"),
    "curves": (export_curves, "curves.csv"),
    "logs": (export_logs, "logs.csv"),
    "front": (export_front, "front.csv"),
    "latex": (export_latex, "tables.tex"),
    "figures": (export_figures, "paper"),
    "ioh": (export_ioh, "ioh"),
    "geojson": (export_geojson, "placements.geojson"),
}


def export(
    results: Results, what: str, out: Path | None, folder: Path, against: str | None = None
) -> Path:
    """Write one export to `out`, by default into `folder`, and return where it is."""
    if (word := what.strip().lower()) not in _FORMATS:
        hint = suggestion(what, [*_FORMATS, "bundle"])  # which the platform writes
        raise InputError(f"There is no export '{what}'. {hint}")
    if not (results.runs["status"] == "ok").any():
        raise InputError(f"{folder}: no trial has a score, so there is nothing to export.")
    if against is not None and word != "latex":
        raise InputError(f"--against is for the export latex, not {word}.")
    if against is not None and against not in results.labels:
        hint = suggestion(against, results.labels)
        raise InputError(f"{folder}: there is no label '{against}' to test against. {hint}")
    write, name = _FORMATS[word]
    path = out or folder / name
    if Path(name).suffix and path.is_dir():
        path /= name
    if against is None:
        write(results, path)
    else:
        write(results, path, against)
    return path
