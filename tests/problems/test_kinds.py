"""Every built-in kind keeps the contract."""

import pytest
from contract import CHECKS

from wsnlab.problems import KINDS

EXAMPLES = {
    f"{name}-{number}": {"kind": name, **keys}
    for name, kind in KINDS.items()
    for number, keys in enumerate(kind.examples)
}


@pytest.mark.parametrize("keys", EXAMPLES.values(), ids=EXAMPLES)
@pytest.mark.parametrize("check", CHECKS, ids=lambda check: check.__name__)
def test_the_contract(check, keys, tmp_path):
    check(keys, tmp_path)
