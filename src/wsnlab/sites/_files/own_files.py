"""Recognising the files that wsnlab has written, so that they are read back as they were meant."""

import re
from collections.abc import Collection

NO_CRS = "The site has no coordinate system, so these are its own coordinates, not degrees."
# How that note starts, in the files of every release.
NO_CRS_MARK = "The site has no coordinate system"
# The columns that tell how a placement turned out, and say nothing of the sensors themselves.
RESULT_COLUMNS = re.compile(
    r"candidate|counts|own_share|point|travel(_m)?|start_(x|y|z|lon|lat)|"
    r"(true_)?loss|parent|hops|cuts_off|order|cumulative|kept|own_targets"
)
_ESCAPED_FORMULA = re.compile(r"'(?='*\s*[=+\-@])")


def has_own_columns(names: Collection[str]) -> bool:
    """Whether these are the columns of a placement or an export, whose degrees are WGS 84."""
    is_export = "role" in names and ("run" in names or "loss" in names)
    return {"x", "y"} <= set(names) and ("sensor" in names or is_export)


def unescaped(text: str) -> str:
    """A name without the apostrophe that keeps a spreadsheet from running it as a formula."""
    return text[1:] if _ESCAPED_FORMULA.match(text) else text
