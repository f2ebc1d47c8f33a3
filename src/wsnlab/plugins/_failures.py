"""What a failure in a user's code says about itself, in one line."""

import re
import traceback
from pathlib import Path

from wsnlab._errors import PluginError
from wsnlab.plugins._neighbours import is_local_file
from wsnlab.plugins._registry import Plugin

MOST_LETTERS = 600
_PACKAGE = str(Path(__file__).parents[1])


def describe(error: BaseException, plugin: Plugin | None = None) -> str:
    """The error and its root cause, each with the last line of the user's that it came through."""
    if isinstance(error, PluginError):
        return str(error)
    package = plugin.source.__module__ if plugin and not plugin.builtin else ""
    root, top = _root_cause(error), (package or "").partition(".")[0]
    text, place = _text(error), _place(error, top)
    if not place and plugin and package and (code := getattr(plugin.source, "__code__", None)):
        # Compiled code leaves no frames.
        place = f" (in the function at {Path(code.co_filename).name}, line {code.co_firstlineno})"
    if root is error:
        return text + place
    if _text(root) == text:
        return text + (_place(root, top) or place)
    return f"{text}{place}. Caused by {_text(root)}{_place(root, top)}"


def _root_cause(error: BaseException) -> BaseException:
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
    """Process pools pass a child's traceback on as the text of an error of this name."""
    return type(error).__name__.endswith("RemoteTraceback")


def _text(error: BaseException) -> str:
    if _is_remote(error):
        text = str(error).strip("\n\"'").rpartition("\n")[2]
    else:
        text = f"{type(error).__name__}: {error}"
    return " ".join(re.sub(r"\x1b\[[\d;]*m", "", text).split())[:MOST_LETTERS]


def _place(error: BaseException, package: str) -> str:
    """`package` is the user's own, even if it is installed."""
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
    return is_local_file(file) and not file.startswith(_PACKAGE)
