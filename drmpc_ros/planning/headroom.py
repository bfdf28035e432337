"""Headroom: how many times as large the disturbance could be, and still leave room."""

import numpy as np

from drmpc_ros.model.arrays import Array, show
from drmpc_ros.model.errors import AssumptionError
from drmpc_ros.model.problem import Problem

# With this much, half of each range is left to work in. More than AMPLE is not looked for.
COMFORTABLE, AMPLE = 2.0, 100.0
# With this much, the constraints have no say in the choice of a gain.
ROOMY = 2.5
# Less than this is a solver's rounding of none.
NONE = 1e-7


def still_suits(old: float, new: float) -> bool:
    """Whether a gain that was chosen at the `old` headroom would be chosen at the `new` one too."""
    return min(old, new) >= ROOMY or abs(new - old) <= 1e-3 * old


def too_tight(verdict: str, keys: str, headroom: float, problem: Problem) -> AssumptionError:
    """Return the error for a `headroom` below 1, where `keys` names the limits that bind."""
    if headroom <= NONE:
        return AssumptionError(
            f"No steady state lies strictly within {keys}, even with no disturbance. Widen one."
        )
    share = headroom / COMFORTABLE
    lower = f"disturbance.radius to {_shown(share * problem.support)}"
    if problem.sensor is not None and problem.sensor.noise.any():
        lower += f" and sensor.noise to {_shown(share * problem.sensor.noise)}"
    return AssumptionError(
        f"{verdict}: the disturbance leaves no room within {keys}. Widen that, or lower {lower}, "
        "which leaves half of the room to work in. Or set method: adaptive, which needs no radius."
    )


def _shown(values: Array) -> str:
    return show(values if np.ptp(values) else values[0])
