"""Calling GDAL, through pyogrio, and choosing among the layers that it finds."""

import fnmatch
import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from wsnlab._errors import InputError
from wsnlab.sites import _gis


@contextmanager
def calling_gdal(path: Path, options: Mapping[str, str] | None = None) -> Iterator[Any]:
    """Give pyogrio to a block, and turn GDAL's errors about the file into `InputError`.

    `options` are GDAL's configuration options, which hold only within the block.
    """
    pyogrio = _gis.require("pyogrio", path)
    before = {name: pyogrio.get_gdal_config_option(name) for name in options or {}}
    try:
        pyogrio.set_gdal_config_options(dict(options or {}))
        with warnings.catch_warnings(action="ignore"):
            yield pyogrio
    except InputError:
        raise
    except Exception as error:  # GDAL's errors have no public base class
        # For a drawing, GDAL names its own source file and the copy around the line's number.
        line = re.search(r"error at line (\d+)", str(error))
        cause = str(error).split(";")[0][:200]
        if line:
            place = f"line {line[1]}" if int(line[1]) else "an entity"  # a binary file has no lines
            cause = (
                f"GDAL cannot read {place}. It cannot read a spline that has only fit points, for "
                "one. Saving the drawing again from a CAD program usually mends it."
            )
        raise InputError(f"{path} is damaged, or of an unusual kind: {cause}") from error
    finally:
        pyogrio.set_gdal_config_options(before)


def fits_pattern(name: str, pattern: str) -> bool:
    """Whether a layer's name fits a pattern with * and ?, in any letter case."""
    return fnmatch.fnmatchcase(name.casefold(), pattern.casefold().replace("[", "[[]"))
