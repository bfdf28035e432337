"""A horizon and weights for a base of which only the limits are known.

Errors of position have a weight of 1. The rest is set so that at full speed an error fades at about
`_BANDWIDTH`, which wheels and tyres that answer within a third of a second can follow.
"""

from typing import NamedTuple

from drmpc_ros.navigation.base.drive import Drive

# In rad/s.
_BANDWIDTH = 2.0
# Seconds that a plan looks ahead, and the fewest and the most steps for that.
_PREVIEW = 1.5
_STEPS = (10, 40)
# Seconds over which a correction builds up.
_EASING = 0.1


class DriveWeights(NamedTuple):
    """The diagonals of the weights."""

    horizon: int
    Q: list[float]
    R: list[float]
    R_change: list[float]


def default_tuning(drive: Drive, period: float, delay_steps: int = 0) -> DriveWeights:
    horizon = min(max(round(_PREVIEW / period), _STEPS[0]), _STEPS[1]) + delay_steps
    # A heading error of 1 rad counts as the offset that it causes over this distance.
    arm = drive.max_speed / _BANDWIDTH
    speed = _BANDWIDTH**-2
    turn = (arm / _BANDWIDTH) ** 2
    R = [speed, speed, turn] if drive.is_holonomic else [speed, turn]
    if drive.is_car:
        # The steering acts through speed / wheelbase. A car should not rather stop than be off its
        # path, so its speed is dear.
        R = [16 * speed, turn * (drive.max_speed / drive.wheelbase) ** 2]
    return DriveWeights(
        horizon, [1.0, 1.0, arm**2], R, [each * (_EASING / period) ** 2 for each in R]
    )
