"""The one place where files are opened and text is decoded."""

import codecs
import logging
import re
import stat
from pathlib import Path

from wsnlab._errors import InputError
from wsnlab._limits import MAX_TEXT_BYTES

log = logging.getLogger("wsnlab")

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = [*(f"cp{page}" for page in range(1250, 1259)), "cp874", "cp932", "cp949", "cp950"]
_UNDECODED = re.compile("[\udc80-\udcff]")
_SAMPLE = 2**16


def read_bytes(path: Path, limit: int | None, count: int = -1) -> bytes:
    """A file's first `count` bytes, or all. A file larger than `limit` is refused unread."""
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError(f"{path} is a folder, not a file.")
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"{path} is not an ordinary file.")
        if limit is not None and status.st_size > limit:
            raise InputError(
                f"{path} is too large: {status.st_size / 2**20:,.1f} MiB, "
                f"and the limit is {limit / 2**20:,.0f} MiB."
            )
        with path.open("rb") as file:
            return file.read(count)
    except FileNotFoundError as error:
        raise InputError(f"{path} does not exist.") from error
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from error
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"{str(path)!r} is not a possible file name.") from error


def read_text(path: Path | str, encoding: str | None = None, limit: int = MAX_TEXT_BYTES) -> str:
    """A file's text, with no byte-order mark and with every line end as a line feed.

    Unicode is recognised by itself. `encoding` is for any other file; without it the code page is
    guessed, with a warning. Line numbers are those of the file.
    """
    return decoded(read_bytes(Path(path), limit), Path(path), encoding)


def decoded(data: bytes, path: Path, encoding: str | None = None) -> str:
    """Decode bytes that came from `path`, as `read_text` does."""
    try:
        text = _decode(data, encoding, path)
    except LookupError as error:
        raise InputError(
            f'{path}: {encoding!r} is not a known `encoding`. Give one such as "cp1252".'
        ) from error
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}, line {line}: this is not {encoding or error.encoding} text. "
            "Save it as UTF-8, or set `encoding`."
        ) from error
    if "\0" in text:
        raise InputError(f"{path} is not a text file.")
    text = text.lstrip("\ufeff").removesuffix("\x1a")
    return _without_fence(text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n"))


def _decode(data: bytes, encoding: str | None, path: Path) -> str:
    """Decode by a byte-order mark, else as Unicode, else by `encoding` or a guess."""
    if encoding is not None:
        "".encode(encoding)  # an unknown name is refused even where it would not be needed
    for mark, name in _MARKS:
        if data.startswith(mark):
            return data.decode(name)
    data = data.removeprefix(codecs.BOM_UTF8)
    sample = data[:_SAMPLE]
    if b"\0" in sample and encoding is None:
        even, odd = sample[::2].count(0), sample[1::2].count(0)
        if abs(even - odd) < len(sample) / 4:
            raise InputError(f"{path} is not a text file.")
        return data.decode("utf-16-le" if odd > even else "utf-16-be")
    if b"\0" not in sample:
        try:
            return data.decode("utf-8")
        except UnicodeDecodeError:
            pass
    return data.decode(encoding) if encoding else _guess(data, path)


def _guess(data: bytes, path: Path) -> str:
    """Decode bytes that are not Unicode by the likeliest code page, with a warning."""
    text = data.decode("utf-8", "surrogateescape")
    stray = len(_UNDECODED.findall(text[:_SAMPLE]))
    letters = sum(not letter.isascii() for letter in text[:_SAMPLE]) - stray
    if letters > stray:
        log.warning("%s: a few bytes are not UTF-8, and were read as cp1252.", path)
        return _UNDECODED.sub(
            lambda byte: byte[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace"),
            text,
        )
    page = "cp1252"
    # Lone accented letters are too little for a detector to go on; other scripts come in runs.
    if re.search(rb"[\x80-\xff]{3}|(?:[\x81-\x9f][\x40-\xfc]){2}", data):
        from charset_normalizer import from_bytes

        if best := from_bytes(data, cp_isolation=[*_CODE_PAGES, "gb18030"]).best():
            page = best.encoding
    log.warning(
        "%s is not UTF-8, and was read as %s. If that is wrong, set `encoding`.", path, page
    )
    return data.decode(page, "replace")


def _without_fence(text: str) -> str:
    """Blank the Markdown fence around text that was copied from a web page."""
    if (opening := re.match(r"\s*```\w* *\n", text)) and text.rstrip().endswith("\n```"):
        return "\n" * opening[0].count("\n") + text.rstrip()[opening.end() : -3]
    return text
