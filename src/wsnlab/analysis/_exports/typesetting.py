"""Text and tables for pdflatex, which fit a two-column paper with booktabs alone.

Widths are points of Computer Modern at 8 pt, reckoned a little high. A table takes one column if it
fits, or else both. Past that it is cut into several, which repeat its first columns.
"""

import math
import re
import textwrap
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

# The widths of a column and of the page in LaTeX's `article` with `twocolumn`. Journals' are wider.
COLUMN, PAGE = 228.0, 465.0
LINES_ON_A_PAGE = 42
# LaTeX holds only so many floats at once.
FLOATS_IN_WAITING = 12
_GAP = 8.0  # between two columns
_BOLD = 1.16  # how much wider bold text is
_LONGEST_WORD = 16  # the letters in each piece of a word that may be broken
# The width of each letter. Any other counts as a capital.
_WIDTHS = {**dict.fromkeys("0123456789acegosz$*/", 4.26), **dict.fromkeys("ijl.,:;'![]|", 2.7)}
_WIDTHS |= dict.fromkeys("frtI()- ", 3.4) | dict.fromkeys("bdhknpquvxy", 4.75)
_WIDTHS |= dict.fromkeys("MW\u2014", 8.8)
_ESCAPES = {
    **{letter: f"\\{letter}" for letter in "&%$#_{}"},
    **{letter: f"{{{letter}}}" for letter in "[]*`"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "\u2212": "$-$",
    "†": r"$\dagger$",
    "‡": r"$\ddagger$",
    "≤": r"$\leq$",
    "≥": r"$\geq$",
}
_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi o pi rho varsigma "
    "sigma tau upsilon phi chi psi omega"
)
_ESCAPES |= {
    chr(code): "o" if name == "o" else f"$\\{name}$"
    for code, name in enumerate(_GREEK.split(), start=0x3B1)
}
# The accents that LaTeX's default font encoding can set.
_ACCENTED = re.compile("[A-Za-z][\u0300-\u0304\u0306-\u0308\u030a-\u030c\u0327]")
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)
# The letters beyond ASCII that pdflatex takes as they are.
_PLAIN = "ßæÆøØłŁœŒ°±\u00d7µ\u2013\u2014\u2018\u2019\u201c\u201d"


@dataclass(frozen=True)
class Cell:
    """A table's cell: its LaTeX, its width in points, and its height in lines."""

    code: str
    width: float
    lines: int = 1

    @classmethod
    def of(cls, text: str, most: float = 110.0) -> Self:
        """A cell of plain text, on several lines if it is wider than `most`."""
        lines, letters = [text], len(text)
        while max(map(_width, lines)) > most and letters > 1:
            letters = min(letters - 1, 40)
            lines = textwrap.wrap(text, letters) or [""]
        code = escaped(lines[0])
        if len(lines) > 1:
            stack = r" \\ ".join(map(escaped, lines))
            code = rf"\begin{{tabular}}[t]{{@{{}}l@{{}}}}{stack}\end{{tabular}}"
        return cls(code, max(map(_width, lines)), len(lines))

    def bold(self) -> Self:
        return type(self)(rf"\textbf{{{self.code}}}", _BOLD * self.width, self.lines)

    def then(self, code: str, width: float) -> Self:
        """The cell with more LaTeX, of that width, after it."""
        return type(self)(self.code + code, self.width + width, self.lines)


Row = Sequence[Cell]


def floats(
    caption: str, aligned: str, header: Row, rows: Sequence[Row], foot: Row = (), keys: int = 1
) -> Iterator[str]:
    """A table as LaTeX floats: one, or as many as it takes to fit the page.

    `aligned` has "l" or "r" for each column. The first `keys` columns are repeated in every piece.
    """
    widths = [
        max(row[n].width for row in (header, *rows, foot or header)) + _GAP
        for n in range(len(header))
    ]
    pages = list(_split_rows(rows))
    more = ""  # what the caption gains after the first piece
    for columns in _split_columns(widths, keys):
        name = "table" if sum(widths[n] for n in columns) <= COLUMN else "table*"
        for page in pages:
            parts = [[header], page]
            if foot and page is pages[-1]:
                parts.append([foot])
            yield "\n".join(
                [
                    rf"\begin{{{name}}}[tbp]",
                    r"  \centering\fontsize{8}{10}\selectfont\setlength{\tabcolsep}{4pt}",
                    rf"  \caption{{{prose(caption)}{more}}}\smallskip",
                    rf"  \begin{{tabular}}{{{''.join(aligned[n] for n in columns)}}}",
                    r"    \toprule",
                    "\n    \\midrule\n".join(_lines(part, columns) for part in parts),
                    r"    \bottomrule",
                    r"  \end{tabular}",
                    rf"\end{{{name}}}",
                ]
            )
            more = " Continued."


def document(needs: str, blocks: Sequence[str]) -> str:
    """The text of a file of floats, which notes the package that it `needs`."""
    parts = [
        ("\\clearpage\n" if n > 0 and n % FLOATS_IN_WAITING == 0 else "") + block
        for n, block in enumerate(blocks)
    ]
    return "\n\n".join([rf"% Needs \usepackage{{{needs}}}.", *parts]) + "\n"


def prose(text: str) -> str:
    """`escaped`, with leave to break a line within a very long word."""
    words = (
        textwrap.wrap(word, _LONGEST_WORD) if len(word) > 2 * _LONGEST_WORD else [word]
        for word in text.split()
    )
    return " ".join(r"\allowbreak{}".join(map(escaped, parts)) for parts in words)


def escaped(text: str) -> str:
    """Text that pdflatex sets as it reads. A letter that it has no glyph for becomes its code."""
    return "".join(map(_letter, unicodedata.normalize("NFC", text))).replace("--", "-{}-")


def _letter(letter: str) -> str:
    """The LaTeX for one letter."""
    if letter in _ESCAPES or letter.isascii() or letter in _PLAIN:
        return _ESCAPES.get(letter, letter)
    if _ACCENTED.fullmatch(parts := unicodedata.normalize("NFD", letter)):
        return f"\\{_ACCENTS[parts[1]]}{{{parts[0]}}}"
    return f"{{[U+{ord(letter):04X}]}}"


def _width(text: str) -> float:
    """The width of plain text, in points."""
    letters = unicodedata.normalize("NFC", text)
    return sum(52.0 if "[U+" in _letter(letter) else _WIDTHS.get(letter, 7.1) for letter in letters)


def _lines(rows: Sequence[Row], columns: Sequence[int]) -> str:
    """The LaTeX of those columns of the rows."""
    return "\n".join("    " + " & ".join(row[n].code for n in columns) + r" \\" for row in rows)


def _split_rows(rows: Sequence[Row]) -> Iterator[Sequence[Row]]:
    """The rows in runs that each fit the height of a page."""
    first = lines = 0
    for number, row in enumerate(rows):
        height = max(cell.lines for cell in row)
        if lines and lines + height > LINES_ON_A_PAGE:
            yield rows[first:number]
            first, lines = number, 0
        lines += height
    if rows:
        yield rows[first:]


def _split_columns(widths: Sequence[float], keys: int) -> list[list[int]]:
    """The columns of each piece: as few pieces as fit, and as even as can be."""
    rest = list(range(keys, len(widths)))
    for count in range(1, len(rest) + 1):
        size = math.ceil(len(rest) / count)
        strips = [[*range(keys), *rest[at : at + size]] for at in range(0, len(rest), size)]
        if size == 1 or all(sum(widths[n] for n in strip) <= PAGE for strip in strips):
            return strips
    return [list(range(len(widths)))]
