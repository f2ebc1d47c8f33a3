"""A user's population as an array, or an error that names the row at fault."""

from typing import Any

import numpy as np


def as_population(given: Any, dimension: int) -> np.ndarray:
    """A fresh array with a row for each candidate. Raises `ValueError`."""
    try:
        rows = np.array(given, float, order="C")
    except (TypeError, ValueError):
        raise ValueError(_fault(given, dimension)) from None
    if rows.ndim == 2 and rows.shape[1] == dimension:
        return rows
    if rows.shape == (0,):
        return rows.reshape(0, dimension)
    cause = f"{_fault(rows, dimension)}: the population has the shape {rows.shape}"
    if rows.shape == (dimension,):
        cause += ". For one candidate, use evaluate"
    elif rows.ndim == 2 and len(rows) == dimension:
        cause += ". If its columns are the candidates, transpose it"
    elif rows.ndim > 2 and rows[:1].size == dimension:
        cause += ". Flatten each candidate, with reshape(len(population), -1)"
    raise ValueError(cause)


def _fault(given: Any, dimension: int) -> str:
    for number, row in enumerate(given if np.iterable(given) else ()):
        try:
            shape = np.array(row, float).shape
        except (TypeError, ValueError):
            return f"row {number} is not a flat list of numbers"
        if shape != (dimension,):
            return f"row {number} has the shape {shape}, not ({dimension},)"
    return f"a population is an array or a list, with a row of {dimension} for each candidate"
