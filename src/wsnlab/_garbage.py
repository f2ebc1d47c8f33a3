"""Sparing Python's garbage collector the work that finds nothing."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_ALLOCATIONS_BETWEEN_COLLECTIONS = 100_000


@contextmanager
def fewer_collections() -> Iterator[None]:
    """Collect garbage seldom inside the block.

    Importing, compiling and drawing make millions of objects that stay alive. At Python's usual
    threshold, looking through them again and again takes a tenth of the time or more.
    """
    usual = gc.get_threshold()
    gc.set_threshold(max(usual[0], _ALLOCATIONS_BETWEEN_COLLECTIONS) if usual[0] else 0)
    try:
        yield
    finally:
        gc.set_threshold(*usual)
