"""`area`: cover as much of a flat field as possible."""

import numpy as np

from wsnlab.coverage import GridInstance, Ground, Sensing
from wsnlab.problems._grid.keys import GridKeys
from wsnlab.problems._grid.kind import GridKind

_FIELD = {"width": 40, "height": 30, "static": 5, "mobile": 6, "radius": 5}
_CIRCLES = {
    "obstacle": [{"x": 12, "y": 15, "radius": 4}],
    "preferred": [{"x": 30, "y": 20, "radius": 5, "weight": 2}],
}


class Area(GridKind[GridKeys]):
    name = "area"
    table = GridKeys
    models = "binary", "probabilistic"
    examples = (
        _FIELD,
        _FIELD | _CIRCLES | {"model": "probabilistic", "uncertainty": 2, "threshold": 0.3},
        _FIELD | _CIRCLES | {"objective": {"coverage": 1, "movement": -0.01}},
    )

    @classmethod
    def sample(cls, seed: int = 0) -> GridInstance:
        return cls.miniature(seed, "probabilistic", weighted=True)

    @classmethod
    def miniature(cls, seed: int, model: str, weighted: bool) -> GridInstance:
        obstacles, preferred = np.array([[[15.0, 20, 4, 1]], [[38.0, 25, 5, 2]]])
        ground = Ground(50, 40, obstacles=obstacles, preferred=preferred[: int(weighted)])
        soft = {} if model == "binary" else {"uncertainty": 2.0, "threshold": 0.3}
        static = np.random.default_rng(seed).uniform(0, 40, (6, 2))
        return GridInstance(ground, Sensing.of(model, 5, **soft), static, 8)
