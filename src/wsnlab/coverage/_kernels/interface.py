"""What the evaluator asks of a kernel.

A kernel is a struct and up to five routines, each `(struct, slot, points) -> fitness`. A *slot*
remembers how one placement covers the field, so that moving a sensor touches two windows only.

=========  =====================  ================================================================
routine    points                 does
=========  =====================  ================================================================
whole      a candidate            scores it, and uses no slot
hold       a candidate            scores it into the slot
probe      from x, y, to x, y     scores the slot with that sensor moved (to `NOWHERE`: taken away)
commit     from x, y, to x, y     moves that sensor in the slot, and scores the result
uncovered  x, y                   tells how much of that cell is left open, from 0 to 1
=========  =====================  ================================================================

`hold` and `commit` answer `SPOILT` when the slot cannot represent the placement. The evaluator
then falls back on `whole`, as it does for slots past `slots`.
"""

from collections.abc import Callable
from typing import Self

from wsnlab.coverage._native import Struct
from wsnlab.coverage._native.calls import address_of

SPOILT = -1.0
NOWHERE = -1.0
MAX_SLOTS = 1025
SLOT_BYTES = 512 * 2**20


class Kernel(Struct):
    """The addresses of a kernel's struct and routines. `whole` may have a struct of its own."""

    state: int
    whole_state: int
    whole: int
    hold: int = 0
    probe: int = 0
    commit: int = 0
    uncovered: int = 0
    slots: int = 0

    @classmethod
    def of(
        cls,
        state: Struct,
        slots: int = 0,
        whole_state: Struct | None = None,
        **routines: Callable[..., float],
    ) -> Self:
        """Compile the routines for their structs, and keep those alive."""
        own = whole_state or state
        addresses = {
            name: address_of(routine, type(own if name == "whole" else state))
            for name, routine in routines.items()
        }
        kernel = cls(state=state._address, whole_state=own._address, slots=slots, **addresses)
        kernel._owned |= {"state": state, "whole_state": own}
        return kernel


def affordable_slots(slot_bytes: int) -> int:
    """How many slots to set aside. Memory that no algorithm touches is never really taken."""
    return max(2, min(MAX_SLOTS, SLOT_BYTES // slot_bytes))
