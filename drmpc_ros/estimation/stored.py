"""The estimates as they stand in a state file: by name, a value and maybe its deviation."""

import math
from collections.abc import Mapping
from typing import Any

from drmpc_ros.model.arrays import scalar
from drmpc_ros.model.errors import InputError


def stored_estimates(
    values: Mapping[str, float], deviations: Mapping[str, float]
) -> dict[str, Any]:
    """Return plain JSON. What has not been learned has no deviation."""
    stored = {name: {"value": value} for name, value in values.items()}
    for name, deviation in deviations.items():
        if math.isfinite(deviation):
            stored[name]["deviation"] = deviation
    return stored


def known_estimates(stored: Any) -> dict[str, tuple[float, float]]:
    """Return by name each value and its deviation, which may be inf. Raises InputError."""
    if not isinstance(stored, dict) or not all(isinstance(each, dict) for each in stored.values()):
        raise InputError(f"model is {stored!r:.60}, but should have a value for each name.")
    known = {}
    for name, entry in stored.items():
        deviation = math.inf
        if "deviation" in entry:
            deviation = abs(scalar(entry["deviation"], f"model.{name:.60}.deviation"))
        known[name] = scalar(entry.get("value"), f"model.{name:.60}.value"), deviation
    return known
