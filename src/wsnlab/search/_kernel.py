"""The interface of a *kernel*: the compiled code that scores solutions during a search.

Its caller is the `Evaluator`, or *referee*, which counts an algorithm's evaluations. A *candidate*
is a solution as a flat vector. A sensor's *window* is the square of cells that it can reach.

A kernel is a struct and some of these routines, each `(struct, slot, points) -> fitness`. A *slot*
remembers how one placement covers the field, so that moving a sensor touches two windows only.

=========  ===========  =======================================================================
routine    points       does
=========  ===========  =======================================================================
whole      a candidate  scores it, and uses no slot
hold       a candidate  scores it into the slot
probe      a move       scores the slot with that sensor moved, or if `points[TO] < 0` taken away
commit     a move       makes that move in the slot, and scores the result
uncovered  x, y, any z  tells how much of that cell is left open, from 0 to 1
gradient   two vectors  scores the candidate in the first, and leaves there where its sensors
                        stand, and in the second the gradient
counts     a number     tells whether that sensor counts in the slot. Static ones come last
linked     two numbers  tells whether those nodes have a link in the slot. Sinks come after the
sensors snap       x, y         replaces them with where a sensor that is asked for there stands
=========  ===========  =======================================================================

A *move* has the sensor's old coordinates from `FROM`, its new ones from `TO`, and its number at
`SENSOR`. `hold` and `commit` answer `SPOILT` when the slot cannot represent the placement. The
referee then falls back on `whole`, as it does for slots past `slots`. NaN ends the search, and
`Kernel.check` then raises the reason.

One kernel may wrap another, as the one that applies the rules on links and spacing does. A kernel
that this may wrap takes a sensor with x < 0 as absent, in a candidate and at either end of a move.
"""

import functools
import math
from collections.abc import Callable, Mapping
from typing import Self

import numpy as np

from wsnlab.native import Callback, Floats, Pointer, Struct, address_of, ask, in_any_order
from wsnlab.search._archive import Archive

# The most coordinates that a sensor has: x, y, and a bearing or a z.
WIDEST = 3
FROM, TO, SENSOR, MOVE_SIZE = 0, WIDEST, 2 * WIDEST, 2 * WIDEST + 1
SPOILT = -math.inf
MAX_SLOTS = 1025
# The memory that all of a kernel's slots may take together.
SLOT_BYTES = 512 * 2**20
Routines = dict[str, Callable[..., float]]


class Kernel(Struct):
    """The addresses of a kernel's struct and routines.

    A routine that the kernel lacks has the address 0.

    Attributes:
        state: The struct that is passed to the routines, but for the next three.
        whole_state, counter, snap_state: The structs for `whole`, for `counts` and `linked`, and
            for `snap`.
        slots: How many slots the kernel has.
        follows: Whether `commit` takes any move and scores it, so that the referee can score a
            whole solution as a few moves from one in a slot. If not, `commit` is given only the
            move that was last probed, and need not score.
        archive: Under a trade-off, the Pareto archive, which is offered each scored placement.
    """

    state: int
    whole_state: int
    whole: int
    hold: int = 0
    probe: int = 0
    commit: int = 0
    uncovered: int = 0
    gradient: int = 0
    counts: int = 0
    linked: int = 0
    counter: int = 0
    snap: int = 0
    snap_state: int = 0
    slots: int = 0
    follows: int = 0

    def __init__(self, check: Callable[[], None] | None = None, **fields: int) -> None:
        super().__init__(**fields)
        self._check = check
        self.archive: Archive | None = None

    @classmethod
    def of(
        cls,
        state: Struct,
        routines: Mapping[str, Callable[..., float]],
        slots: int = 0,
        whole_state: Struct | None = None,
        follows: bool = True,
        check: Callable[[], None] | None = None,
        inner: "Kernel | None" = None,
    ) -> Self:
        """Compile the routines for their structs, and keep those alive.

        One that passes calls on to an `inner` kernel leaves `counts` and `linked` to that.
        """
        own = whole_state or state
        fields = {"state": state.address, "whole_state": own.address, "slots": slots}
        fields["counter"] = state.address
        if inner:
            fields |= {"counts": inner.counts, "linked": inner.linked, "counter": inner.counter}

        def look_up(name: str) -> None:
            fields[name] = address_of(routines[name], type(own if name == "whole" else state))

        in_any_order(functools.partial(look_up, name) for name in routines)
        kernel = cls(check, follows=follows and slots > 0, **fields)
        kernel.keep_alive(state, own)
        kernel.archive = inner.archive if inner else None
        return kernel

    @classmethod
    def plain(cls, fitness: Callable[[np.ndarray], float], dimension: int) -> Self:
        """The slow path, which passes every solution whole to a Python function."""
        candidate = np.empty(dimension)
        callback = Callback(lambda: float(fitness(candidate.copy())))
        state = _Plain(candidate=candidate, callback=callback.address)
        return cls.of(state, {"whole": _in_python}, check=callback.check)

    def check(self) -> None:
        """Raise the error for which a routine answered NaN, if one did."""
        if self._check:
            self._check()


def affordable_slots(slot_bytes: int) -> int:
    """How many slots to set aside. Memory that no algorithm touches is never really taken."""
    return max(2, min(MAX_SLOTS, SLOT_BYTES // slot_bytes))


class _Plain(Struct):
    candidate: Floats
    callback: int


def _in_python(k: _Plain, _: int, points: Pointer) -> float:
    for j in range(k.candidate.size):
        k.candidate[j] = points[j]
    return ask(k.callback)
