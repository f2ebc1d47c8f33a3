"""Compiled code that uses a struct means what it says."""

from typing import NamedTuple

import numba
import numpy as np
from samples import sample_instance

from wsnlab.search import Budget


class Memory(NamedTuple):
    values: np.ndarray


def test_a_write_to_a_local_tuples_array_survives_the_reading_of_a_property():
    @numba.njit
    def remember(problem):
        memory = Memory(np.zeros(3))
        for i in range(3):
            if not problem.exhausted:
                memory.values[i] = i + 1
        return memory

    problem = sample_instance("area").evaluator(Budget(10), 0)
    assert remember(problem).values.tolist() == [1, 2, 3]
