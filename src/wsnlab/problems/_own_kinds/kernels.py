"""The kernels, or compiled scorers, for a kind of problem that a user has defined as a class.

Each decodes a solution's flat vector into the arrays of its variables, and has the user's methods
score those. `plain_kernel` and `tradeoff_kernel` call back into Python, and `compiled_kernel` calls
methods that Numba has compiled. None keeps a solution between calls, so a move costs a whole
evaluation. On an error a routine returns NaN, which ends the search, and `check` then raises.
"""

import math
from collections.abc import Callable

import numpy as np

from wsnlab.native import Callback, Floats, Pointer, Struct, ask, call, inlined
from wsnlab.problems._own_kinds.compiled import Routine
from wsnlab.problems._own_kinds.decoding import Decoder, decode, rewrite_values
from wsnlab.search import (
    FAILED,
    LARGEST_SCORE,
    Archive,
    Kernel,
    compiled_infeasible_fitness,
    compiled_is_infeasible,
)


class PlainScoring(Struct):
    """`callback` is the address of Python code that gives the fitness of the decoded values."""

    decoder: Decoder
    callback: int


def plain_kernel(decoder: Decoder, fitness: Callable[[], float]) -> Kernel:
    """A kernel that calls Python once for each evaluation, after the decoder has run."""
    callback = Callback(fitness)
    state = PlainScoring(decoder=decoder, callback=callback.address)
    return Kernel.of(state, {"whole": _score_in_python}, check=callback.check)


def _score_in_python(k: PlainScoring, _: int, x: Pointer) -> float:
    decode(k.decoder, x)
    return ask(k.callback)


class TradeoffScoring(Struct):
    """As `PlainScoring`. The callback leaves the trade-off's scaled measures in `scaled` too."""

    decoder: Decoder
    callback: int
    scaled: Floats
    archive: Archive


def tradeoff_kernel(
    decoder: Decoder, criteria: int, fitness: Callable[[np.ndarray], float]
) -> Kernel:
    """`plain_kernel`, which offers each feasible solution to the Pareto archive.

    `fitness` is given the array in which to leave the scaled measures.
    """
    scaled, archive = np.zeros(3), Archive.of(criteria, len(decoder.low))
    callback = Callback(lambda: fitness(scaled[:criteria]))
    state = TradeoffScoring(
        decoder=decoder, callback=callback.address, scaled=scaled, archive=archive
    )

    def check() -> None:
        callback.check()
        archive.check()

    kernel = Kernel.of(state, {"whole": _score_and_archive}, check=check)
    kernel.archive = archive
    return kernel


def _score_and_archive(k: TradeoffScoring, _: int, x: Pointer) -> float:
    decode(k.decoder, x)
    fitness, archive = ask(k.callback), k.archive
    if math.isnan(fitness):
        return fitness
    if compiled_is_infeasible(fitness):
        archive.note_infeasible(fitness)
        return fitness
    for n in range(archive.criteria):
        archive.latest[n] = min(max(k.scaled[n], 0.0), 1.0)
    row = archive.admit(k.scaled[0], k.scaled[1], k.scaled[2])
    if row >= 0:
        for j in range(archive.places.shape[1]):
            archive.places[row, j] = x[j]
    return math.nan if row == FAILED else fitness


class CompiledScoring(Struct):
    """The addresses of two `Routine`s and of their arguments. `constraints` may be 0.

    `sign` is 1 if a higher score is better, or else -1. If a routine gives no usable number,
    `failed` is set, and `culprit` holds the vector.
    """

    decoder: Decoder
    score: int
    score_arguments: int
    constraints: int
    constraints_arguments: int
    sign: float
    culprit: Floats
    failed: int = 0


def compiled_kernel(
    decoder: Decoder,
    score: Routine,
    constraints: Routine | None,
    sign: int,
    explain: Callable[[np.ndarray], None],
) -> Kernel:
    """A kernel that never leaves compiled code.

    That code cannot say what went wrong, so `explain` is called on the vector, and raises.
    """
    state = CompiledScoring(
        decoder=decoder,
        score=score.address,
        score_arguments=score.arguments.address,
        constraints=constraints.address if constraints else 0,
        constraints_arguments=constraints.arguments.address if constraints else 0,
        sign=sign,
        culprit=np.empty(len(decoder.low)),
    )
    state.keep_alive(score, constraints)

    def check() -> None:
        if state.failed:
            explain(state.culprit)

    return Kernel.of(state, {"whole": _score_compiled}, check=check)


@inlined
def _fail(k: CompiledScoring, x: Pointer) -> float:
    for j in range(k.culprit.size):
        k.culprit[j] = x[j]
    k.failed = 1
    return math.nan


def _score_compiled(k: CompiledScoring, _: int, x: Pointer) -> float:
    decode(k.decoder, x)
    score = call(k.score, k.score_arguments, 0, x)
    if not abs(score) < LARGEST_SCORE:
        return _fail(k, x)
    if k.constraints:
        rewrite_values(k.decoder, x)  # the score is free to change its arrays
        violation = call(k.constraints, k.constraints_arguments, 0, x)
        if math.isnan(violation):
            return _fail(k, x)
        if violation > 0:
            return compiled_infeasible_fitness(violation)
    return k.sign * score
