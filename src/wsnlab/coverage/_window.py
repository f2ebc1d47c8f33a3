"""The square of cells that one sensor can reach, laid out for vector instructions."""

from dataclasses import dataclass

import numpy as np

from wsnlab.native.lanes import LANES


@dataclass(frozen=True)
class Window:
    """The cells within `reach` rows and columns of a sensor's own cell.

    A vector instruction handles `LANES` cells of a row at once, so rows are padded to a multiple of
    that. Grids are padded too, so that a window never leaves one. If a padded grid's rows are
    `stride` long, the window of a sensor in the cell (row, column) starts at `row * stride +
    column`.
    """

    reach: int

    @property
    def side(self) -> int:
        """The number of cells along a side."""
        return 2 * self.reach + 1

    @property
    def pitch(self) -> int:
        """The length of a padded row."""
        return round_up(self.side, LANES)

    @property
    def masks(self) -> int:
        """The number of `LANES`-bit words in a bit mask of the window, which has a bit per cell.

        The window is cut into strips that are `LANES` columns wide. The words go through the rows
        of one strip, and then of the next.
        """
        return self.side * self.pitch // LANES

    def distances(self, cell: float, x: float = 0.5, y: float = 0.5) -> np.ndarray:
        """The distance in metres from a point of the middle cell to each cell's centre.

        `cell` is the side of a cell in metres, and `x` and `y` give that point as shares of it.
        """
        centres = np.arange(-self.reach, self.reach + 1) + 0.5
        return np.sqrt(((centres - x) * cell) ** 2 + ((centres[:, None] - y) * cell) ** 2)

    def widen(self, stamp: np.ndarray) -> np.ndarray:
        """Pad to `pitch` the rows of a stamp, a square table with a value for each window cell."""
        return np.pad(stamp, ((0, 0), (0, self.pitch - self.side)))

    def pad(self, grid: np.ndarray) -> np.ndarray:
        """Surround a grid with zeros, so that the window of any of its cells lies within it.

        The rows are rounded up to a multiple of 4 and the columns to one of 8, so that `LANES`,
        which is 32, divides the number of cells.
        """
        rows, columns = grid.shape
        shape = round_up(rows + self.side, 4), round_up(columns + self.pitch, 8)
        padded = np.zeros(shape, grid.dtype)
        padded[self.reach : self.reach + rows, self.reach : self.reach + columns] = grid
        return padded


def round_up(number: int, multiple: int) -> int:
    """The least multiple of `multiple` that is at least `number`."""
    return (number + multiple - 1) // multiple * multiple
