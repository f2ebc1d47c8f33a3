"""Describing a failure in a user's code, in one line."""

import re
import traceback
from pathlib import Path

from wsnlab._errors import PluginError
from wsnlab.plugins._neighbours import is_local_file
from wsnlab.plugins._registry import Plugin

# An error's text is cut to this many characters.
MOST_LETTERS = 600
_PACKAGE = str(Path(__file__).parents[1])


def describe(error: BaseException, plugin: Plugin | None = None) -> str:
    """The error and its root cause, each with the last line of the user's code that it passed."""
    if isinstance(error, PluginError):
        return str(error)
    module = plugin.source.__module__ if plugin and not plugin.builtin else ""
    package = (module or "").partition(".")[0]
    root = _root_cause(error)
    text = _text(error)
    place = _place(error, package)
    if not place and plugin and module and (code := getattr(plugin.source, "__code__", None)):
        # Compiled code leaves no frames.
        place = f" (in the function at {Path(code.co_filename).name}, line {code.co_firstlineno})"
    if root is error:
        return text + place
    if _text(root) == text:
        return text + (_place(root, package) or place)
    return f"{text}{place}. Caused by {_text(root)}{_place(root, package)}"


def _root_cause(error: BaseException) -> BaseException:
    """The first error in the chain that led to this one. In a group, the first is followed."""
    chain = [error]
    while True:
        last = chain[-1]
        cause = last.__cause__ or (None if last.__suppress_context__ else last.__context__)
        if isinstance(last, BaseExceptionGroup):
            cause = last.exceptions[0]
        if not isinstance(cause, Exception) or cause in chain:
            return last
        chain.append(cause)


def _is_remote(error: BaseException) -> bool:
    """Whether the error is a process pool's wrapper, whose text is a child's traceback."""
    return type(error).__name__.endswith("RemoteTraceback")


def _text(error: BaseException) -> str:
    """The error's type and message on one line, without terminal colours."""
    if _is_remote(error):
        text = str(error).strip("\n\"'").rpartition("\n")[2]
    else:
        text = f"{type(error).__name__}: {error}"
    return " ".join(re.sub(r"\x1b\[[\d;]*m", "", text).split())[:MOST_LETTERS]


def _place(error: BaseException, package: str) -> str:
    """The last line of the user's code that the error passed, as " (file, line n)", or "".

    `package` counts as the user's own, even if it is installed.
    """
    places = [
        (frame.f_code.co_filename, line)
        for frame, line in traceback.walk_tb(error.__traceback__)
        if _is_own(frame.f_code.co_filename)
        or (package and frame.f_globals.get("__name__", "").partition(".")[0] == package)
    ]
    # Numba's errors, like remote ones, name the line in their text alone.
    quoted = re.findall(r'File "([^"]+)", line (\d+)', str(error))
    places += [(file, line) for file, line in quoted if _is_own(str(Path(file).resolve()))]
    return f" ({Path(places[-1][0]).name}, line {places[-1][1]})" if places else ""


def _is_own(file: str) -> bool:
    """Whether a file is the user's: neither installed nor part of wsnlab."""
    return is_local_file(file) and not file.startswith(_PACKAGE)
