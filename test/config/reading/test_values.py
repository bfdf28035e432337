import array
import math

import numpy as np
import pytest

from drmpc_ros.config.reading.values import MAX_CHARACTERS, MAX_NUMBERS, parse_value
from drmpc_ros.model.errors import InputError, SizeError

SQUARE = [[0.9, 0.2], [0.0, -0.8]]


@pytest.mark.parametrize(
    ("given", "kind", "expected"),
    [
        ("[[0.9, 0.2], [0, -0.8]]", "matrix", SQUARE),
        ("0.9 0.2; 0 -0.8", "matrix", SQUARE),
        ("[.9, 2e-1; 0, −0.8;]", "matrix", SQUARE),
        ("[[ 0.9  0.2]\n [ 0.  -0.8]]", "matrix", SQUARE),
        ("0.9 0.2\n0 -0.8\n", "matrix", SQUARE),
        (np.array(SQUARE), "matrix", SQUARE),
        (array.array("q", [1, 2]), "vector", [1.0, 2.0]),
        (("1e-3", 2), "vector", [0.001, 2.0]),
        ("1.75,2", "vector", [1.75, 2.0]),
        ("[1,2]", "vector", [1.0, 2.0]),
        ("[1]", "vector", [1.0]),
        ("1", "vector", 1.0),
        ("[-.inf, inf]", "vector", [-math.inf, math.inf]),
        ("1e-3", "number", 0.001),
        (8.0, "integer", 8),
        (str(2**62 + 1), "integer", 2**62 + 1),
        ("Off", "flag", False),
        (True, "flag", True),
        ("[data[0], 'data[1]']", "names", ("data[0]", "data[1]")),
        ('["a, b", ""]', "names", ("a, b", "")),
        (array.array("q", [2, 3]), "names", ("2", "3")),
        ("'map'", "text", "map"),
    ],
)
def test_spellings(given, kind, expected):
    value = parse_value(given, "key", kind)
    assert (value.tolist() if isinstance(value, np.ndarray) else value) == expected


@pytest.mark.parametrize(
    ("given", "kind", "said"),
    [
        ("0,15", "vector", "decimal mark"),
        ("0,9 0,2; 0 0,8", "matrix", "decimal mark"),
        ("[1,,2]", "vector", "where a number should be"),
        ("1:30", "number", "'1:30' where a number"),
        ("0.2 s", "number", "without units"),
        (True, "number", "True where a number"),
        ("[[1, 2], [3]]", "matrix", "rows of 1 and of 2"),
        ("[[1, 2], [3, 4]", "matrix", "brackets"),
        ("[" * 5000 + "]" * 5000, "matrix", "brackets"),
        ([1, [2]], "vector", "where a number"),
        ([1, 2], "number", "one number"),
        (2.5, "integer", "whole number"),
        ("inf", "integer", "whole number"),
        ("maybe", "flag", "true or false"),
        ([True], "names", "put it in quotes"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_mistakes_name_the_key(given, kind, said):
    with pytest.raises(InputError, match=f"^some.key .*{said}"):
        parse_value(given, "some.key", kind)


@pytest.mark.parametrize(
    "given",
    ["1" * (MAX_CHARACTERS + 1), "1 " * (MAX_NUMBERS + 1), [[1.0]] * (MAX_NUMBERS + 1)],
    ids=["characters", "numbers", "rows"],
)
def test_limits(given):
    with pytest.raises(SizeError, match="past the limit"):
        parse_value(given, "key", "matrix")
