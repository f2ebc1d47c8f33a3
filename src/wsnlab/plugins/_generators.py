"""The global random generators, which much code in this field draws from instead of `rng`."""

import random
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from wsnlab.native import compiled


@contextmanager
def seeded_globals(seed: int) -> Iterator[None]:
    """Seed `random` and `numpy.random` for the block. The caller's own draws go on after it."""
    states = random.getstate(), np.random.get_state(legacy=False)
    words = _words(seed, 0)
    random.seed(words.tobytes())
    np.random.seed(words)
    try:
        yield
    finally:
        random.setstate(states[0])
        np.random.set_state(states[1])


def seed_numba(seed: int) -> None:
    """Seed the two that compiled code has in this thread. Numba cannot put them back."""
    _seed_compiled(*_words(seed, 1)[:2])


def _words(seed: int, stream: int) -> np.ndarray:
    return np.random.SeedSequence(seed, spawn_key=(2**31, stream)).generate_state(4)


@compiled
def _seed_compiled(first: int, second: int) -> None:
    random.seed(first)
    np.random.seed(second)
