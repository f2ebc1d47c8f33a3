"""The reference of the Python interface has every public name, with an example that runs."""

import doctest
import inspect
import re

import pytest
import python_page

PUBLIC = dict(python_page.public())


def test_every_public_name_has_an_example():
    assert {"wsnlab.problem", "Result.curves", "Problem.best", "Study.load"} <= PUBLIC.keys()
    assert [name for name, thing in PUBLIC.items() if ">>>" not in inspect.getdoc(thing)] == []


@pytest.mark.slow
def test_the_examples_run_as_printed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shared, *blocks = re.findall(r"```pycon\n(.*?)```", python_page.text(), re.DOTALL)
    parser, runner = doctest.DocTestParser(), doctest.DocTestRunner()
    runner.run(start := parser.get_doctest(shared, {"__name__": "x"}, "", "", 0), clear_globs=False)
    for block in blocks:
        names = start.globs | {"problem": start.globs["wsnlab"].problem(start.globs["study"])}
        runner.run(parser.get_doctest(block, names, block.split("\n")[0], "", 0))
    assert len(blocks) == len(PUBLIC) and not runner.failures
