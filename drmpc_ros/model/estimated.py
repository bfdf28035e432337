"""The parameters of a model that the controller estimates as it runs."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from drmpc_ros.model.arrays import scalar
from drmpc_ros.model.errors import InputError, Mistakes, SizeError

MAX_ESTIMATED = 20


class EstimatedParameter(NamedTuple):
    """Its estimate begins at `start`, and stays from `low` to `high`.

    Its entry of the disturbance estimate is the change from `start`.
    """

    name: str
    start: float
    low: float
    high: float


def estimated_parameters(
    loads: Sequence[str], values: Mapping[str, float], ranges: Mapping[str, Sequence[Any]]
) -> tuple[EstimatedParameter, ...]:
    """Return the `loads`, and then those of the parameters that have a range, in their order.

    A load starts at 0, and needs no range. Raises InputError.
    """
    if len(ranges) > MAX_ESTIMATED:
        raise SizeError(
            f"model.estimate has {len(ranges)} names, past the limit of {MAX_ESTIMATED}."
        )
    starts = dict.fromkeys(loads, 0.0) | dict(values)
    found = {name: EstimatedParameter(name, 0.0, -math.inf, math.inf) for name in loads}
    mistakes = Mistakes()
    for name, ends in ranges.items():
        with mistakes:
            if name not in starts:
                raise InputError(
                    f"model.estimate.{name} is not a parameter of the model, which has "
                    f"{', '.join(starts) or 'none':.400}. Give model.parameters.{name} a start."
                )
            found[name] = _checked(name, starts[name], ends)
    mistakes.raise_any()
    return tuple(found[name] for name in starts if name in found)


def _checked(name: str, start: float, ends: Sequence[Any]) -> EstimatedParameter:
    key = f"model.estimate.{name}"
    try:
        first, second = ends
    except (TypeError, ValueError):
        raise InputError(f"{key} is {ends!r:.60}, but should be a min and a max.") from None
    low = scalar(first, f"{key}.min")
    high = scalar(second, f"{key}.max")
    if low > high:
        raise InputError(f"{key}.min is {low:g}, but should be below {key}.max, which is {high:g}.")
    if not low <= start <= high:
        raise InputError(
            f"model.parameters.{name} is {start:g}, but should be within {key}, "
            f"from {low:g} to {high:g}."
        )
    return EstimatedParameter(name, start, low, high)
