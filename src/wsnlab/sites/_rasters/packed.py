"""An elevation file in a zip archive, unpacked with its side files under names of ours."""

import logging
import shutil
import tempfile
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from wsnlab._errors import InputError
from wsnlab._limits import MAX_RASTER_BYTES
from wsnlab.sites._files import zip_archives
from wsnlab.sites._layers import Raster

log = logging.getLogger("wsnlab")

_MAIN = (".tif", ".tiff", ".asc", ".xyz")
_BESIDE = (".prj", ".tfw", ".tifw", ".tiffw", ".wld")


def read_packed(path: Path, read: Callable[[Path], Raster]) -> Raster | None:
    """Unpack an archive's one grid, and open it with `read`. An SRTM tile gives None."""
    with zip_archives.opened(path) as archive:
        members = zip_archives.members(archive)
        if any(name.suffix.lower() == ".hgt" for name in members):
            return None
        mains = [name for name in members if name.suffix.lower() in _MAIN]
        if len(mains) != 1:
            raise InputError(
                f"{path} is an archive, but not of one .hgt tile, TIFF, .asc or .xyz. Unpack it."
            )
        main, folded = mains[0], {str(name).casefold(): m for name, m in members.items()}
        kind, stem = main.suffix.lower(), str(main.with_suffix("")).casefold()
        endings = (kind, f"{kind}.aux.xml", f"{kind}.msk", *_BESIDE)
        wanted = {ending: folded[stem + ending] for ending in endings if stem + ending in folded}
        zip_archives.check_members(path, wanted.values(), MAX_RASTER_BYTES)

        def heights(down: slice, across: slice) -> np.ndarray:
            with _reworded(shown):
                return raster.heights(down, across)

        folder = Path(tempfile.mkdtemp())
        weakref.finalize(heights, shutil.rmtree, folder, ignore_errors=True)
        copy = folder / folder.name
        for ending, member in wanted.items():
            with archive.open(member) as packed, Path(f"{copy}{ending}").open("wb") as file:
                shutil.copyfileobj(packed, file)

    def shown(text: str) -> str:
        text = text.replace(str(copy), f"{path}/{main.with_suffix('')}")
        return text.replace(copy.name, main.stem)

    with _reworded(shown):
        raster = read(Path(f"{copy}{kind}"))
    form, basis = f"zipped {shown(raster.form)}", shown(raster.basis)
    vertical = shown(raster.vertical)
    return replace(raster, path=path, form=form, basis=basis, vertical=vertical, heights=heights)


@contextmanager
def _reworded(shown: Callable[[str], str]) -> Iterator[None]:
    """Have warnings and errors name the user's file, and not the copy."""

    def reword(record: logging.LogRecord) -> bool:
        record.msg, record.args = shown(record.getMessage()), ()
        return True

    log.addFilter(reword)
    try:
        yield
    except InputError as error:
        raise InputError(shown(str(error))) from error
    finally:
        log.removeFilter(reword)
