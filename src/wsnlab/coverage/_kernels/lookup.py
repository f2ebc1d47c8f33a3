"""A kernel for choosing one of several options: a coordinate in [0, 1] indexes their costs."""

from wsnlab.coverage._native import Struct
from wsnlab.coverage._native.calls import Pointer
from wsnlab.coverage._native.struct import Floats


class Lookup(Struct):
    costs: Floats


def whole(k: Lookup, _: int, points: Pointer) -> float:
    return 1 / (1 + k.costs[min(int(points[0] * k.costs.size), k.costs.size - 1)])
