from types import SimpleNamespace

import pytest


@pytest.fixture(autouse=True)
def no_report(monkeypatch):
    """A report takes seconds to draw. The tests of the commands, in other processes, have one."""

    def nothing(results, folder):
        return SimpleNamespace(path=folder / "report.html", figures=[], pictures={})

    monkeypatch.setattr("wsnlab.platform._session.write_report", nothing)
