"""What `abc` pays for an objective, and for a user's sensing model, on the `ozturk-2011` field."""

import statistics
import timeit

import numba
import numpy as np

import wsnlab
from wsnlab.algorithms import find
from wsnlab.search import Budget
from wsnlab.studies import expand

FIELD = wsnlab.Study.load("ozturk-2011").to_dict()["problem"]
EVALUATIONS = 100_000


def cable(positions, scene):
    return np.sqrt(positions[:, 0] ** 2 + positions[:, 1] ** 2).sum()


compiled_cable = numba.njit(cable)
wsnlab.measure("plain", better="lower")(cable)
wsnlab.measure("compiled", better="lower")(compiled_cable)
wsnlab.sensing("fading", reach=1.5)(lambda d, radius: np.exp(-2 * (d / radius) ** 2))


@numba.njit
def repeat_compiled(positions, scene):
    total = 0.0
    for _ in range(EVALUATIONS):
        positions[0, 0] += 1e-9
        total += compiled_cable(positions, scene)
    return total


def repeat_plain(positions, scene):
    for _ in range(EVALUATIONS):
        cable(positions, scene)


def microseconds(**keys):
    """For an evaluation in the search, and for a call of the measure alone."""
    study = wsnlab.Study(problem=FIELD | keys, budget={"evaluations": 1}, algorithm={"name": "abc"})
    scenario, searches, alone = expand(study).scenarios[0], [], [0.0]
    for run in range(8):
        instance = scenario.instance(1, run)
        outcome = find("abc").search(instance, {}, Budget(EVALUATIONS), run, run)
        searches.append(outcome.seconds)
        for name in scenario.parts.measure_functions:
            loop = repeat_plain if name == "plain" else repeat_compiled
            arguments = outcome.placement, instance.surroundings
            alone.append(timeit.timeit(lambda: loop(*arguments), number=1))  # noqa: B023
    # The first of each compiles.
    return (1e6 / EVALUATIONS * statistics.median(s[1:] or s) for s in (searches, alone))


if __name__ == "__main__":
    print("| score | us an evaluation | the measure alone | beyond it |")
    for name, keys in {
        "coverage": {},
        "coverage under a user's model": {"model": "fading", "uncertainty": None},
        "coverage and movement": {"objective": {"coverage": 1, "movement": -1e-4}},
        "coverage and a compiled measure": {"objective": {"coverage": 1, "compiled": -1e-5}},
        "coverage and a plain measure": {"objective": {"coverage": 1, "plain": -1e-5}},
    }.items():
        search, alone = microseconds(**keys)
        print(f"| {name} | {search:.2f} | {alone:.2f} | {search - alone:.2f} |", flush=True)
