"""How a figure for print looks, and how it becomes a PDF."""

import io
import itertools
import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.lines import Line2D

from wsnlab.analysis._plots.style import Look, Looks, short

# In inches: 84 mm. Journals' columns are from 80 to 90.
WIDTH = 84 / 25.4
# Both come with matplotlib. The first goes with Times.
_FONTS = ["STIXGeneral", "DejaVu Sans"]
SETTINGS: dict[str, Any] = {
    "font.family": _FONTS,
    "font.size": 8.5,
    "axes.titlesize": 8.5,
    "legend.fontsize": 8,
    "pdf.fonttype": 42,  # publishers refuse Type 3
    "lines.linewidth": 1.0,
    "lines.markersize": 4,
    "axes.linewidth": 0.6,
    "grid.linewidth": 0.4,
    **dict.fromkeys(("axes.edgecolor", "xtick.color", "ytick.color"), "black"),
}
# All are dark in grey. It is the markers and dashes that tell lines apart, in 11 x 6 ways.
_COLOURS = ("#000000", "#0060a0", "#c04800", "#00785a", "#882255", "#666666", "#332288")
_MARKERS = "os^DvPX<>*h"
_DASHES = (
    "-",
    *((0, d) for d in ((5, 1.5), (1, 1.2), (6, 1.2, 1, 1.2), (2.5, 2.5), (5, 1, 1, 1, 1, 1))),
)
# The height of a legend's line, and how many letters fit across the legend.
_LINE_INCHES, _KEY_LETTERS = 0.155, 58


def print_looks(labels: Sequence[str]) -> Looks:
    """A colour, a marker and dashes for each label, which stay distinct in grey."""
    looks = map(Look, *map(itertools.cycle, (_COLOURS, _MARKERS, _DASHES)))
    return dict(zip(labels, looks, strict=False))


def column(height: float) -> tuple[Figure, Axes]:
    """A figure with one panel, which is that high with its axes' labels."""
    figure = Figure(figsize=(WIDTH, height), layout="constrained")
    axes = figure.add_subplot()
    axes.locator_params(nbins=5)
    return figure, axes


def add_key(figure: Figure, entries: Mapping[str, Artist], handle: float = 3.2) -> None:
    """Add a legend below, for which the figure grows. `handle` is a sample's length."""
    names = [wrapped(name, 44) for name in entries]
    entry_letters = max(map(len, names)) + 3 * handle + 1
    columns = max(1, min(len(names), int(_KEY_LETTERS // entry_letters)))
    lines = sum(name.count("\n") + 1 for name in names)
    figure.set_figheight(figure.get_figheight() + 0.1 + _LINE_INCHES * math.ceil(lines / columns))
    spacing = {
        "handlelength": handle,
        "columnspacing": 1.0,
        "handletextpad": 0.5,
        "labelspacing": 0.3,
    }
    figure.legend(entries.values(), names, loc="outside lower center", ncols=columns, **spacing)


def lines_of(looks: Looks) -> dict[str, Artist]:
    """A sample of each label's line, for `add_key`."""
    return {label: Line2D([], [], **look.line) for label, look in looks.items()}


def wrapped(label: str, letters: int = 20) -> str:
    """A label wrapped at so many letters, and shortened to about three lines."""
    return textwrap.fill(short(label, 3 * letters), letters)


def unprintable(text: str) -> str:
    """The letters of the text that the fonts lack."""
    fonts = [get_font(findfont(FontProperties(family=[name]))) for name in _FONTS]
    lacking = (c for c in dict.fromkeys(text) if not any(f.get_char_index(ord(c)) for f in fonts))
    return "".join(lacking)


def as_pdf(figure: Figure) -> bytes:
    """The figure as a PDF, with nothing in it that changes from one time to the next."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format="pdf", metadata={"CreationDate": None, "Creator": None})
    return buffer.getvalue()
