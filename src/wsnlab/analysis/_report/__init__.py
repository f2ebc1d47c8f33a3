"""report.html and its figures."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from wsnlab.analysis._files import write_text
from wsnlab.analysis._results import Results


@dataclass(frozen=True)
class Report:
    """`figures` is all of figures/, and `pictures` the PNGs of each scenario and label."""

    path: Path
    figures: Sequence[Path]
    pictures: Mapping[tuple[str, str], Sequence[Path]]


def write_report(results: Results, folder: Path) -> Report:
    """Write one page that needs nothing else, and its figures. Equal results give equal bytes."""
    from wsnlab.analysis._plots.style import styled
    from wsnlab.analysis._report.gallery import Gallery
    from wsnlab.analysis._report.page import page

    gallery, path = Gallery(folder), folder / "report.html"
    with styled():
        write_text(page(results, gallery), path)
    gallery.remove_stale()
    return Report(path, gallery.files, gallery.pictures)
