"""report.html and its figures."""

import importlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from wsnlab.analysis._files import write_text
from wsnlab.analysis._results import Results
from wsnlab.studies import Plan

REPORT_FILE = "report.html"


@dataclass(frozen=True)
class Report:
    """The files of a report that has been written.

    `path` is the page, `figures` is all of figures/, and `pictures` has the PNGs that show each
    scenario and label.
    """

    path: Path
    figures: Sequence[Path]
    pictures: Mapping[tuple[str, str], Sequence[Path]]


def load_report_libraries(plan: Plan) -> None:
    """Import what the tables and the report need, for a caller who is waiting for trials."""
    backends = (f"matplotlib.backends.backend_{name}" for name in ("agg", "svg"))
    for name in (f"{__name__}.page", *backends, "scipy.optimize"):
        importlib.import_module(name)
    if len(plan.entrants) > 2:  # only then are they ranked by Friedman's test
        importlib.import_module("scipy.stats")


def write_report(results: Results, folder: Path) -> Report:
    """Write one page that needs nothing else, and its figures. Equal results give equal bytes."""
    from wsnlab.analysis._plots.style import styled
    from wsnlab.analysis._report.gallery import Gallery
    from wsnlab.analysis._report.page import page

    gallery, path = Gallery(folder), folder / REPORT_FILE
    with styled():
        write_text(page(results, gallery), path)
    gallery.remove_stale()
    return Report(path, gallery.files, gallery.pictures)
