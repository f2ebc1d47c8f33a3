"""The column `type` of a placement's file."""

from collections.abc import Collection, Iterable

from wsnlab._errors import InputError, suggestion
from wsnlab.sites import Positions


class MissingTypeError(InputError):
    """A placement cannot be scored, since a row does not say which type of sensor it is."""


def no_column_of_types(rows: Positions, types: Iterable[str]) -> MissingTypeError:
    """The error for a file that lacks the column `type`. The study's `types` may repeat."""
    listed = ", ".join(dict.fromkeys(types))
    return MissingTypeError(
        f"{rows.path} needs a column `type` that says which of these each sensor is: {listed}."
    )


def check_row_types(rows: Positions, known: Collection[str]) -> None:
    """Raise `InputError` unless each row names one of the study's types."""
    if len(rows.xy) and not rows.types:
        raise no_column_of_types(rows, known)
    for place, name in zip(rows.places, rows.types or (), strict=True):
        if not name:
            listed = ", ".join(known)
            raise MissingTypeError(f"{place}: its `type` is empty. Fill in one of these: {listed}.")
        if name not in known:
            raise InputError(f"{place}: the study has no type {name!r}. {suggestion(name, known)}")
