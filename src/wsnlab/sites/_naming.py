"""The names under which results and maps show the rows of a site's files."""

from collections import Counter
from collections.abc import Mapping

from wsnlab.sites._layers import Positions
from wsnlab.sites._site import Names


def names_of(layers: Mapping[str, Positions]) -> Names:
    """The names of the static sensors, sinks and targets, from the layers under those keys."""
    static, candidates = layers.get("static"), layers.get("candidates")
    return Names(
        static=distinct_names(static, "Static "),
        sinks=distinct_names(layers.get("sink"), "Sink "),
        targets=distinct_names(layers.get("targets"), "Target "),
        static_types=(static.types or ()) if static else (),
        candidates=_names_by_id(candidates) if candidates else {},
    )


def _names_by_id(candidates: Positions) -> dict[str, str]:
    """The candidates' ids, or if those are only the rows' numbers, their descriptions."""
    ids = candidates.ids or ()
    if ids != tuple(map(str, candidates.row_numbers)):
        return dict(zip(ids, ids, strict=True))
    pairs = zip(ids, candidates.descriptions or (), strict=False)
    return {number: description or number for number, description in pairs}


def distinct_names(layer: Positions | None, prefix: str) -> tuple[str, ...]:
    """Each row's name, or the prefix and its number. A repeated name gets its row's number too."""
    if layer is None:
        return ()
    names = layer.names(prefix)
    counts = Counter(names)
    return tuple(
        name if counts[name] == 1 else f"{name} ({row})"
        for name, row in zip(names, layer.row_numbers, strict=True)
    )
