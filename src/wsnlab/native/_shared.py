"""Arrays that a forked process shares with its parent."""

import math
import mmap

import numpy as np
from numpy.typing import DTypeLike


def shared(shape: tuple[int, ...], dtype: DTypeLike = float) -> np.ndarray:
    """Zeros. Memory that is never touched is never really taken."""
    count = math.prod(shape)
    memory = mmap.mmap(-1, max(1, count * np.dtype(dtype).itemsize))
    return np.frombuffer(memory, dtype, count).reshape(shape)
