"""The spellings of one value, as a file, the command line or a ROS parameter gives it."""

import array
import json
import re
import unicodedata
from collections.abc import Callable
from contextlib import suppress
from pathlib import PurePath
from typing import Any

import numpy as np

from drmpc_ros.config.schema import Key, Kind
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.errors import InputError, SizeError

MAX_NUMBERS = 10_000
MAX_CHARACTERS = 300_000
MAX_NAMES = 100
FLAGS = dict.fromkeys(("true", "yes", "y", "on"), True) | dict.fromkeys(
    ("false", "no", "n", "off"), False
)
NUMBER = re.compile(
    r"[+-]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?|\.?inf|infinity|\.?nan)", re.I | re.A
)
_NOTHING = ("", "~", "null", "Null", "NULL", "None", "[]")
_SEQUENCES = (list, tuple, array.array)
_ROW = re.compile(r"\[([^\[\]]*)\]")
_DECIMAL_COMMA = re.compile(r"(?<![^\s;])[+−-]?\d+,\d+(?:[eE][+-]?\d+)?(?![^\s;])")
# In text of these characters, float() accepts just what NUMBER does.
_PLAIN = re.compile(r"[0-9.eE+-]*")


def is_unset(value: object) -> bool:
    """Whether a value stands for "use the default".

    ROS hands YAML's null over as text: as it was written, or as None from `ros2 param load`.
    """
    if isinstance(value, str):
        return value.strip() in _NOTHING
    return value is None or (isinstance(value, _SEQUENCES) and not len(value))


def checked_value(value: object, name: str, key: Key) -> Any:
    """Return the value as its key's kind. Raises InputError if it is outside the key's range."""
    parsed = parse_value(value, name, key.kind)
    if key.within is not None:
        key.within.check(name, parsed)
    return parsed


def parse_value(value: object, key: str, kind: Kind) -> Any:
    """Return a bool, int, float, array, string or tuple of strings, as `kind` asks.

    Raises an InputError that names `key`, or a SizeError past MAX_CHARACTERS or MAX_NUMBERS.
    """
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, str):
        _refuse_large(key, len(value), MAX_CHARACTERS, "characters")
        value = _unquoted(value)
    return _PARSERS[kind](value, key)


def _flag(value: object, key: str) -> bool:
    word = {"0": "false", "1": "true"}.get(str(value), str(value).lower())
    if word not in FLAGS:
        raise InputError(f"{key} is {value!r:.60}, but should be true or false.")
    return FLAGS[word]


def _integer(value: object, key: str) -> int:
    # A float would round a large seed.
    if re.fullmatch(r"[+-]?\d{1,30}", str(value)):
        return int(str(value))
    number = _number(value, key)
    if not number.is_integer():
        raise InputError(f"{key} is {value!r:.60}, but should be a whole number.")
    return int(number)


def _number(value: object, key: str) -> float:
    entries = _array(value, key)
    if entries.size != 1:
        raise InputError(f"{key} is {value!r:.60}, but should be one number.")
    return float(entries.flat[0])


def _array(value: object, key: str) -> Array:
    given = _split_numbers(value, key) if isinstance(value, str) else value
    if not isinstance(given, _SEQUENCES):
        return np.array(_entry(given, key))
    nested = [isinstance(row, (*_SEQUENCES, np.ndarray)) for row in given[: MAX_NUMBERS + 1]]
    rows: Any = given if nested and all(nested) else [given]
    _refuse_large(key, sum(map(len, rows[: MAX_NUMBERS + 1])), MAX_NUMBERS, "numbers")
    if len(lengths := sorted(set(map(len, rows)))) > 1:
        raise InputError(
            f"{key} has rows of {lengths[0]} and of {lengths[-1]} numbers, but they should be "
            "equally long. Look for a missing entry."
        )
    entries = np.array([_entries(row, key) for row in rows])
    return entries if rows is given else entries[0]


def _split_numbers(text: str, key: str) -> object:
    if re.match(r"\[\s*\[", text) and text.endswith("]"):
        if _ROW.sub("", text[1:-1]).strip(", ;\t\n"):
            raise InputError(
                f"{key} is {text!r:.60}, but its brackets should pair up as in [[1, 2], [3, 4]]."
            )
        return [_cells(row) for row in _ROW.findall(text[1:-1])]
    bracketed = text[:1] + text[-1:] in ("[]", "()")
    rows = [row for row in re.split(r"[;\n]", text[1:-1] if bracketed else text) if row.strip()]
    if "," in text and "." not in text and _DECIMAL_COMMA.search(text):
        raise InputError(
            f"{key} is {text!r:.60}, where a comma could be a decimal mark or a separator. "
            "Write decimals with a point, as in 0.5, and lists in brackets, as in [0, 5]."
        )
    cells = [_cells(row) for row in rows]
    if len(cells) != 1:
        return cells
    return cells[0] if bracketed or len(cells[0]) != 1 else cells[0][0]


def _cells(row: str) -> list[str]:
    # Two commas in a row leave an empty cell, which is then reported.
    return [
        cell for part in row.strip().removesuffix(",").split(",") for cell in part.split() or [""]
    ]


def _entries(row: Any, key: str) -> list[float]:
    # Aliases can repeat a large matrix a hundred times, so plain digits skip the check per entry.
    with suppress(TypeError, ValueError):
        if _PLAIN.fullmatch("".join(row)):
            return list(map(float, row))
    return [_entry(entry, key) for entry in row]


def _entry(value: object, key: str) -> float:
    if isinstance(value, float):
        return value
    text = str(value).strip().replace("−", "-")
    if not NUMBER.fullmatch(text):
        raise InputError(
            f"{key} has {value!r:.60} where a number should be. "
            "Write numbers like 2, -0.5, 1e-3 or inf, without units."
        )
    return float(text.replace(".", "") if text[-1].isalpha() else text)


def _text(value: object, key: str) -> str:
    if isinstance(value, bool):
        raise InputError(
            f"{key} has {value} where text should be. ROS reads a bare y, n, yes, no, on or off "
            'as true or false: put it in quotes, as in "y".'
        )
    if not isinstance(value, str | int | float | PurePath) or "\0" in str(value):
        raise InputError(f"{key} has {value!r:.60}, but should be one piece of text.")
    return str(value).strip()


def _names(value: object, key: str) -> tuple[str, ...]:
    if isinstance(value, str):
        value = _split_names(value)
    entries = value if isinstance(value, _SEQUENCES) else [value]
    _refuse_large(key, len(entries), MAX_NAMES, "names")
    return tuple(unicodedata.normalize("NFC", _text(entry, key)) for entry in entries)


def _split_names(text: str) -> list[object]:
    if text.startswith("[") and text.endswith("]"):
        try:
            return json.loads(text)
        except (ValueError, RecursionError):
            text = text[1:-1]
    return [_unquoted(name) for name in text.split(",")]


def _unquoted(text: str) -> str:
    text = text.strip()
    quoted = len(text) > 1 and text[0] in "'\"" and text.find(text[0], 1) == len(text) - 1
    return text[1:-1].strip() if quoted else text


def _refuse_large(key: str, size: int, limit: int, what: str) -> None:
    if size > limit:
        raise SizeError(f"{key} is past the limit of {limit:,} {what} in one value. Shorten it.")


_PARSERS: dict[Kind, Callable[[object, str], Any]] = {
    "flag": _flag,
    "integer": _integer,
    "number": _number,
    "vector": _array,
    "matrix": _array,
    "text": _text,
    "path": _text,
    "names": _names,
}
