import pytest

from wsnlab._errors import InputError
from wsnlab._limits import MAX_TEXT_BYTES
from wsnlab.sites import read_text

TEXT = "name,x,y\nCafé Süd,1,2\n"


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends_give_the_same_text(write, encoding, line_end):
    assert read_text(write(TEXT.replace("\n", line_end).encode(encoding))) == TEXT


def test_a_guessed_code_page_is_told_and_encoding_settles_it(write, caplog):
    path = write("Ворота,1,2".encode("koi8-r"))
    assert read_text(path, "koi8-r") == "Ворота,1,2"
    assert not caplog.text
    read_text(path)
    assert "set `encoding`" in caplog.text


def test_one_stray_byte_leaves_the_rest_as_utf8(write):
    assert read_text(write("Süd Öst ".encode() + b"caf\xe9")) == "Süd Öst café"


@pytest.mark.parametrize(
    ("content", "encoding", "message"),
    [
        (b"x", "klingon", "not a known `encoding`"),
        (b"x\n\xff", "ascii", "line 2"),
        (b"\x89PNG\0\0\0\0abcd", None, "not a text file"),
    ],
)
def test_undecodable_files_are_refused(write, content, encoding, message):
    with pytest.raises(InputError, match=message):
        read_text(write(content), encoding)


def test_missing_files_folders_and_large_files_are_refused(tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        read_text(tmp_path / "absent")
    with pytest.raises(InputError, match="is a folder"):
        read_text(tmp_path)
    with (tmp_path / "large").open("wb") as file:
        file.truncate(MAX_TEXT_BYTES + 1)
    with pytest.raises(InputError, match="limit is 32 MiB"):
        read_text(tmp_path / "large")
