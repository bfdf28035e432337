"""A key's range stands in its `Key`, and reading checks it from there."""

import math

import numpy as np
import pytest

from drmpc_ros import InputError
from drmpc_ros.config.keys.ranges import at_least, between, one_of, positive
from drmpc_ros.config.reading.parsed import Parsed
from drmpc_ros.config.schema import KEYS, NUMERIC

RANGED = [key for key in KEYS.values() if key.within]


@pytest.mark.parametrize(
    ("allowed", "inside", "outside", "message"),
    [
        (between(0, 600, "s"), [0, 600.0], [math.nan, -1e-9, 601], "601, .* from 0 to 600 s"),
        (at_least(0), [0, 1e9], [math.inf, np.array([1.0, -2])], r"\[1.0, -2.0\], .* 0 or more"),
        (positive("metres"), [1e-300], [math.inf, 0.0], "0, .* a positive number of metres"),
        (positive(infinity="never"), [math.inf], [math.nan], "nan, .* or inf for never"),
        (one_of("a", "b", "c"), ["b"], ["d"], "'d', but should be a, b or c"),
    ],
)
def test_a_range_takes_what_its_words_say(allowed, inside, outside, message):
    for value in inside:
        allowed.check("key", value)
    for value in outside:
        with pytest.raises(InputError) as refusal:
            allowed.check("key", value)
    refusal.match(f"key is {message}")


def test_each_default_is_within_its_range():
    for key in RANGED:
        if key.default is not None:
            key.within.check(key.name, key.default)


def test_reading_refuses_a_value_outside_its_range_once():
    for key in RANGED:
        name = key.name.replace("NAME", "own")
        outside = "nan" if key.kind in NUMERIC else "no such choice"
        parsed = Parsed({name: -(10**20) if key.kind == "integer" else outside})
        with parsed:
            parsed[name]
        (mistake,) = parsed.found
        assert mistake.startswith(f"{name} is ")
        assert mistake.endswith(f"should be {key.within.words}.")
