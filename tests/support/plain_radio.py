"""A slow link budget, written from docs/reference/radio.md and sharing no code with the product.

A case is as for `plain`. With walls, it also has their `wall_losses`.
"""

import math
from fractions import Fraction
from statistics import NormalDist

import shapely

EARTH = 6_371_000


def by_distance(radio, d, heights):
    f, model = radio["frequency"], radio.get("model", "log-distance")
    if model == "log-distance":
        reference = radio.get("reference", 20 * math.log10(4 * math.pi * f / 299.8))
        return reference + 10 * radio.get("exponent", 2) * math.log10(d)
    log_f, base, mobile = math.log10(f), math.log10(max(*heights, 1)), min(heights)
    urban = 69.55 + 26.16 * log_f - 13.82 * base + (44.9 - 6.55 * base) * math.log10(d / 1000)
    urban -= (1.1 * log_f - 0.7) * mobile - (1.56 * log_f - 0.8)
    if model == "hata-suburban":
        return urban - 2 * math.log10(f / 28) ** 2 - 5.4
    if model == "hata-open":
        return urban - 4.78 * log_f**2 + 18.33 * log_f - 40.94
    return urban


def profile(ground, one, other):
    """The heights from one cell to another, both included."""
    n, found = max(abs(other[0] - one[0]), abs(other[1] - one[1]), 1), []
    for k in range(n + 1):
        row, column = (one[a] + Fraction((other[a] - one[a]) * k, n) for a in (0, 1))
        before = ground[math.floor(row), math.floor(column)]
        after = ground[math.ceil(row), math.ceil(column)]
        found.append(before + (after - before) * float(row % 1 + column % 1))
    return found


def bullington(heights, length, masts, frequency, curvature):
    n, wavelength = len(heights) - 1, 299.8 / frequency
    low, high, points = heights[0] + masts[0], heights[-1] + masts[1], []
    for k in range(1, n):
        s = length * k / n
        bulge = s * (length - s) * curvature / (2 * EARTH)
        points.append((s, heights[k] + bulge - (low + (high - low) * k / n)))
    if not points:
        return 0.0
    if all(h < 0 for _, h in points):
        nu = max(h * math.sqrt(2 * length / (wavelength * s * (length - s))) for s, h in points)
    else:
        slopes = max(h / s for s, h in points) * max(h / (length - s) for s, h in points)
        nu = math.sqrt(2 * length * slopes / wavelength)
    j = 6.9 + 20 * math.log10(math.sqrt((nu - 0.1) ** 2 + 1) + nu - 0.1) if nu > -0.78 else 0.0
    return j + (1 - math.exp(-j / 6)) * (10 + 0.02 * length / 1000)


def through_walls(case, one, other, free_ends):
    """A wall within 1 cm of one of the `free_ends` costs nothing."""
    if "walls" not in case or one == other:
        return 0.0
    path, joints = shapely.LineString([one, other]), {}
    for wall, loss in zip(case["walls"], case["wall_losses"], strict=True):
        met = shapely.get_coordinates(path.intersection(shapely.LineString(wall.reshape(2, 2))))
        met = [p for p in met if min(math.dist(p, end) for end in free_ends) > 0.01]
        if met:
            along = round(min(math.dist(one, point) for point in met), 6)
            joints[along] = max(joints.get(along, 0.0), loss)
    return sum(joints.values())


def margin(case, radio, ends, heights, cells, free_ends):
    """Of the path between two `ends`, at those `heights`, which on terrain are in those `cells`."""
    keys = case["keys"]
    loss = by_distance(radio, max(math.dist(*ends), 1), heights)
    loss += through_walls(case, *ends, free_ends)
    if cells:
        length, ground = math.dist(*cells) * keys.get("cell", 1), profile(case["heights"], *cells)
        curvature = 0.85714 if keys.get("curvature") is True else keys.get("curvature", 0.75)
        loss += bullington(ground, length, heights, radio["frequency"], curvature)
    allowance = NormalDist().inv_cdf(radio.get("reliability", 0.9)) * radio.get("shadowing", 0)
    return radio["power"] - radio["sensitivity"] - loss - allowance
