"""The studies that ship with the package."""

from pathlib import Path

# Before a file's name in any study, this means the file of that name among the bundled studies.
BUNDLED = "bundled:"


def bundled_folder() -> Path:
    """The bundled studies' folder: in the package in a wheel, at the root of a checkout."""
    here = Path(__file__).parent
    return here / "bundled" if (here / "bundled").is_dir() else here.parents[2] / "studies"


def bundled_studies() -> dict[str, Path]:
    """The files of the bundled studies, by name."""
    return {path.stem: path for path in sorted(bundled_folder().glob("*.toml"))}
