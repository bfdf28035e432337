"""States for which a whole turn makes no difference."""

import math
from collections.abc import Iterable

from drmpc_ros.model.arrays import Array


def unwrapped(values: Array, near: Array, angles: Iterable[int]) -> Array:
    """Return `values`, with whole turns added to the `angles` to bring them closest to `near`."""
    for index in angles:
        if turns := round((near[index] - values[index]) / math.tau):
            values = values.copy()
            values[index] += turns * math.tau
    return values
