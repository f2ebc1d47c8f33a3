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
    words = _seed_words(seed, 0)
    random.seed(words.tobytes())
    np.random.seed(words)
    try:
        yield
    finally:
        random.setstate(states[0])
        np.random.set_state(states[1])


def seed_numba(seed: int) -> None:
    """Seed Numba's own `random` and `numpy.random` in this thread. They cannot be restored."""
    _seed_compiled(*_seed_words(seed, 1)[:2])


def _seed_words(seed: int, stream: int) -> np.ndarray:
    """Four 32-bit words to seed a generator with, independent for each `stream` of a seed."""
    return np.random.SeedSequence(seed, spawn_key=(2**31, stream)).generate_state(4)


@compiled
def _seed_compiled(first: int, second: int) -> None:
    random.seed(first)
    np.random.seed(second)
