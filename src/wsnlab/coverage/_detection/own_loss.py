"""A model of propagation that a user has written, whose answers are checked at every call."""

import math
import numbers
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from wsnlab._errors import PluginError
from wsnlab.plugins import describe


@dataclass(frozen=True, eq=False)
class OwnLoss:
    """A user's `function(profile, distance, mast, target_height, frequency)`, under its `title`."""

    title: str
    function: Callable[[np.ndarray, float, float, float, float], Any]

    def loss(
        self, profile: np.ndarray, distance: float, mast: float, target: float, frequency: float
    ) -> float:
        """The loss of one path in dB. Raises `PluginError` unless that is a number from 0 on."""
        path = f"on a path of {distance:,.6g} m with {len(profile)} heights"
        try:
            with np.errstate(all="ignore"):
                loss = self.function(profile.copy(), distance, mast, target, frequency)
        except (Exception, SystemExit) as error:
            raise PluginError(f"{self.title} raised {describe(error)} That was {path}.") from error
        if isinstance(loss, np.ndarray) and loss.size == 1:
            loss = loss.item()
        if not isinstance(loss, numbers.Real) or math.isnan(loss) or float(loss) < 0:
            cause = "but a loss is a number of dB from 0 on, or infinity"
            raise PluginError(f"{self.title} returned {loss!r:.60} {path}, {cause}.")
        return float(loss)
