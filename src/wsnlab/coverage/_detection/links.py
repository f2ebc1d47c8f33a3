"""Whether two nodes of a network, each a sensor or a sink, can talk to each other.

The rule has two steps, and is symmetric. The nodes must be within `Links.reach` of each other,
which a kernel tests for many nodes at once. The path between them must then pass the
`Links.path_test`, if there is one, which costs far more.
"""

import functools
import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from wsnlab.coverage._detection.radio_paths import RadioPaths, link_is_heard
from wsnlab.coverage._ground import Ground
from wsnlab.coverage._mobile_sensors import MAST, X, Y
from wsnlab.coverage._sight import Eye, in_mutual_sight
from wsnlab.native import Floats, Struct, address_of, call, compiled, inline_method


class PathTest(Struct):
    """The test of the path between two nodes that are within reach.

    Attributes:
        needs_sight: Whether they must see each other, past the terrain and walls of the `eye`.
        is_heard, paths: If a radio must be heard, the addresses of that routine and of its struct.
        ends: Scratch for that routine's arguments.
    """

    eye: Eye
    needs_sight: bool
    ends: Floats
    is_heard: int = 0
    paths: int = 0

    @classmethod
    def of(cls, eye: Eye, needs_sight: bool, paths: RadioPaths | None = None) -> Self:
        test = cls(eye=eye, needs_sight=needs_sight, ends=np.empty(6))
        if paths:
            test.is_heard, test.paths = address_of(link_is_heard, RadioPaths), paths.address
            test.keep_alive(paths)
        return test

    @classmethod
    def unused(cls) -> Self:
        """A test for a struct's field that must be filled, though no path will be tested."""
        return cls.of(_open_ground(), needs_sight=False)

    @inline_method
    def passes(self, a: tuple[float, float, float], b: tuple[float, float, float]) -> bool:
        """Whether two nodes link. Each is given as its x, its y and the height of its mast."""
        if self.needs_sight and not in_mutual_sight(self.eye, a, b):
            return False
        if not self.is_heard:
            return True
        ends = self.ends
        ends[0], ends[1], ends[2] = a
        ends[3], ends[4], ends[5] = b
        return bool(call(self.is_heard, self.paths, 0, ends) > 0)


@dataclass(frozen=True, eq=False)
class Links:
    """The rule for links on one site.

    Attributes:
        reach: No link is longer, in metres.
        path_test: What a pair within reach must pass too, or None if every such pair links.
        spatial: Whether a link's length includes the difference in height. A node's z is then in
            the column `MAST`.
        radio_paths: What the `path_test` asks of a radio, whose errors `lengths` raises.
    """

    reach: float
    path_test: PathTest | None = None
    spatial: bool = False
    radio_paths: RadioPaths | None = None

    def lengths(self, node: np.ndarray, others: np.ndarray) -> np.ndarray:
        """The length of a node's link to each of the others, or infinity where there is none.

        Nodes are rows of a table of sensors.
        """
        d = _distances_in_space(node, others) if self.spatial else distances(node, others)
        linked = d <= self.reach
        if self.path_test:
            in_reach = np.array(others[linked], order="C")
            linked[linked] = _test_each(self.path_test, node.copy(), in_reach)
        if self.radio_paths:
            self.radio_paths.check()
        return np.where(linked, d, math.inf)


def distances(these: np.ndarray, those: np.ndarray) -> np.ndarray:
    """The horizontal distances from one node to each of `those`, or between two tables' rows."""
    dx, dy = these[..., X] - those[:, X], these[..., Y] - those[:, Y]
    return np.sqrt(dx * dx + dy * dy)


def _distances_in_space(node: np.ndarray, others: np.ndarray) -> np.ndarray:
    dx, dy, dz = (node[axis] - others[:, axis] for axis in (X, Y, MAST))
    return np.sqrt(dx * dx + dy * dy + dz * dz)


@functools.cache
def _open_ground() -> Eye:
    return Eye.of(Ground(1, 1), None, None)


@compiled
def _test_each(test: PathTest, node: np.ndarray, others: np.ndarray) -> np.ndarray:
    passed = np.empty(len(others), np.bool_)
    for n, other in enumerate(others):
        passed[n] = test.passes((node[X], node[Y], node[MAST]), (other[X], other[Y], other[MAST]))
    return passed
