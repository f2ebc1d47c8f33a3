"""Fitting the report's tables to paper, on which nothing scrolls sideways."""

import itertools

from wsnlab.analysis._tables import TextTable

# In characters of the printed tables' font: the width of an A4 page, the space between two
# columns, and the width down to which a column of words may be wrapped.
_PAGE, _GUTTER, _WRAPPED = 112, 1.5, 14
# The columns that say what a row is about.
_ROW_NAMES = ("scenario", "algorithm", "against", "parameter", "candidate", "claim", "rival")


def parts_for_paper(table: TextTable) -> list[TextTable]:
    """The table cut between columns into parts that fit a page, or alone if it fits as it is.

    Each part repeats the first columns, as far as they name the rows.
    """
    widths = {name: _width(table, index) for index, name in enumerate(table.header)}
    repeated = list(itertools.takewhile(lambda name: name in _ROW_NAMES, table.header))
    room = _PAGE - sum(widths[name] for name in repeated)
    parts: list[list[str]] = [[]]
    for name in table.header[len(repeated) :]:
        if parts[-1] and sum(widths[held] for held in parts[-1]) + widths[name] > room:
            parts.append([])
        parts[-1].append(name)
    return [table.without(*(set(table.header) - {*repeated, *part})) for part in parts]


def _width(table: TextTable, column: int) -> float:
    """The least width of a column. Its heading and any words wrap, and numbers do not."""
    cells = max((len(row[column]) for row in table.rows), default=0)
    if not table.numeric[column]:
        cells = _WRAPPED
    heading = max(map(len, table.header[column].split()), default=0)
    return max(cells, min(heading, _PAGE // 4)) + _GUTTER
