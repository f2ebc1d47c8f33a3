"""The report's figures, as files and as parts of the page."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

from matplotlib.figure import Figure

from wsnlab._names import file_name
from wsnlab.analysis._files import replacing
from wsnlab.analysis._plots.style import rendered

# Once the page holds this many bytes of pictures, it links to the rest.
EMBEDDED_BYTES = 12_000_000
_TYPES = {"svg": "image/svg+xml", "png": "image/png"}
_PIXELS_PER_INCH = 96


@dataclass(frozen=True)
class Picture:
    """`source` is a data URI, or empty if the page is full. `link` leads to the SVG file."""

    caption: str
    source: str
    link: str
    width: int
    height: int


class Gallery:
    """Writes figures into a study's folder, and remembers them."""

    def __init__(self, folder: Path) -> None:
        self.files: list[Path] = []
        self.pictures: dict[tuple[str, str], list[Path]] = {}
        self._folder = folder / "figures"
        self._stems: set[str] = set()
        self._room = EMBEDDED_BYTES

    def add(
        self,
        figure: Figure,
        name: Sequence[str],
        caption: str,
        groups: Sequence[tuple[str, str]] = (),
    ) -> Picture:
        """Save it as SVG under the parts of `name`, and as PNG too if it pictures any `groups`."""
        stem = self._unused("-".join(file_name(part) for part in name))
        forms = {form: rendered(figure, form) for form in (("svg", "png") if groups else ("svg",))}
        for form, content in forms.items():
            self.files.append(path := self._folder / f"{stem}.{form}")
            with replacing(path) as file:
                file.write(content)
        for group in groups:
            self.pictures.setdefault(group, []).append(self._folder / f"{stem}.png")
        form = "png" if groups and len(forms["svg"]) > 1.5 * len(forms["png"]) else "svg"
        source = f"data:{_TYPES[form]};base64,{base64.b64encode(forms[form]).decode()}"
        if len(source) > self._room:
            source = ""
        self._room -= len(source)
        width, height = (round(side * _PIXELS_PER_INCH) for side in figure.get_size_inches())
        return Picture(caption, source, f"figures/{quote(stem)}.svg", width, height)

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
