"""`place` searches from several seeds, and with a time limit goes on while that gains."""

import os

import numpy as np
import pytest

import wsnlab
from wsnlab.planning import _search, _seeds, account_of
from wsnlab.plugins import _registry

pytestmark = pytest.mark.usefixtures("no_picture")

FIELD = {"width": 40, "height": 30, "radius": 5, "mobile": 16}
HILLS = FIELD | {"kind": "terrain", "roughness": 0.4}
BRIEF = {"evaluations": 600}


@pytest.fixture(autouse=True)
def forget_the_plugin():
    yield
    _registry._registered.pop(("algorithm", "mine"), None)


@pytest.fixture
def rounds(monkeypatch):
    """The seeds, the effort and the score of each round that is searched."""
    seen, search = [], _search.Searcher.search

    def recorded(searcher, seeds, sensors=None, share=1.0, fallback=None, effort=1, refine=None):
        found = search(searcher, seeds, sensors, share, fallback, effort, refine)
        seen.append((list(seeds), effort, found and found.score))
        return found

    monkeypatch.setattr(_search.Searcher, "search", recorded)
    return seen


@pytest.fixture
def place(tmp_path):
    def placed(problem, budget=BRIEF, algorithm=(), **keywords):
        study = {"problem": problem, "algorithm": list(algorithm)}
        study |= {"budget": budget} if budget else {}
        return wsnlab.place(study, results=tmp_path, progress=False, **keywords)

    return placed


@pytest.mark.parametrize("problem", [FIELD, HILLS], ids=["area", "terrain"])
def test_the_result_does_not_depend_on_the_workers(problem, place, rounds):
    alone, together = (place(problem, workers=workers) for workers in (0, 3))
    assert alone.sensors.equals(together.sensors) and account_of(alone) == account_of(together)
    assert rounds[0] == rounds[1] and len(rounds[0][0]) > 2


def test_further_seeds_never_lose_and_sometimes_gain(place, monkeypatch):
    several = [place(FIELD, seed=seed).true_score for seed in range(2)]
    monkeypatch.setattr(_seeds, "LONG_SECONDS", 0.0)
    single = [place(FIELD, seed=seed).true_score for seed in range(2)]
    assert min(np.subtract(several, single)) >= 0 and several != single


def test_the_first_seed_is_that_of_a_studys_first_run(place, tmp_path, monkeypatch):
    monkeypatch.setattr(_seeds, "LONG_SECONDS", 0.0)
    study = {"problem": FIELD, "budget": BRIEF, "algorithm": ["abc"]}
    trial = wsnlab.run(study, results=tmp_path, runs=1, workers=0, tracking=False, progress=False)
    assert place(FIELD, algorithm=["abc"]).score == trial.runs.score[0]


@pytest.mark.slow
def test_mixed_radii_reach_what_a_descent_with_restarts_does(tmp_path):
    assert wsnlab.place("mixed-radii", results=tmp_path, progress=False).true_score >= 0.98169


@pytest.mark.parametrize("workers", [1, 2])
def test_a_time_limit_is_used_until_the_rounds_stop_gaining(workers, place, rounds):
    free = place(FIELD)
    usual = rounds.pop()[0]
    limited = place(FIELD, time_limit=1e6, workers=workers)
    seeds = [seed for each, *_ in rounds for seed in each]
    assert seeds == list(range(len(seeds))) and len(seeds) > len(usual)
    scores = [score for *_, score in rounds]
    assert limited.true_score == pytest.approx(max(scores)) and limited.true_score > free.true_score
    assert max(scores[-_seeds.IDLE_ROUNDS :]) <= max(scores[: -_seeds.IDLE_ROUNDS]) + 1e-6
    assert "stopped" not in account_of(limited)


def test_later_rounds_have_larger_budgets(place, tmp_path):
    @wsnlab.algorithm("mine")
    def mine(problem, rng):
        with (tmp_path / "budgets").open("a") as file:
            print(problem.budget, file=file)
        problem.evaluate(problem.lower)

    place(FIELD, None, ["mine"], time_limit=1e6, workers=1)
    assert np.loadtxt(tmp_path / "budgets").tolist() == [50_000, 100_000, 200_000, 400_000]


def test_a_perfect_result_ends_the_rounds(place, rounds):
    assert place(FIELD | {"radius": 12}, time_limit=1e6).true_score == 1
    assert len(rounds) == 1


def test_a_proof_ends_the_rounds(place, rounds, tmp_path):
    (tmp_path / "poles.csv").write_text("x,y\n5,5\n8,6\n20,20\n30,9\n")
    placed = place(FIELD | {"mobile": 2, "candidates": tmp_path / "poles.csv"}, time_limit=1e6)
    assert "proven best" in account_of(placed) and len(rounds) == 1


def test_ctrl_c_in_a_later_round_keeps_the_earlier_best(place, rounds, monkeypatch, ctrl_c):
    round_size = _seeds._round_size

    def pressing(*given):
        if rounds:
            ctrl_c()
        return round_size(*given)

    monkeypatch.setattr(_seeds, "_round_size", pressing)
    with pytest.raises(KeyboardInterrupt) as caught:
        place(FIELD, time_limit=1e6, workers=2)
    assert caught.value.placement.true_score == rounds[0][2]
    assert "Ctrl-C stopped the search after it had tried 2 seeds" in account_of(
        caught.value.placement
    )


def test_a_further_seed_that_dies_is_only_a_warning(place, tmp_path, warnings):
    @wsnlab.algorithm("mine")
    def mine(problem, rng):
        if (tmp_path / "once").exists():
            os._exit(3)
        (tmp_path / "once").touch()
        problem.evaluate(problem.starts(1)[0])

    assert place(FIELD, algorithm=["mine"], time_limit=1e6, workers=1).score > 0
    (warning,) = warnings()
    assert "further seed failed" in warning and "exited with status 3" in warning


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"workers": -1}, "0 or more"),
        ({"workers": "two"}, "whole number"),
        ({"workers": 0, "address": "127.0.0.1:1"}, "cannot go with an address"),
    ],
)
def test_bad_workers_are_refused(keywords, cause, place):
    with pytest.raises(wsnlab.InputError, match=cause):
        place(FIELD, **keywords)
