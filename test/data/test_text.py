import pytest

from drmpc_ros.data.text import read_text
from drmpc_ros.model.errors import InputError, SizeError

TEXT = "température €\n1,2\n"


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_every_encoding_gives_the_same_text(tmp_path, encoding, newline):
    path = tmp_path / "file"
    path.write_bytes(TEXT.replace("\n", newline).encode(encoding))
    assert read_text(path, "key", 1000) == TEXT


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"PK\x03\x04\x14\x00\x06\x00", "Export the sheet"),
        (bytes(range(256)), "binary"),
        (bytes(100), "binary"),
        (TEXT.encode("utf-16")[:-1], "damaged"),
    ],
)
def test_binary_is_refused(tmp_path, data, words):
    (tmp_path / "file").write_bytes(data)
    with pytest.raises(InputError, match=f"my.key: .*{words}"):
        read_text(tmp_path / "file", "my.key", 1000)


@pytest.mark.parametrize(
    ("name", "words"), [("absent", "does not exist"), ("", "directory"), ("a\0b", "cannot be read")]
)
def test_a_bad_path_is_explained(tmp_path, name, words):
    with pytest.raises(InputError, match=f"my.key: .*{words}"):
        read_text(tmp_path / name, "my.key", 1000)


def test_the_limit_is_exact(tmp_path):
    (tmp_path / "file").write_text("1234")
    assert read_text(tmp_path / "file", "key", 4) == "1234"
    with pytest.raises(SizeError, match="limit of 3 bytes"):
        read_text(tmp_path / "file", "key", 3)
