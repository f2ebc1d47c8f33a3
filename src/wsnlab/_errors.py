"""The error that bad input raises, and help in wording it."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Something that the user gave cannot be used.

    The message stands alone: it names the file, the place in it and the cause. The command line
    prints it without a traceback and exits with status 2.

    >>> try:
    ...     wsnlab.problem(width=50, height=50, mobile=40)
    ... except wsnlab.InputError as error:
    ...     print(error)
    the study: problem.radius: is missing.
    """


class PluginError(InputError):
    """A user's part of a problem raised, or gave what it may not. The message names it."""


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or lists them all when none is near."""
    names = sorted(known)
    if nearest := difflib.get_close_matches(name.strip().lower(), names, n=1, cutoff=0.55):
        return f"Did you mean '{nearest[0]}'?"
    return f"Choose from: {', '.join(names)}." if names else "There are none to choose from."
