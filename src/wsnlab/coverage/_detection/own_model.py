"""A sensing model that a user has written, whose answers are checked at every call."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from wsnlab._errors import PluginError
from wsnlab.plugins import describe

# A stored study keeps samples of the model at so many distances, for so many radii.
_SKETCH_POINTS, _SKETCH_RADII = 513, 8


@dataclass(frozen=True, eq=False)
class OwnModel:
    """A user's sensing model.

    Attributes:
        title: How messages name it.
        function: Takes an array of distances and a sensor's radius, and gives the probabilities.
        reach: In radii. Further away the function is not asked, and the probability is 0.
    """

    title: str
    function: Callable[[np.ndarray, float], Any]
    reach: float

    def detection(self, distances: np.ndarray, radius: float) -> np.ndarray:
        """The probability of detection at each distance, for a sensor of that radius.

        It raises `PluginError` unless the user's function gives a probability for each distance.
        """
        p, near = np.zeros(distances.shape), distances <= self.reach * radius
        if near.any():
            p[near] = self._checked(distances[near], radius)
        return p

    def sketch(self, radii: Sequence[float]) -> dict[str, Any]:
        """Samples of the model at some of these radii, as plain data for `from_sketch`."""
        shares = np.linspace(0, 1, _SKETCH_RADII)
        chosen = sorted({radii[0], *np.quantile(radii, shares, method="nearest").tolist()})
        steps = np.linspace(0, self.reach, _SKETCH_POINTS)
        curves = [self.detection(steps * radius, radius).round(6).tolist() for radius in chosen]
        return {"reach": self.reach, "radii": chosen, "curves": curves}

    @classmethod
    def from_sketch(cls, sketch: Mapping[str, Any]) -> Self:
        """A model that interpolates a `sketch`, to draw maps without the user's code."""
        steps = np.linspace(0, sketch["reach"], _SKETCH_POINTS)
        radii, curves = np.array(sketch["radii"]), np.array(sketch["curves"])

        def interpolated(d: np.ndarray, radius: float) -> np.ndarray:
            return np.interp(d / radius, steps, curves[np.abs(radii - radius).argmin()])

        return cls("The stored sensing model", interpolated, sketch["reach"])

    def _checked(self, d: np.ndarray, radius: float) -> np.ndarray:
        try:
            with np.errstate(all="ignore"):
                p = np.asarray(self.function(d.copy(), radius))
        except (Exception, SystemExit) as error:
            cause = f"was given an array of distances, and raised {describe(error)}"
            raise PluginError(f"{self.title} {cause}") from error
        if p.dtype.kind not in "biuf":
            raise PluginError(f"{self.title} returned {p.ravel().tolist()[:1]!r:.60}, not numbers.")
        if p.shape != d.shape:
            got = f"the shape {p.shape}" if p.ndim else "one number"
            raise PluginError(f"{self.title} returned {got} for {d.size:,} distances.")
        if not (valid := (p >= 0) & (p <= 1)).all():
            at = valid.argmin()
            value = "NaN" if np.isnan(p[at]) else repr(p[at].item())
            raise PluginError(
                f"{self.title} returned {value} at d = {d[at]:.6g} m with radius = {radius:g} m, "
                "but a probability lies in [0, 1]."
            )
        return p
