"""How every figure looks, and how it becomes a file."""

import io
import itertools
import math
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

INK, GREY = "#222222", "#777777"
# From the palettes of Okabe and Ito and of Paul Tol. No 15 colours are distinct to every eye, so
# markers and dashes differ too.
_COLOURS = (
    *("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#332288", "#000000"),
    *("#882255", "#999933", "#44aa99", "#aa4499", "#117733", "#cc6677", "#888888"),
)
_MARKERS = "os^DvPX<>ph*d"
_DASHES = ("-", (0, (5, 1.5)), (0, (1.5, 1.2)), (0, (6, 1.2, 1.5, 1.2)))
# About the width of one letter.
_LETTER_INCHES = 0.075
_SETTINGS: dict[Any, Any] = {
    "font.size": 9,
    "text.parse_math": False,
    "axes.titlesize": 9.5,
    "axes.titley": 1.0,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.formatter.useoffset": False,
    "axes.axisbelow": True,
    "axes.grid": True,
    "grid.color": "#e8e8e8",
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "lines.markersize": 4.5,
    "legend.frameon": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "wsnlab",
}


@dataclass(frozen=True)
class Look:
    """How one algorithm is drawn throughout a report."""

    colour: str
    marker: str
    dashes: Any

    @property
    def line(self) -> dict[str, Any]:
        """The arguments of `Axes.plot` for a line with markers."""
        return {"color": self.colour, "marker": self.marker, "linestyle": self.dashes}

    @property
    def point(self) -> dict[str, Any]:
        """The arguments of `Axes.plot` for markers alone."""
        return {**self.line, "linestyle": "none"}


Looks = Mapping[str, Look]


def looks_of(labels: Sequence[str]) -> Looks:
    """A colour, a marker and dashes for each label, by its position in the study."""
    dashes = itertools.cycle(dash for dash in _DASHES for _ in range(6))
    looks = map(Look, itertools.cycle(_COLOURS), itertools.cycle(_MARKERS), dashes)
    return dict(zip(labels, looks, strict=False))


@contextmanager
def styled(further: Mapping[Any, Any] | None = None) -> Iterator[None]:
    """Use our matplotlib settings, and any `further`, and restore the user's afterwards."""
    defaults = {k: v for k, v in matplotlib.rcParamsDefault.items() if "backend" not in k}
    with (
        matplotlib.rc_context(defaults | _SETTINGS | dict(further or {})),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        yield


def rendered(figure: Figure, form: str, dpi: int = 110) -> bytes:
    """The figure as "svg" or "png", with nothing in it that changes from one time to the next."""
    buffer = io.BytesIO()
    metadata = {"Date": None, "Creator": None} if form == "svg" else {"Software": None}
    for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
        if not axis.get_label_text():
            axis.set_label_coords(0, 0)  # or all its ticks are measured, to place an empty label
    figure.savefig(buffer, format=form, dpi=dpi, metadata=metadata)
    return buffer.getvalue()


class NotebookFigure(Figure):
    """A figure that Jupyter shows, also where pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        with styled():
            return rendered(self, "png")


def sheet(
    count: int = 1,
    *,
    columns: int = 3,
    panel: tuple[float, float] = (3.5, 2.7),
    gap: tuple[float, float] = (0.8, 0.85),
    left: float = 0.8,
    right: float = 0.3,
    top: float = 0.35,
    bottom: float = 0.55,
    key: Looks | None = None,
) -> tuple[Figure, list[Axes]]:
    """A figure of `count` panels, with a legend for `key`. Lengths are inches.

    The layout is fixed, because an automatic one draws everything twice.
    """
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    edge = left + columns * (panel[0] + gap[0]) - gap[0]
    width = edge + (0.85 + room_for(list(key)) if key else right)
    height = top + bottom + max(rows * (panel[1] + gap[1]) - gap[1], 0.2 * len(key or ()) - bottom)
    figure = NotebookFigure(figsize=(width, height))
    for index in range(count):
        row, column = divmod(index, columns)
        x = left + column * (panel[0] + gap[0])
        y = height - top - panel[1] - row * (panel[1] + gap[1])
        figure.add_axes((x / width, y / height, panel[0] / width, panel[1] / height))
    for axes in figure.axes:
        axes.locator_params(nbins=5)
    if key:
        handles = [Line2D([], [], **look.line) for look in key.values()]
        corner = (edge + 0.08) / width, 1 - (top - 0.1) / height
        names = [short(label) for label in key]
        figure.legend(handles, names, loc="upper left", bbox_to_anchor=corner, handlelength=3)
    return figure, figure.axes


def short(text: str, most: int = 36) -> str:
    """The text, cut to `most` letters: first in its parameters' names, then in its middle."""
    for letters in range(12, 0, -1):  # "population=40" becomes "popul…=40", and so on
        if len(text) > most:
            text = re.sub(rf"\b(\w{{{letters}}})[\w…]{{2,}}=", r"\1…=", text)
    return text if len(text) <= most else f"{text[: most // 2]}…{text[-(most // 2 - 1) :]}"


def room_for(labels: Sequence[str]) -> float:
    """The inches that the longest label needs."""
    return _LETTER_INCHES * max(len(short(label)) for label in labels)


def letters_across(axes: Axes) -> float:
    """About how many letters of a tick's label fit along the x axis."""
    return axes.bbox.width / axes.figure.dpi / _LETTER_INCHES


def logarithmic(axes: Axes, name: str = "x") -> None:
    """Make an axis logarithmic, with plain numbers on it. Call it once the data is drawn."""
    axes.set(**{f"{name}scale": "log"})
    axis: Axis = getattr(axes, f"{name}axis")
    low, high = axis.get_view_interval()
    if high < 4 * low:
        axis.set_major_locator(MaxNLocator(4))
    else:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 100 * low else (1,), numticks=7))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(FuncFormatter(_plain))


def _plain(value: float, _: int) -> str:
    """A tick's label, with "k" from 10,000 and "M" from a million."""
    if value >= 1e6:
        return f"{value / 1e6:g}M"
    if value >= 1e4:
        return f"{value / 1e3:g}k"
    return f"{value:g}"
