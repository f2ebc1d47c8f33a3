"""The pages of the manual, and running the examples on one as a reader would."""

import os
import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
# This page's examples need a cluster, so the tests of the cluster run them.
CLUSTER_TUTORIAL = ROOT / "docs/tutorials/first-cluster.md"
INTERPRETERS = {"sh": ["sh", "-ec"], "python": [sys.executable, "-c"]}
_FENCE = re.compile(r"^```(\w+)(?: file=(\S+))?\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def blocks(page):
    """Each fenced block: its language, the name of the file that it is, if any, and its text."""
    return _FENCE.findall(page.read_text(encoding="utf-8"))


def prose(page):
    return _FENCE.sub("", page.read_text(encoding="utf-8"))


def run_examples(page, folder, variables=None):
    """Write the page's files and run its commands, with any further environment variables."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for language, name, text in blocks(page):
        if name:
            (folder / name).write_text(text, encoding="utf-8")
        elif language in INTERPRETERS:
            done = subprocess.run(
                [*INTERPRETERS[language], text],
                cwd=folder,
                env=os.environ | (variables or {}) | {"PATH": path},
                capture_output=True,
                text=True,
            )
            assert done.returncode == 0, f"{text}\n{done.stderr}"
