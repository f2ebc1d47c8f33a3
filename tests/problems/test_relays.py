"""`targets` with links: every plan against a plain check, beside its baseline, and bad input."""

import pytest
from cases import write_table
from contract import scenario_of, study_of
from plain_kinds import covers_through_links, movement

import wsnlab
from wsnlab.algorithms import find
from wsnlab.search import Budget
from wsnlab.studies import expand

FIELD = {"kind": "targets", "width": 100, "height": 80, "mobile": 40, "targets": 8, "radius": 5}
FIELD |= {"link": 14, "sink": [50, 40]}


@pytest.mark.parametrize("sinks", [[[50, 40]], [[0, 0], [100, 80]]], ids=str)
def test_every_plan_covers_through_links_and_ours_is_no_longer(sinks):
    scenario = scenario_of(FIELD | {"sink": sinks})
    for run in range(3):
        instance, scores = scenario.instance(1, run), {}
        start, targets = instance.scene.start, instance.scene.targets
        for name in "abc", "hungarian", "spanning-tree", "relay-search":
            outcome = find(name).search(instance, {}, Budget(300), run, run)
            assert covers_through_links(outcome.placement, targets, sinks, 5, 14), name
            assert outcome.score == pytest.approx(movement(start, outcome.placement))
            scores[name] = outcome.score
        assert scenario.kind.bound(instance).value <= min(scores.values())
        assert scores["relay-search"] <= scores["spanning-tree"] + 1e-6


def test_a_plan_that_covers_without_links_has_no_score(tmp_path):
    unlinked = {key: value for key, value in FIELD.items() if key not in ("link", "sink")}
    plan = wsnlab.place(study_of(unlinked), results=tmp_path, progress=False).files[0]
    with pytest.raises(wsnlab.InputError, match="path to a sink"):
        wsnlab.score(study_of(FIELD | {"link": 6}), plan)


def test_too_few_sensors_to_reach_a_target_are_refused(tmp_path):
    targets = write_table(tmp_path / "t.csv", "x y", [(99, 79)])
    with pytest.raises(wsnlab.InputError, match="target 1"):
        scenario_of(FIELD | {"targets": targets, "mobile": 3})


@pytest.mark.parametrize(
    ("changes", "algorithm", "message"),
    [
        ({"sink": None}, "abc", "sink: is missing"),
        ({"sink": [150, 40]}, "abc", "outside the field"),
        ({}, "exact", "knows no links"),
        ({"link": None, "sink": None}, "relay-search", "has no link"),
    ],
)
def test_what_cannot_be_done_is_refused(changes, algorithm, message):
    with pytest.raises(wsnlab.InputError, match=message):
        expand(study_of(FIELD | changes, algorithm))
