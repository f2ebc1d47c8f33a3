"""Timing small samples of the tracing on a site, from which `place` forecasts the whole."""

import time

import numpy as np

from wsnlab.coverage._deployment import Deployment
from wsnlab.coverage._ground import Ground
from wsnlab.coverage._mobile_sensors import as_sensors
from wsnlab.coverage._sight import Viewsheds

_SAMPLED_SENSORS, _SAMPLED_ROWS, _SAMPLED_VIEWSHEDS = 24, 6, 16
# A sensor on high ground takes the highest of so many random cells.
_DRAWS_FOR_HIGH_GROUND = 16
# A sample ends early once it has taken this long.
_SAMPLING_SECONDS = 0.3


def exact_tracing_seconds(deployment: Deployment, radius: float) -> float:
    """How long the exact scorer takes for one sensor of that radius, on a deployment's grid.

    It times a few rows of each of a few sensors. Searches prefer high ground, whose sight lines run
    further, so half of the sensors are there.
    """
    ground, scorer, rng = deployment.ground, deployment.exact, np.random.default_rng(0)
    rows, columns = ground.shape
    reach = int(deployment.detector.reach(radius) / ground.cell)
    one_row = np.ones((1, deployment.points.shape[1]))

    def seconds_for(sensors: np.ndarray, row: int) -> float:
        began = time.thread_time()
        scorer.multiply(one_row, sensors, row)
        return time.thread_time() - began

    seconds_for(deployment.static[:0], 0)  # so that no compiling is counted
    draws = rng.choice(np.flatnonzero(ground.counts), (_SAMPLED_SENSORS, _DRAWS_FOR_HIGH_GROUND))
    if deployment.relief:
        highest = deployment.relief.elevation.flat[draws].argmax(axis=1)
        draws[::2, 0] = draws[np.arange(len(draws)), highest][::2]
    seconds, until = [], time.thread_time() + _SAMPLING_SECONDS
    for cell in draws[:, 0].tolist():
        row, column = divmod(cell, columns)
        centre = (np.array([[column, row]]) + 0.5) * ground.cell
        sensor = as_sensors(centre, radius, deployment.mobile_sensors.traits[0, 1])
        south, north = max(0, row - reach), min(rows, row + reach + 1)
        shares = (np.arange(_SAMPLED_ROWS) + rng.random()) / _SAMPLED_ROWS
        # A row that is out of reach takes the overhead of a call alone.
        overhead = min(seconds_for(sensor, north + reach + 2) for _ in range(2))
        per_row = np.mean([seconds_for(sensor, int(south + s * (north - south))) for s in shares])
        seconds.append((per_row - overhead) * (north - south))
        if time.thread_time() > until:
            break
    return max(float(np.mean(seconds)), 0.0)


def viewshed_tracing_seconds(views: Viewsheds, ground: Ground) -> float:
    """The mean time that a cache takes to give the viewsheds of a few random cells."""
    seconds, until = [], time.thread_time() + _SAMPLING_SECONDS
    cells = np.random.default_rng(0).choice(np.flatnonzero(ground.counts), _SAMPLED_VIEWSHEDS)
    for cell in dict.fromkeys(cells.tolist()):
        before = views.seconds[0]
        views.seen_from(*divmod(cell, views.columns))
        seconds.append(views.seconds[0] - before)
        if time.thread_time() > until:
            break
    return float(np.mean(seconds))
