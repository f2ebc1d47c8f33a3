"""This checkout, and the files of another commit to measure beside it."""

import subprocess
from pathlib import Path

ROOT = Path(__file__).parents[1]


def checked_out(commit: str, folder: Path) -> Path:
    """Put that commit's files into a new folder."""
    folder.mkdir()
    archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
    subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
    return folder
