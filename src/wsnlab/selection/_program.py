"""A mixed-integer linear program, put together from blocks of variables."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse

from wsnlab._solver import milp

# The status with which SciPy says that a program has no solution.
_INFEASIBLE = 2


class Program:
    """Variables and linear constraints. *Terms* map the number of a block to its factors."""

    def __init__(self) -> None:
        self._blocks: list[np.ndarray] = []  # rows of the least, the most, and whether whole
        self._constraints: list[tuple[Mapping[int, Any], np.ndarray, np.ndarray]] = []

    def variables(self, count: int, whole: Any = False, least: Any = 0, most: Any = 1) -> int:
        """Add a block of variables, and give its number."""
        self._blocks.append(np.array([np.broadcast_to(v, count) for v in (least, most, whole)]))
        return len(self._blocks) - 1

    def require(self, terms: Mapping[int, Any], least: Any = -np.inf, most: Any = np.inf) -> None:
        """Add constraints. Each term is a matrix with a row for each."""
        rows = next(iter(terms.values())).shape[0]
        self._constraints.append((terms, np.broadcast_to(least, rows), np.broadcast_to(most, rows)))

    def minimise(
        self, terms: Mapping[int, Any], seconds: float
    ) -> tuple[list[np.ndarray] | None, float]:
        """Each block's values in any best solution, and a lower bound on the terms."""
        from scipy.optimize import Bounds, LinearConstraint

        if not any(block.size for block in self._blocks):
            self.variables(1)  # the solver needs one
        least, most, whole = np.hstack(self._blocks).astype(float)
        all_terms, lows, highs = zip(*self._constraints, strict=True)
        matrix = sparse.vstack([self._matrix(each) for each in all_terms], format="csr")
        result = milp(
            self._matrix(terms).toarray()[0],
            integrality=whole,
            bounds=Bounds(least, most),
            constraints=LinearConstraint(matrix, np.concatenate(lows), np.concatenate(highs)),
            options={"time_limit": seconds, "mip_rel_gap": 0},
        )
        if result.status == _INFEASIBLE:
            return None, math.inf
        if result.x is None:
            return None, -math.inf
        ends = np.cumsum([block.shape[1] for block in self._blocks])
        bound = result.mip_dual_bound if whole.any() else result.fun
        return np.split(result.x, ends[:-1]), float(bound)

    def _matrix(self, terms: Mapping[int, Any]) -> sparse.csr_array:
        rows = next(iter(terms.values())).shape[0]
        parts = [
            sparse.csr_array(terms.get(number, (rows, block.shape[1])), dtype=float)
            for number, block in enumerate(self._blocks)
        ]
        return sparse.hstack(parts, format="csr")
