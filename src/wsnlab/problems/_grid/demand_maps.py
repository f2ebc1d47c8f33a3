"""The layers of a map that show the demand, covered or not."""

from collections.abc import Iterator

import numpy as np

from wsnlab.coverage import DemandPieces, GridInstance
from wsnlab.problems.layers import BLUE, RED, Areas, Dots, Layer, Lines, Paths, dot_sizes

# With more faces than this, they are drawn as dots.
_MOST_FACES = 30_000


def demand_layers(instance: GridInstance, placement: np.ndarray) -> Iterator[Layer]:
    """What is left out, and under it what is covered. Under a graded model that is from a half."""
    if instance.demand_rows:
        pieces, credits = instance.credited_pieces(instance.active(placement))
    else:
        assert instance.demand
        xy, weights = instance.demand.xy, instance.demand.weights
        pieces = DemandPieces.at_points(xy, weights, instance.demand.numbers)
        credits = instance.sensing.credit(instance.miss(placement))
    is_point = ~(pieces.is_segment | pieces.is_face)
    sizes = np.zeros(len(credits))
    sizes[is_point] = dot_sizes(pieces.weights[is_point])
    for state, colour, at in (
        ("not covered", RED, credits < 0.5),
        ("covered", BLUE, credits >= 0.5),
    ):
        if is_point.any():
            yield Dots(
                name=f"Demand, {state}",
                label=f"demand, {state}",
                colour=colour,
                opacity=0.75,
                xy=pieces.xy[at & is_point],
                sizes=sizes[at & is_point],
                role="left out" if colour == RED else "covered",
            )
        if len(segments := pieces.segments[at & pieces.is_segment]):
            name, paths = f"Lines, {state}", Paths.joining(segments)
            yield Lines(name=name, label=f"line, {state}", colour=colour, paths=paths, width=2.5)
        if (is_shown := at & pieces.is_face).any():
            yield _faces(pieces.only(is_shown), state, colour, pieces.is_face.sum() > _MOST_FACES)


def _faces(pieces: DemandPieces, state: str, colour: str, as_dots: bool) -> Layer:
    import shapely

    name, label = f"Areas, {state}", f"area, {state}"
    if as_dots:
        xy = np.random.default_rng(0).permutation(pieces.xy)[:_MOST_FACES]
        return Dots(name=name, label=label, colour=colour, xy=xy, sizes=np.full(len(xy), 0.8))
    # The arcs need not be as fine on a map as in the score.
    faces = shapely.simplify(pieces.faces, 2e-3 * np.sqrt(pieces.sizes))
    xy, ring = shapely.get_coordinates(
        shapely.get_rings(shapely.orient_polygons(faces)), return_index=True
    )
    paths = Paths(xy, np.append(0, np.cumsum(np.bincount(ring))))
    return Areas(name=name, label=label, colour=colour, opacity=0.4, paths=paths)
