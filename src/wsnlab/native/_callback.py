"""Python functions that compiled code can call."""

import ctypes
import math
from collections.abc import Callable, Iterator


class Callback:
    """A Python function that compiled code calls as `ask(callback.address)`.

    No exception can pass through compiled code. So once the function has raised, every call gives
    NaN, and the exception is kept for `check`.
    """

    def __init__(self, function: Callable[[], float]) -> None:
        self._errors: list[BaseException] = []
        answers = _answers(function, self._errors)
        next(answers)
        self._entry = ctypes.CFUNCTYPE(ctypes.c_double)(answers.__next__)
        self.address = ctypes.cast(self._entry, ctypes.c_void_p).value or 0

    def check(self) -> None:
        """Raise what the function raised, if anything."""
        if self._errors:
            raise self._errors[0]


def _answers(function: Callable[[], float], errors: list[BaseException]) -> Iterator[float]:
    """Yield the function's results, and NaN for ever once it has raised into `errors`.

    This is a generator because a generator resumes inside its `try`. Ctrl-C or a time limit that
    comes during compiled code is raised at Python's next instruction. In a plain function that
    would be ahead of the `try`, where ctypes prints it and goes on.
    """
    try:
        yield math.nan
        while True:
            yield function()
    except GeneratorExit:
        raise
    except BaseException as error:
        errors.append(error)
    while True:
        yield math.nan
