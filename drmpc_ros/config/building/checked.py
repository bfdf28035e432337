"""Single keys, checked. Each function files its mistake in `parsed` and returns a stand-in."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from drmpc_ros.config.locations import is_relative, resolve_path
from drmpc_ros.config.reading.parsed import Parsed
from drmpc_ros.model.arrays import Array, vector
from drmpc_ros.model.errors import InputError


def checked(
    parsed: Parsed, key: str, valid: Callable[[Any], bool] | None = None, expected: str = ""
) -> Any:
    """Return the value, or None if it is unset or not `valid`, which `expected` puts in words."""
    with parsed:
        value = parsed[key]
        if value is None or valid is None or valid(value):
            return value
        raise InputError(f"{key} is {value!r:.80}, but should be {expected}.")
    return None


def checked_vector(parsed: Parsed, key: str, size: int, each: str) -> Array:
    """Return `size` numbers, one for `each`."""
    with parsed:
        return vector(parsed[key], key, size, each)
    return np.zeros(size)


def checked_path(parsed: Parsed, key: str, base: Path | None) -> Path | None:
    """Return an absolute path, or None if it is unset. A relative one starts at `base`."""
    with parsed:
        if text := parsed[key]:
            path = resolve_path(text, key, base)
            if base is None and is_relative(text):
                parsed.warnings.append(
                    f"{key} is the relative path {text}, taken as {path}. A node is not told "
                    "where its file is: set base_directory, or use a package:// path."
                )
            return path
    return None
