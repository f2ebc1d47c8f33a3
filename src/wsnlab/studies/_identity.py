"""Seeds and keys. Both come from what a thing is, never from when or where it is computed."""

import hashlib
import json
from typing import Any

import numpy as np


def key_of(*parts: Any) -> str:
    """A hash of plain data and arrays."""
    text = json.dumps(parts, sort_keys=True, default=_array_digest)
    return hashlib.sha256(text.encode()).hexdigest()[:24]


def seed_for(seed: int, run: int, purpose: str) -> int:
    """The seed of one stream of one run: a layout, the first candidates, or an algorithm's."""
    digest = hashlib.sha256(f"{seed}/{run}/{purpose}".encode()).digest()
    return int.from_bytes(digest[:8], "little") >> 1


def _array_digest(array: np.ndarray) -> str:
    """What stands for an array in a key: its type, its shape and a hash of its bytes."""
    return f"{array.dtype}{array.shape}{hashlib.sha256(array.tobytes()).hexdigest()}"
