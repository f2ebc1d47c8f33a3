"""The report's figures, as files and as parts of the page."""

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
# An order holds its trials in memory until it is drawn.
_DRAWN_AT_ONCE = 48
_TYPES = {"svg": "image/svg+xml", "png": "image/png"}
_PIXELS_PER_INCH = 96


@dataclass
class Picture:
    """`link` leads to the SVG file. `Gallery.draw` fills in the rest.

    `source` is a data URI, or empty if the page is full.
    """

    caption: str
    link: str
    source: str = ""
    width: int = 0
    height: int = 0


class _Drawing(NamedTuple):
    """A figure's bytes in each format, and its width and height."""

    forms: dict[str, bytes]
    inches: Sequence[float]


@dataclass(frozen=True)
class _Order:
    """A figure that is yet to be drawn."""

    figure: Callable[[], Figure]
    forms: Sequence[str]
    stem: str
    picture: Picture

    def drawing(self) -> _Drawing:
        figure = self.figure()
        forms = {form: rendered(figure, form) for form in self.forms}
        return _Drawing(forms, figure.get_size_inches().tolist())


class Gallery:
    """Writes figures into a study's folder, and remembers them."""

    def __init__(self, folder: Path) -> None:
        self.files: list[Path] = []
        self.pictures: dict[tuple[str, str], list[Path]] = {}
        self._folder = folder / "figures"
        self._stems: set[str] = set()
        self._room = EMBEDDED_BYTES
        self._orders: list[_Order] = []

    def add(
        self,
        figure: Callable[[], Figure],
        name: Sequence[str],
        caption: str,
        groups: Sequence[tuple[str, str]] = (),
    ) -> Picture:
        """Order a figure as SVG under the parts of `name`, and as PNG if it pictures any `groups`.

        `figure` is called later, perhaps in a forked process, so it must not read the store.
        """
        stem = self._unused("-".join(file_name(part) for part in name))
        picture = Picture(caption, f"figures/{quote(stem)}.svg")
        self._orders.append(_Order(figure, ("svg", "png") if groups else ("svg",), stem, picture))
        for group in groups:
            self.pictures.setdefault(group, []).append(self._folder / f"{stem}.png")
        if len(self._orders) >= _DRAWN_AT_ONCE:
            self.draw()
        return picture

    def draw(self) -> None:
        """Draw the figures that have been ordered, on every core, and write them."""
        orders, self._orders = self._orders, []
        drawings = side_by_side([order.drawing for order in orders])
        for order, drawing in zip(orders, drawings, strict=True):
            for form, content in drawing.forms.items():
                self.files.append(path := self._folder / f"{order.stem}.{form}")
                with replacing(path) as file:
                    file.write(content)
            self._embed(drawing, order.picture)

    def _embed(self, drawing: _Drawing, picture: Picture) -> None:
        forms = drawing.forms
        form = "png" if "png" in forms and len(forms["svg"]) > 1.5 * len(forms["png"]) else "svg"
        source = f"data:{_TYPES[form]};base64,{base64.b64encode(forms[form]).decode()}"
        if len(source) <= self._room:
            picture.source = source
            self._room -= len(source)
        picture.width, picture.height = (round(side * _PIXELS_PER_INCH) for side in drawing.inches)

    def remove_stale(self) -> None:
        """Delete the figures of earlier reports."""
        current = {path.name.casefold() for path in self.files}
        for path in [path for form in _TYPES for path in self._folder.glob(f"*.{form}")]:
            if path.name.casefold() not in current:
                path.unlink()

    def _unused(self, stem: str) -> str:
        """Some file systems take names that differ in letter case for one."""
        while stem.casefold() in self._stems:
            stem += "_"
        self._stems.add(stem.casefold())
        return stem
