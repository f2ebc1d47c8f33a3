"""`nearness`: put the sensors as near as possible to some homes. A whole kind, in one file."""

import numpy as np

from wsnlab.problems._keys import Keys
from wsnlab.problems._kind import Kind
from wsnlab.problems._measure import Measure
from wsnlab.problems.layers import BLUE, Points
from wsnlab.referee import Instance, Scene
from wsnlab.schema import Count


class NearnessKeys(Keys):
    homes: Count = 20


class Village(Instance):
    def __init__(self, scene):
        self.scene = scene

    def score(self, placement):
        gaps = np.linalg.norm(self.scene.targets[:, None] - placement, axis=2)
        return float(gaps.min(axis=1).mean())

    def fitness(self, score):
        return -score

    def scores(self, fitnesses):
        return -fitnesses


class Nearness(Kind):
    name = "nearness"
    table = NearnessKeys
    measures = (Measure("distance", "mean distance", "lower", "m", 2, "{:.2f} m away"),)
    examples = ({"width": 30, "height": 20, "mobile": 3, "radius": 4, "homes": 12},)

    def instance(self, seeds):
        homes = self.scatter(self.keys.homes, np.random.default_rng(seeds("homes")))
        size = self.site.width, self.site.height
        return Village(Scene(self.dimension, size, True, self.radius, targets=homes))

    def layers(self, instance, placement):
        homes = instance.scene.targets
        names = [f"Home {n}" for n in range(1, len(homes) + 1)]
        yield Points(name="Homes", label="home", colour=BLUE, xy=homes, names=names)
