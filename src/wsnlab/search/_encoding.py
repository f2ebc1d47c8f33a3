"""How a problem's named variables lie in the flat vector that algorithms search.

Every *coordinate* of the vector is a real number from 0 to its `upper` end. `decode` turns
coordinates into the variables' *values*, which may be reals, integers, bits or a permutation.
"""

import functools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from wsnlab.search._variables import Real, Variable, type_of, values_of, widths_of

# The columns of `Encoding.table`.
TYPE, BEGIN, END = range(3)


@dataclass(frozen=True, eq=False)
class Encoding:
    """`indices` has, for each variable, where its values lie in the vector, in C order."""

    variables: Mapping[str, Variable]
    indices: Mapping[str, np.ndarray]

    @classmethod
    def in_sequence(cls, variables: Mapping[str, Variable]) -> Self:
        """The encoding in which each variable follows the one before."""
        indices, begin = {}, 0
        for name, variable in variables.items():
            indices[name] = np.arange(begin, begin + variable.size)
            begin += variable.size
        return cls(dict(variables), indices)

    @classmethod
    def of_sensors(cls, sensors: int, top: tuple[float, ...]) -> Self:
        """The encoding with a row for each sensor: x, y and perhaps a bearing.

        `top` has the upper end of each of these two or three coordinates.
        """
        rows = np.arange(sensors * len(top)).reshape(sensors, -1)
        variables: dict[str, Variable] = {"position": Real((sensors, 2), 0, top[:2])}
        indices = {"position": rows[:, :2].ravel()}
        if len(top) > 2:
            variables["bearing"], indices["bearing"] = Real(sensors, 0, top[2]), rows[:, 2]
        return cls(variables, indices)

    @functools.cached_property
    def dimension(self) -> int:
        """The length of the vector."""
        return sum(variable.size for variable in self.variables.values())

    @functools.cached_property
    def upper(self) -> np.ndarray:
        """The upper end of each coordinate. The lower is 0."""
        upper = np.empty(self.dimension)
        for name, variable in self.variables.items():
            upper[self.indices[name]] = widths_of(variable)
        return upper

    @functools.cached_property
    def table(self) -> np.ndarray:
        """For compiled code: a row of `TYPE`, `BEGIN` and `END` for each variable in sequence."""
        rows = [
            (type_of(self.variables[name]), indices[0], indices[-1] + 1)
            for name, indices in self.indices.items()
        ]
        return np.array(rows, np.int64)

    def decode(self, x: np.ndarray) -> dict[str, np.ndarray]:
        """The values that a vector stands for, by variable. It is clipped to its bounds first."""
        x = np.clip(x, 0, self.upper)
        return {
            name: values_of(variable, x[self.indices[name]])
            for name, variable in self.variables.items()
        }

    def joined(self, values: Mapping[str, np.ndarray]) -> np.ndarray:
        """The variables' values, not their coordinates, as one flat array of floats."""
        flat = np.empty(self.dimension)
        for name, indices in self.indices.items():
            flat[indices] = values[name].ravel()
        return flat

    def split(self, flat: np.ndarray) -> dict[str, np.ndarray]:
        """The inverse of `joined`, as new arrays."""
        return {
            name: flat.ravel()[self.indices[name]].astype(variable.dtype).reshape(variable.shape)
            for name, variable in self.variables.items()
        }
