"""NumPy arrays that are shared with forked processes, or aligned to a cache line."""

import math
import mmap

import numpy as np
from numpy.typing import DTypeLike

_CACHE_LINE = 64


def shared(shape: tuple[int, ...], dtype: DTypeLike = float) -> np.ndarray:
    """An array of zeros that this process shares with those that it forks later.

    Pages that are never touched take no memory.
    """
    count = math.prod(shape)
    memory = mmap.mmap(-1, max(1, count * np.dtype(dtype).itemsize))
    return np.frombuffer(memory, dtype, count).reshape(shape)


def aligned(array: np.ndarray) -> np.ndarray:
    """A copy of a flat array that starts on a cache line, as NumPy's own need not."""
    room = np.empty(array.nbytes + _CACHE_LINE, np.uint8)
    copy = room[-room.ctypes.data % _CACHE_LINE :][: array.nbytes].view(array.dtype)
    copy[:] = array
    return copy
