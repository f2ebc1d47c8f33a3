"""A covariance matrix and its Cholesky factor, in loops that give the same bits on any processor.

Both are held by the rows of their upper triangle: `matrix[i, d]` is the entry in row i and column
i + d. A table of one column is thus a diagonal matrix, and needs no code of its own.
"""

import math

import numpy as np

from wsnlab.native import inlined, lean


@inlined
def _add_multiple(row: np.ndarray, factor: float, other: np.ndarray, count: int) -> None:
    """row += factor * other, over the first `count` entries."""
    for d in range(count):
        row[d] += factor * other[d]


@inlined
def _length_of_row(matrix: np.ndarray, i: int) -> int:
    """How many entries of row i are in use, from the diagonal rightwards."""
    return min(matrix.shape[1], len(matrix) - i)


@lean
def set_identity(matrix: np.ndarray) -> None:
    for i in range(len(matrix)):
        for d in range(matrix.shape[1]):
            matrix[i, d] = 1.0 if d == 0 else 0.0


@lean
def correlate(factor: np.ndarray, normals: np.ndarray, steps: np.ndarray) -> None:
    """Turn each row of standard `normals` into a row of `steps` with the factor's covariance."""
    for k in range(len(steps)):
        for i in range(len(factor)):
            steps[k, i] = 0.0
    for i in range(len(factor)):
        for k in range(len(steps)):
            _add_multiple(steps[k, i:], normals[k, i], factor[i], _length_of_row(factor, i))


@lean
def add_outer_products(
    matrix: np.ndarray, kept: float, weights: np.ndarray, vectors: np.ndarray
) -> None:
    """Scale the matrix by `kept`, and add each vector's outer product with itself, weighted."""
    for i in range(len(matrix)):
        length = _length_of_row(matrix, i)
        for d in range(length):
            matrix[i, d] *= kept
        for k in range(len(vectors)):
            _add_multiple(matrix[i], weights[k] * vectors[k, i], vectors[k, i:], length)


@lean
def decompose(matrix: np.ndarray, factor: np.ndarray) -> bool:
    """Make `factor` the U of matrix = U^T U. False if the matrix is not positive definite."""
    for i in range(len(matrix)):
        length = _length_of_row(matrix, i)
        for d in range(length):
            factor[i, d] = matrix[i, d]
        for above in range(max(0, i + 1 - matrix.shape[1]), i):
            overlap = factor[above, i - above :]
            _add_multiple(factor[i], -overlap[0], overlap, length)
        if not factor[i, 0] > 0:
            return False
        root = math.sqrt(factor[i, 0])
        for d in range(length):
            factor[i, d] /= root
    return True
