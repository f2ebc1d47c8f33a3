"""Where a study's text came from, so that an error can name the file and the line."""

import os
import re
import tomllib
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

from pydantic import ValidationError

from wsnlab._errors import InputError, suggestion
from wsnlab.schema import refusal
from wsnlab.sites import read_text
from wsnlab.studies._bundled import BUNDLED, bundled_folder, bundled_studies

# The way to a value in a study's file, such as ("algorithm", 0, "name").
Key = tuple[str | int, ...]
# Text copied from a page may have no-break spaces, which TOML allows inside quotes alone.
_PASTED_SPACE = re.compile(r"""("[^"\n]*"|'[^'\n]*')|\xa0""")


@dataclass(frozen=True)
class Source:
    """A study's text, and the `name` that errors call it by.

    `folder` is what the study's paths are relative to. The top-level keys in `overridden` were
    given elsewhere, so an error in one of them names no line. The study's last algorithms may not
    be in its text either: `entered` has, for each index of such an algorithm, the plug-in file that
    brought it.
    """

    folder: Path
    name: str = "the study"
    text: str = ""
    overridden: frozenset[str] = frozenset()
    entered: tuple[tuple[int, str], ...] = ()

    @classmethod
    def find(cls, study: str | os.PathLike[str]) -> Self:
        """The file at that path, or else the bundled study of that name."""
        path, bundled = Path(study), bundled_studies()
        if not os.path.isfile(path) and str(study) in bundled:  # noqa: PTH113, names may be too long
            path = bundled[str(study)]
            return cls(path.parent, path.name, read_text(path))
        if not os.path.lexists(path) and not path.suffix:
            hint = suggestion(path.name, bundled)
            raise InputError(f"{study}: there is no such file or bundled study. {hint}")
        return cls(path.absolute().parent, str(study), read_text(path))

    def path_of(self, name: str) -> Path:
        """The path of a file that the study names."""
        if name.startswith(BUNDLED):
            return bundled_folder() / name.removeprefix(BUNDLED)
        return self.folder / name

    def without(self, keys: Iterable[str]) -> Self:
        """The source, with those top-level keys marked as overridden."""
        return replace(self, overridden=self.overridden | set(keys))

    def parse(self) -> dict[str, Any]:
        """The keys of the text. Raises `InputError` if it is not TOML."""
        try:
            return tomllib.loads(_PASTED_SPACE.sub(lambda match: match[1] or " ", self.text))
        except tomllib.TOMLDecodeError as error:
            cause, _, place = str(error).rstrip(")").partition(" (at ")
            if re.search(r"Unescaped|hex value", cause):
                cause += ". Write a Windows path in single quotes, or with forward slashes"
            raise InputError(f"{self.name}, {place}: this is not valid TOML: {cause}.") from None

    def error(self, key: Key, cause: object) -> InputError:
        """The error for a bad value at `key`."""
        sentence = str(cause) if str(cause).endswith((".", "?")) else f"{cause}."
        for index, file in self.entered:
            if key[:2] == ("algorithm", index):
                return InputError(f"{file}: {sentence}")
        line = None if key and key[0] in self.overridden else self._line_of(key)
        place = f"{self.name}, line {line}" if line else self.name
        path = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in key)
        return InputError(": ".join(filter(None, (place, path.lstrip("."), sentence))))

    def explain(self, error: ValidationError, within: Key = ()) -> InputError:
        """The error for the first thing that the schema refused."""
        key, cause = refusal(error)
        return self.error((*within, *key), cause)

    def _line_of(self, key: Key) -> int | None:
        """The line of the key, or else of the nearest table that holds it."""
        lines: dict[Key, int] = {}
        repeats: dict[Key, int] = {}  # the latest index in each array of tables
        table: Key = ()
        for number, line in enumerate(self.text.lower().split("\n"), 1):
            if header := re.match(r"\s*(\[\[?)([^\]=,]+)\]", line):
                table = _parts(header[2])
                if header[1] == "[[":
                    lines.setdefault(table, number)
                    repeats[table] = repeats.get(table, -1) + 1
                    table = (*table, repeats[table])
                lines.setdefault(table, number)
            elif setting := re.match(r"\s*([^#=\[{]+)=", line):
                lines.setdefault((*table, *_parts(setting[1])), number)
        key = tuple(
            p for part in key for p in (_parts(part.lower()) if isinstance(part, str) else [part])
        )
        for length in range(len(key), 0, -1):
            if key[:length] in lines:
                return lines[key[:length]]
        return None


def _parts(dotted: str) -> Key:
    """The parts of a dotted TOML key, without their quotes."""
    return tuple(part.strip(" \t\"'") for part in dotted.split("."))
