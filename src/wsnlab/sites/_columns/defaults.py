"""Warnings where a default stands in for something that a file may hold.

A warning goes by what a file lacks and by which of its columns are unused, not by what those are
called. A column of numbers that was taken for ids by its heading alone, a *label*, counts as unused
too. Each warning gives the lines of the study that settle it: one to use a column, and one to say
that the file has none.

A *meaning* is what a column may stand for, such as "radius" or "bearing". The setting `columns`
maps a meaning to a column, or to false if the file has none, and either *settles* that meaning.
`request.alone` has the settings given for this one file. `key` is the study's key that names the
file, such as "static".
"""

import logging
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from wsnlab._wording import counted
from wsnlab.sites._columns.advice import line_with
from wsnlab.sites._columns.attributes import resembles
from wsnlab.sites._columns.bearings import compass_bearing
from wsnlab.sites._columns.labels import holds_amounts, holds_directions
from wsnlab.sites._columns.traits import trait_of
from wsnlab.sites._layers import FileLayer, Positions, UnusedColumn
from wsnlab.sites._site import COORDINATES, Column, SiteRequest

log = logging.getLogger("wsnlab")

# The meaning that a column may have, by what `resembles` says that its name looks like.
_MEANING_OF = {"range": "radius", "weight": "weight"}


def warn_of_defaults(
    key: str, layer: FileLayer, request: SiteRequest, wanted: Collection[str]
) -> None:
    """Warn about the file that `key` names, whose rows may give the `wanted` meanings."""
    warnings = _FileWarnings(key, layer, request)
    if isinstance(layer, Positions):
        if "weight" in wanted:
            warnings.about_weights(layer)
        if key == "static" and "field_of_view" in wanted:
            warnings.about_bearings(layer)
        if "type" in wanted:
            warnings.about_types(layer)
        if "cost" in wanted and request.priced:
            warnings.about_costs(layer)
        warnings.about_traits(layer, wanted)
    warnings.about_ineffective_choices(wanted)
    warnings.about_suggestive_names(wanted)


