"""Results with chosen scores, read back from a real store."""

import itertools
from contextlib import ExitStack

import numpy as np
import pytest

from wsnlab.analysis import Candidate, Finalist, Importance, Tuning, write_report
from wsnlab.platform._store import Store, read_results
from wsnlab.search import Bound, Curve
from wsnlab.studies import Study, Trial, expand

PROBLEMS = {
    "area": {"width": 30, "height": 20, "static": 4, "mobile": 3, "radius": 4},
    "terrain": {"width": 30, "height": 20, "mobile": 3, "radius": 8, "roughness": 0.5},
    "targets": {"width": 30, "height": 20, "targets": 3, "mobile": 3, "radius": 2},
}
AWKWARD = ["<b>x</b>", "=1+1", "a_b & 50%", "$x", "../x", "_$\\frac$ [é中]"]


def trial_of(group, run, score, notes):
    """A score of NaN makes a failed trial. On targets, the first candidate is no valid plan."""
    if np.isnan(score):
        return Trial(run, error="no plan found")
    marks, seconds = np.array([1, 10, 100]), np.array([1e-4, 1e-3, 1e-2])
    if group.scenario.problem.kind == "targets":
        placement = group.scenario.instance(group.seed, run).scene.targets
        best, extra = np.array([np.nan, score + 1, score]), {"stages": np.empty((0, 3, 2))}
    else:
        placement = np.random.default_rng(run).uniform(1, 19, (3, 2))
        best = score - np.array([0.2, 0.1, 0])
        extra = {"stages": np.array([placement] * 2), "initial": 0.25, "fine_score": score}
        extra["true_score"] = (
            score if getattr(group.scenario.kind, "has_true_score", False) else np.nan
        )
    curve = Curve(marks, best, best - 0.05, seconds)
    keys = {"score": score, "evaluations": 100, "seconds": 0.01, "notes": notes}
    return Trial(run, placement=placement, curve=curve, **keys, **extra)


@pytest.fixture(scope="session")
def results_of(tmp_path_factory):
    """`scores` has each label's score in each run, or such a row for each scenario."""
    with ExitStack() as stores:

        def build(scores, kind="area", *, problem=(), bounds=(), notes=(), tunings=(), **keys):
            rows = {label: np.array(values, float, ndmin=2) for label, values in scores.items()}
            algorithms = [
                {"name": "abc", "label": label, "limit": limit}
                for label, limit in zip(scores, itertools.count(10))
            ]
            study = Study(
                runs=next(iter(rows.values())).shape[1],
                problem={"kind": kind, **PROBLEMS[kind], **dict(problem)},
                **{"algorithm": algorithms, "budget": {"evaluations": 100}, **keys},
            )
            plan = expand(study, bound=bool(bounds))
            store = stores.enter_context(Store(tmp_path_factory.mktemp("store"), create=True))
            for group in plan.groups:
                label = group.entrant.label
                row = rows[label][plan.scenarios.index(group.scenario) % len(rows[label])]
                noted = dict(notes).get(label, [{}] * len(row))
                trials = [trial_of(group, run, x, noted[run]) for run, x in enumerate(row)]
                store.save_trials(group.key, trials, {"python": "3"})
                known = {run: Bound(*bound) for run, bound in enumerate(bounds)}
                store.save_bounds(group.scenario.key, study.seed, known)
            store.save_tunings(tunings)
            return read_results(store, plan)

        yield build


@pytest.fixture(scope="session")
def noise():
    """Twenty scores between 0.5 and 0.6."""
    return np.random.default_rng(1).uniform(0.5, 0.6, 20)


@pytest.fixture(scope="session")
def tuning():
    candidates = [
        Candidate(0, {"limit": 10, "$kind": "$a"}, 4, False, 0.5, 0.0),
        Candidate(1, {"limit": 100, "$kind": "b"}, 2, True, 0.4, -0.1),
        Candidate(2, {"limit": 30, "$kind": "b"}, 4, False, 0.6, 0.1),
        Candidate(3, {"limit": 50, "$kind": "b"}, 1, True, None, None),
    ]
    return Tuning(
        label="=1+1",
        groups=[],
        candidates=candidates,
        winner=2,
        logarithmic=["limit"],
        default=[0.5, 0.7],
        tuned=[0.6, 0.8],
        p_value=0.5,
        verdict="no gain",
        finalists=[Finalist(0, 4, 0.5, 0.0, None, 0.0), Finalist(2, 4, 0.55, 0.05, None, 0.0)],
        importance=[Importance("limit", [0.5, 0.75]), Importance("$kind", [np.nan, np.nan])],
        edges={"limit": [30, 100]},
    )


@pytest.fixture(scope="session")
def awkward(results_of, noise, tuning):
    """A study with every kind of table, in which all of the user's text is hard to print."""
    published = {
        "citation": "<script>alert(1)</script>",
        "figure": {"algorithm": "$x", "mean": 0.58},
        "claim": {"text": "<i>claim</i>", "rule": "beats", "algorithms": "../x"},
    }
    scores = {label: noise + 0.01 * index for index, label in enumerate(AWKWARD)}
    scenario = {"name": "<u>../$s"}
    return results_of(scores, name="<b>$", scenario=scenario, published=published, tunings=[tuning])


@pytest.fixture(scope="session")
def awkward_report(awkward, tmp_path_factory):
    return write_report(awkward, tmp_path_factory.mktemp("report") / "study")
