"""Papers cite the standard suite by its version, so nothing that decides a trial may change."""

import pytest

from wsnlab import Study
from wsnlab.studies import expand, key_of, spaces_of

# A hash of every trial's key. To change one, give both suites a new version and checksum, tune
# again with `make standard-tuned`, and add the new hashes here.
TRIALS = {
    ("standard", 1): "10c42d372105116218340888",
    ("standard-tuned", 1): "93e74e465bce4fc1602ad827",
    ("standard", 2): "d3ec6759efd431a2cc22becf",
    ("standard-tuned", 2): "2d1b664e34bb2f6a4bf2baa2",
    ("standard", 3): "ca1ba8fbe4a1a108ea9caf7f",
    ("standard-tuned", 3): "e7e25249170fdaba56f27a28",
    ("standard-wide", 1): "26eaec67ec2bbe35d5689a57",
}


@pytest.fixture(scope="module")
def plans():
    return {name: expand(Study.load(name)) for name in ("standard", "standard-tuned")}


def test_the_trials_are_those_of_the_version(plans):
    for name, plan in plans.items():
        suite = plan.study.suite
        assert suite.checksum == plan.checksum
        assert key_of([group.key for group in plan.groups]) == TRIALS[name, suite.version]


def test_the_two_differ_only_in_parameters_which_were_all_tuned_alike(plans):
    plain, tuned = plans.values()
    assert (plain.checksum, plain.absences) == (tuned.checksum, tuned.absences)
    assert [e.label for e in plain.entrants] == [e.label for e in tuned.entrants]
    assert all(e.parameters == e.algorithm.defaults for e in plain.entrants)
    assert not plain.study.suite.tuned
    assert tuned.study.tune.model_dump() == plain.study.tune.model_dump()
    effort = plain.study.tune.model_dump(include={"trials", "runs"})
    efforts = {label: e.model_dump() for label, e in tuned.study.suite.tuned.items()}
    assert efforts == {space.entrant.label: effort for space in spaces_of(plain)}


def test_the_wider_suite_is_its_version_and_was_tuned_alike():
    plan = expand(Study.load("standard-wide"))
    suite = plan.study.suite
    assert suite.checksum == plan.checksum
    assert key_of([group.key for group in plan.groups]) == TRIALS[suite.name, suite.version]
    tunable = {
        e.label for e in plan.entrants if any(p.tune for p in e.algorithm.parameters.values())
    }
    assert {label: (e.trials, e.runs) for label, e in suite.tuned.items()} == dict.fromkeys(
        tunable, (25, 2)
    )