class _FileWarnings:
    """The warnings about one file. A column that one has named gets none for its name alone."""

    def __init__(self, key: str, layer: FileLayer, request: SiteRequest) -> None:
        self._key, self._layer, self._request = key, layer, request
        self._settled = dict(request.alone.meanings) | dict(layer.settled)
        self._unexplained = [
            column for column in layer.unused if column.values and not column.explained
        ]
        self._labels = layer.doubtful_labels if isinstance(layer, Positions) else ()
        self._numeric_labels = [label for label in self._labels if holds_amounts(label)]
        self._already_named: set[Column] = set()

    def about_weights(self, demand: Positions) -> None:
        """Warn of demand that has no weights, but has unused numbers."""
        numbers = [column for column in self._unexplained if column.has_numbers]
        numbers += self._numeric_labels
        if numbers and "weight" not in demand.numbers and "weight" not in self._settled:
            self._warn_with_advice(f"{demand.path}: every point counts alike", numbers, ["weight"])

    def about_costs(self, candidates: Positions) -> None:
        """Warn of candidate sites that have no costs, but have unused numbers."""
        numbers = [column for column in self._unrecognised_columns() if column.has_numbers]
        if numbers and "cost" not in candidates.numbers and "cost" not in self._settled:
            self._warn_with_advice(f"{candidates.path}: its sites cost nothing", numbers, ["cost"])

    def about_bearings(self, static: Positions) -> None:
        """Warn of static sensors among cameras that lack a bearing or a field of view."""
        views, bearings = static.column("field_of_view"), static.column("bearing")
        if not (self._request.has_cameras or (views < 360).any()):
            return
        unaimed = np.isnan(bearings) & (views != 360)
        if unaimed.any() and "bearing" not in self._settled:
            fault = self._sees_all_round(static, unaimed, "bearing")
            directions = [label for label in self._labels if holds_directions(label)]
            self._warn_with_advice(fault, self._unrecognised_columns() + directions, ["bearing"])
        unbounded = np.isnan(views) & ~np.isnan(bearings)
        if (
            unbounded.any()
            and not self._request.field_of_view
            and "field_of_view" not in self._settled
        ):
            fault = self._sees_all_round(static, unbounded, "field of view")
            self._warn_with_advice(fault, self._unrecognised_columns(), ["field_of_view"])

    def about_types(self, sensors: Positions) -> None:
        """Warn of an unused column that holds the names of the study's types of sensor."""
        names = {kind.name for kind in self._request.types}
        columns = [*self._unexplained, *self._labels]
        typed = [column for column in columns if names.intersection(column.values)]
        if typed and not sensors.types and "type" not in self._settled:
            self._warn_with_advice(f"{sensors.path}: its sensors have no type", typed, ["type"])

    def about_traits(self, sensors: Positions, wanted: Collection[str]) -> None:
        """Warn of unused numbers where rows take the study's mast, field of view or radius."""
        numbers = [
            c
            for c in self._unrecognised_columns()
            if c.has_numbers and c.name not in self._already_named
        ]
        has_bearings = "bearing" in sensors.numbers or any(
            trait_of(str(column.name)) == "bearing" for column in self._unexplained
        )
        in_doubt = {
            "mast": True,
            "field_of_view": has_bearings or (self._key == "mobile" and self._request.has_cameras),
            # Whoever says that a file lacks something has looked at its numbers.
            "radius": "radius" in self._request.traits
            and not any(c is False for c in self._settled.values()),
        }
        lacking = []
        for meaning, applies in in_doubt.items():
            undecided = applies and meaning in wanted and meaning not in self._settled
            if undecided and np.isnan(sensors.column(meaning)).any():
                lacking.append(meaning)
        if numbers and lacking:
            defaults = " and ".join(meaning.replace("_", " ") for meaning in lacking)
            self._warn_with_advice(
                f"{sensors.path}: rows take the study's {defaults}", numbers, lacking
            )

    def about_ineffective_choices(self, wanted: Collection[str]) -> None:
        """Warn where the file's own `columns` gives a meaning that has no effect here."""
        for meaning, column in self._request.alone.meanings:
            if column is not False and meaning not in (*self._layer.uses, *COORDINATES):
                self._already_named.add(column)
                cause = "%s: `columns` gives a %s, which has no effect on `%s` here."
                if meaning == "height" and "mast" in wanted:
                    cause += " An antenna's height is its mast."
                log.warning(cause, self._layer.path, meaning.replace("_", " "), self._key)

    def about_suggestive_names(self, wanted: Collection[str]) -> None:
        """Warn of unused columns that are named like a range or a weight."""
        for column in self._unexplained:
            kind = resembles(str(column.name))
            if not kind or column.name in self._already_named:
                continue
            meaning = _MEANING_OF[kind]
            if meaning in dict(self._request.meanings + self._request.alone.meanings):
                continue
            advice = f"It has no effect on `{self._key}`. To say so, write"
            if meaning in wanted:
                advice = f"To use it, write {self._line({meaning: column.name})}. If not, write"
            log.warning(
                "%s: the column %s looks like a %s, but is not used. %s %s",
                *(self._layer.path, column.label, kind, advice, self._line({meaning: False})),
            )

    def _unrecognised_columns(self) -> list[UnusedColumn]:
        """The unused columns whose names mean no other quantity, and the labels with numbers."""
        unused = [
            column
            for column in self._unexplained
            if trait_of(str(column.name)) in (None, "type", "candidate")
        ]
        return unused + self._numeric_labels

    def _sees_all_round(self, static: Positions, rows: np.ndarray, lacking: str) -> str:
        place, count = static.places[int(rows.argmax())], counted(int(rows.sum()), "static sensor")
        return f"{place}: this sensor has no {lacking}, so it sees all round ({count} in all)"

    def _warn_with_advice(
        self, fault: str, columns: Sequence[UnusedColumn], meanings: Sequence[str]
    ) -> None:
        """Warn of the `fault`, and that one of the `columns` may hold one of the `meanings`.

        The advice takes the first meaning, and the column that suits it best, as its example.
        """
        first, noun = meanings[0], " or the ".join(m.replace("_", " ") for m in meanings)
        none: dict[str, Column] = {meaning: self._current_column(meaning) for meaning in meanings}
        if not columns:
            log.warning("%s. If that is right, write %s", fault, self._line(none))
            return
        self._already_named.update(column.name for column in columns)
        likeliest = max(columns, key=lambda column: _likelihood(column, first))
        kind = resembles(str(likeliest.name))
        hint = f" {likeliest.label} looks like a {kind}." if kind else ""
        several = len(columns) > 1
        others = none if several else {}
        log.warning(
            "%s, and %s.%s If %s holds the %s, say which, as in %s. If not, write %s",
            fault,
            self._what_became_of(columns),
            hint,
            "one of them" if several else "it",
            noun,
            self._line(others | {first: likeliest.name}),
            self._line(none),
        )

    def _what_became_of(self, columns: Sequence[UnusedColumn]) -> str:
        """A clause such as "'a', 'b' are not used, and 'NAME' is taken for ids"."""
        fates = {
            "not used": [column.label for column in columns if column not in self._labels],
            "taken for ids": [column.label for column in columns if column in self._labels],
        }
        return ", and ".join(
            f"{', '.join(names)} {'are' if len(names) > 1 else 'is'} {fate}"
            for fate, names in fates.items()
            if names
        )

    def _current_column(self, meaning: str) -> Column:
        """What `columns` must say to leave a meaning as it was read: its column, or else false."""
        return self._layer.sources.get(meaning, False)

    def _line(self, changes: Mapping[str, Column]) -> str:
        """The study's line for this file, with these changes to its `columns`."""
        settled = dict(self._request.meanings) if self._key == "placement" else self._settled
        return line_with(self._key, self._layer.path, self._request, columns={**settled, **changes})


def _likelihood(column: UnusedColumn, meaning: str) -> tuple[bool, bool, bool]:
    """How well a column suits a meaning, to choose the one that the advice takes as its example."""
    suits = column.has_numbers
    if meaning == "bearing":
        suits = suits or all(compass_bearing(value) is not None for value in column.values)
    counts_rows = column.values == tuple(str(row + 1) for row in range(len(column.values)))
    return suits, _MEANING_OF.get(resembles(str(column.name)) or "") == meaning, not counts_rows
