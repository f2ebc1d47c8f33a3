"""Seeded results are pinned, so that no change to a search goes by without a new revision.

After a deliberate change, raise the algorithm's `revision` (or `coverage.REVISION`), and pin the
new results with `PYTHONPATH=tests/support python tests/algorithms/test_golden.py`.
"""

import json
from pathlib import Path

import pytest
from samples import sample_instance

from wsnlab.algorithms import find, names
from wsnlab.coverage import REVISION
from wsnlab.problems import OwnKind, kinds_for
from wsnlab.search import Budget

FILE = Path(__file__).with_name("golden.json")
BUILT_IN = [name for name in names() if find(name).builtin]


def record(name):
    algorithm = find(name)
    found = {"revision": REVISION * 1000 + algorithm.revision}
    for kind in kinds_for(algorithm.needs):
        outcome = algorithm.search(sample_instance(kind, 0, algorithm.needs), {}, Budget(600), 1, 2)
        found |= {f"{kind} score": outcome.score, f"{kind} checksum": outcome.checksum}
    if not OwnKind.refusal(algorithm.needs):
        outcome = algorithm.search(OwnKind.sample_for(algorithm.needs), {}, Budget(600), 1, 2)
        found["own kind score"] = outcome.score
    return found


@pytest.mark.parametrize("name", BUILT_IN)
def test_the_search_is_as_pinned(name):
    assert record(name) == pytest.approx(json.loads(FILE.read_text())[name], rel=1e-9)


if __name__ == "__main__":
    FILE.write_text(json.dumps({name: record(name) for name in BUILT_IN}, indent=1) + "\n")
