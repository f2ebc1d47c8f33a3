"""The report's figures, as files and as parts of its HTML page.

`Gallery.add` only queues a figure, and returns a `PageImage` for the page to hold. `Gallery.draw`
draws the queue in forked processes, writes the files and fills in those images. So it must be
called before the page is rendered.
"""

import base64
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

from matplotlib.figure import Figure

from wsnlab._forks import side_by_side
from wsnlab._names import file_name
from wsnlab.analysis._files import replacing
from wsnlab.analysis._plots.style import rendered

# Once the page holds this many bytes of pictures, it links to the rest.
EMBEDDED_BYTES = 12_000_000
# A queued figure holds its trials in memory until it is drawn.
_DRAWN_AT_ONCE = 48
_TYPES = {"svg": "image/svg+xml", "png": "image/png"}
_PIXELS_PER_INCH = 96


@dataclass
class PageImage:
    """A figure as the page shows it. `file` is the path of its SVG within the study's folder.

    `Gallery.draw` fills in the size, in pixels, and `source`: a data URI, which stays empty if the
    page is full.
    """

    caption: str
    file: str
    source: str = ""
    width: int = 0
    height: int = 0

    @property
    def link(self) -> str:
        return quote(self.file)


class _Drawing(NamedTuple):
    """A figure's bytes in each format, and its width and height."""

    formats: dict[str, bytes]
    inches: Sequence[float]


@dataclass(frozen=True)
class _QueuedFigure:
    """A figure that is yet to be drawn."""

    figure: Callable[[], Figure]
    formats: Sequence[str]
    stem: str
    picture: PageImage

    def drawing(self) -> _Drawing:
        figure = self.figure()
        formats = {form: rendered(figure, form) for form in self.formats}
        return _Drawing(formats, figure.get_size_inches().tolist())


class Gallery:
    """Writes figures into a study's folder, and remembers them.

    Attributes:
        files: Every file that has been written.
        pictures: The PNG files that show each *group*, which is one algorithm on one scenario. A
            group's key is the scenario's name and the algorithm's label.
    """

    def __init__(self, folder: Path) -> None:
        self.files: list[Path] = []
        self.pictures: dict[tuple[str, str], list[Path]] = {}
        self._folder = folder / "figures"
        self._stems: set[str] = set()
        self._bytes_left = EMBEDDED_BYTES
        self._queue: list[_QueuedFigure] = []

    def add(
        self,
        figure: Callable[[], Figure],
        name: Sequence[str],
        caption: str,
        groups: Sequence[tuple[str, str]] = (),
    ) -> PageImage:
        """Queue a figure as SVG under the parts of `name`, and as PNG if it pictures any `groups`.

        `figure` is called later, perhaps in a forked process, so it must not read the database.
        """
        stem = self._unused("-".join(file_name(part) for part in name))
        picture = PageImage(caption, f"figures/{stem}.svg")
        self._queue.append(
            _QueuedFigure(figure, ("svg", "png") if groups else ("svg",), stem, picture)
        )
        for group in groups:
            self.pictures.setdefault(group, []).append(self._folder / f"{stem}.png")
        if len(self._queue) >= _DRAWN_AT_ONCE:
            self.draw()
        return picture

    def draw(self) -> None:
        """Draw the queued figures, on every core, and write them."""
        queue, self._queue = self._queue, []
        drawings = side_by_side([queued.drawing for queued in queue])
        for queued, drawing in zip(queue, drawings, strict=True):
            for form, content in drawing.formats.items():
                path = self._folder / f"{queued.stem}.{form}"
                self.files.append(path)
                with replacing(path) as file:
                    file.write(content)
            self._embed(drawing, queued.picture)

    def _embed(self, drawing: _Drawing, picture: PageImage) -> None:
        """Put a drawing into the page if there is room: as SVG, unless PNG is much smaller."""
        formats = drawing.formats
        form = (
            "png" if "png" in formats and len(formats["svg"]) > 1.5 * len(formats["png"]) else "svg"
        )
        source = f"data:{_TYPES[form]};base64,{base64.b64encode(formats[form]).decode()}"
        if len(source) <= self._bytes_left:
            picture.source = source
            self._bytes_left -= len(source)
        picture.width, picture.height = (round(side * _PIXELS_PER_INCH) for side in drawing.inches)

    def remove_stale(self) -> None:
        """Delete the figures of earlier reports."""
        current = {path.name.casefold() for path in self.files}
        for path in [path for form in _TYPES for path in self._folder.glob(f"*.{form}")]:
            if path.name.casefold() not in current:
                path.unlink()

    def _unused(self, stem: str) -> str:
        """Claim a file's stem, with underscores added if it is taken.

        Some file systems take names that differ in letter case for one.
        """
        while stem.casefold() in self._stems:
            stem += "_"
        self._stems.add(stem.casefold())
        return stem
