"""The studies that ship with the package."""

from pathlib import Path


def bundled_studies() -> dict[str, Path]:
    """Their files by name. A wheel holds them inside the package, and a checkout at its root."""
    here = Path(__file__).parent
    folder = here / "bundled" if (here / "bundled").is_dir() else here.parents[2] / "studies"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}
