"""`wsnlab calibrate`: fitting the log-distance law to a survey, and saying how far to trust it."""

import logging
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from wsnlab._errors import InputError
from wsnlab.analysis import draw_fit
from wsnlab.sites import Readings, SiteRequest, read_survey

_FEWEST_READINGS, _FOLDS = 5, 5
# A fit is doubted outside these exponents, above this deviation in dB, if it explains less than
# this share of the variance, or if it errs so many times as much on held-out readings.
_EXPONENTS, _WIDEST, _LEAST_EXPLAINED, _WORSE_HELD_OUT = (1.0, 6.5), 12.0, 0.1, 1.3
# Readings are taken to be cut off below if the fit expects, under the level that this share of them
# lie below, twice as many as there are and so many more.
_WEAKEST_SHARE, _MISSING_READINGS = 0.002, 7
_log = logging.getLogger("wsnlab")


class Line(NamedTuple):
    """A level of `at_one_metre` - 10 `exponent` log10(distance), in dBm."""

    at_one_metre: float
    exponent: float

    @classmethod
    def through(cls, distances: np.ndarray, levels: np.ndarray) -> Self:
        """The fit by least squares."""
        design = np.column_stack([np.ones(len(levels)), -10 * np.log10(distances)])
        return cls(*np.linalg.lstsq(design, levels)[0].tolist())

    def at(self, distances: np.ndarray) -> np.ndarray:
        return np.asarray(self.at_one_metre - 10 * self.exponent * np.log10(distances))


@dataclass(frozen=True, eq=False)
class Calibration:
    """A survey's readings, the line that fits them, and its errors in dB.

    Attributes:
        shadowing: The standard deviation of the residuals.
        held_out: The root mean square of the errors on readings that were left out of a fit.
        held_out_by: What was left out each time, in words.
    """

    readings: Readings
    line: Line
    shadowing: float
    held_out: float
    held_out_by: str

    def as_toml(self, power: float, frequency: float | None, sensitivity: float | None) -> str:
        """The table for a study. What a survey cannot tell is a comment, unless it is given."""
        distances = self.readings.distances
        lines = [
            f"# Fitted to {len(distances):,} readings, from {distances.min():,.4g} to "
            f"{distances.max():,.4g} m. The level at 1 m is {self.line.at_one_metre:.2f} dBm.",
            f"# The error on held-out readings is {self.held_out:.2f} dB, {self.held_out_by}.",
            "[problem.radio]",
            "# frequency = ...  # MHz" if frequency is None else f"frequency = {frequency:g}",
            f"power = {power:g}",
            "# sensitivity = ...  # dBm"
            if sensitivity is None
            else f"sensitivity = {sensitivity:g}",
            'model = "log-distance"',
            f"exponent = {self.line.exponent:.4f}",
            f"reference = {power - self.line.at_one_metre:.3f}",
            f"shadowing = {self.shadowing:.3f}",
        ]
        return "\n".join(lines)


def calibrate(survey: Path, sensors: Path | None, plot: Path) -> Calibration:
    """Fit a survey, draw the fit into `plot`, and warn of what is doubtful. Raises `InputError`."""
    readings = read_survey(survey, sensors, SiteRequest(), lambda *line: _log.info("%s: %s", *line))
    levels, distances = readings.levels, np.maximum(readings.distances, 1.0)
    if len(levels) < _FEWEST_READINGS or np.ptp(np.log10(distances)) < 0.01:
        raise InputError(
            f"{survey}: a fit takes at least {_FEWEST_READINGS} readings, at different distances "
            "beyond 1 m."
        )
    readings, line = readings._replace(distances=distances), Line.through(distances, levels)
    shadowing = float(np.std(levels - line.at(distances), ddof=2))
    found = Calibration(readings, line, shadowing, *_held_out_error(readings))
    for doubt in _doubts(found):
        _log.warning("%s: %s", survey, doubt)
    draw_fit(distances, levels, *line, shadowing, plot)
    return found


def _held_out_error(readings: Readings) -> tuple[float, str]:
    """The error by cross-validation, and how the readings were divided.

    Readings that follow each other are much alike, so they are left out together.
    """
    levels, distances, sensors = readings
    folds, how = np.arange(len(levels)) * _FOLDS // len(levels), "leaving out a fifth at a time"
    if sensors is not None and len(np.unique(sensors)) >= _FOLDS:
        folds, how = sensors % 50, "leaving out whole sensors"
    errors = np.empty(len(levels))
    for fold in np.unique(folds):
        out = folds == fold
        errors[out] = levels[out] - Line.through(distances[~out], levels[~out]).at(distances[out])
    return float(np.sqrt(np.mean(errors**2))), how


def _doubts(fit: Calibration) -> list[str]:
    levels = fit.readings.levels
    exponent, faults, doubts = fit.line.exponent, [], []
    if not _EXPONENTS[0] <= exponent <= _EXPONENTS[1]:
        faults.append(f"its exponent is {exponent:.2f}, where 1.2 to 5 is usual")
    if fit.shadowing > _WIDEST:
        faults.append(f"the readings scatter by {fit.shadowing:.1f} dB")
    if fit.shadowing**2 > (1 - _LEAST_EXPLAINED) * levels.var(ddof=1):
        faults.append("distance explains under a tenth of their variance")
    if fit.held_out > max(_WORSE_HELD_OUT * fit.shadowing, 1.0):
        faults.append(f"it errs by {fit.held_out:.1f} dB on held-out readings")
    if faults:
        doubts.append(f"the fit is poor: {', and '.join(faults)}.")
    if fit.shadowing > 0.5 and (_is_cut_off(fit) or exponent < _EXPONENTS[0]):
        doubts.append(
            f"it looks like a survey of received packets alone, which lacks the levels under about "
            f"{levels.min():.0f} dBm. The fit is then too flat, and overrates the range. Keep to "
            "distances at which nearly every packet arrives."
        )
    return doubts


def _is_cut_off(fit: Calibration) -> bool:
    """Whether the survey lacks many weak readings that its own fit expects."""
    from scipy.special import ndtr

    levels, distances, _ = fit.readings
    weakest = np.quantile(levels, _WEAKEST_SHARE) - 0.5  # levels are often rounded to whole dB
    expected = ndtr((weakest - fit.line.at(distances)) / fit.shadowing).sum()
    return bool(expected > 2 * (levels < weakest).sum() + _MISSING_READINGS)
