"""SplitMix64 (Steele, Lea and Flood 2014). Its nth output is `mixed(seed + n * GAMMA)`."""

from typing import Any

import numpy as np

from wsnlab.native import inlined

GAMMA = np.uint64(0x9E3779B97F4A7C15)


@inlined
def mixed(z: Any) -> Any:
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


def first_candidate(seed: int, upper: np.ndarray) -> np.ndarray:
    """The first that `Evaluator.starts` draws from that seed, without compiling or a kernel."""
    states = np.arange(1, upper.size + 1, dtype=np.uint64) * GAMMA + np.uint64(seed % 2**63)
    return (mixed.py_func(states) >> 11) * 2.0**-53 * upper
