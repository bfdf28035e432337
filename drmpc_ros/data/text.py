"""Users' files as text, whichever editor or spreadsheet saved them."""

import codecs
from pathlib import Path

from drmpc_ros.model.errors import InputError, SizeError

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
    ((codecs.BOM_UTF8,), "utf-8"),
)
_SNIFF = 4096
_CONTROLS = frozenset(map(chr, range(32))) - frozenset("\t\n\v\f\r\x1a\x1b")


def read_text(path: Path, key: str, max_bytes: int) -> str:
    """Return the file's text, with newlines as LF and without a byte-order mark.

    The encoding is UTF-8, UTF-16 with or without a mark, marked UTF-32, or else Windows-1252.
    Raises an InputError that names `key` if the file cannot be read or is not text, and a
    SizeError if it has more than `max_bytes`.
    """
    data = _read_bytes(path, key, max_bytes)
    text = _decode(data)
    if text is None or "\0" in text or not _CONTROLS.isdisjoint(text[:_SNIFF]):
        fix = "Export the sheet as CSV." if data.startswith(b"PK") else "Save it as UTF-8 text."
        raise InputError(f"{key}: {path} is binary or damaged, but a text file was expected. {fix}")
    # Marks also turn up inside files that were joined, and DOS tools end a file with Ctrl-Z.
    text = text.replace("\ufeff", "").removesuffix("\x1a")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _read_bytes(path: Path, key: str, max_bytes: int) -> bytes:
    try:
        if path.is_dir():
            raise InputError(f"{key}: {path} is a directory. Name a file inside it.")
        if path.stat().st_size <= max_bytes:
            with path.open("rb") as file:
                data = file.read(max_bytes + 1)  # A pipe has no size until it is read.
            if len(data) <= max_bytes:
                return data
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"{key}: {path} does not exist. Check the path.") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(
            f"{key}: {path} cannot be read ({reason}). Check the path and its permissions."
        ) from None
    raise SizeError(
        f"{key}: {path} is larger than the limit of {max_bytes:,} bytes. "
        "Check that it is the right file, or shorten it."
    )


def _decode(data: bytes) -> str | None:
    for encoding in _encodings(data[:_SNIFF]):
        try:
            return data.decode(encoding)
        except UnicodeDecodeError:
            continue
    return None


def _encodings(start: bytes) -> tuple[str, ...]:
    for marks, encoding in _MARKS:
        if start.startswith(marks):
            return (encoding,)
    # In UTF-16, every other byte of mostly Latin text is zero.
    even = start[::2].count(0)
    odd = start[1::2].count(0)
    if max(even, odd) > len(start) / 4:
        return ("utf-16-be" if even > odd else "utf-16-le",)
    return ("utf-8", "cp1252", "latin-1")  # Five bytes have no meaning in cp1252.
