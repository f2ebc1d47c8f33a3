"""HiGHS, without the lines that it prints on standard output whatever it is told."""

import ctypes
import os
from typing import Any


def milp(*arguments: Any, **options: Any) -> Any:
    """`scipy.optimize.milp`, with the process's standard output shut while it works."""
    import scipy.optimize

    flush = ctypes.CDLL(None).fflush
    try:
        output = os.dup(1)
    except OSError:  # there is none to keep clean
        return scipy.optimize.milp(*arguments, **options)
    nowhere = os.open(os.devnull, os.O_WRONLY)
    try:
        flush(None)
        os.dup2(nowhere, 1)
        return scipy.optimize.milp(*arguments, **options)
    finally:
        flush(None)
        os.dup2(output, 1)
        os.close(output)
        os.close(nowhere)
