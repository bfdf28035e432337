"""What counts as reaching a goal."""

import math
from dataclasses import dataclass

from drmpc_ros.model.errors import InputError


@dataclass(frozen=True)
class Goal:
    """How near counts as arrived, and the `speed` on the way there. Raises InputError.

    `position` has the indices of the states x, y and maybe z, where they have other names.
    """

    tolerance: float = 0.05
    yaw_tolerance: float = 0.05
    speed: float | None = None
    position: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        mistakes = []
        if not 0 < self.tolerance < math.inf:
            mistakes.append(
                f"goal.tolerance is {self.tolerance:g}, but should be a positive distance."
            )
        if not self.yaw_tolerance > 0:
            mistakes.append(
                f"goal.yaw_tolerance is {self.yaw_tolerance:g}, but should be a positive angle, "
                "or inf to ignore the heading."
            )
        if self.speed is not None and not 1e-9 < self.speed < math.inf:
            mistakes.append(f"reference.speed is {self.speed:g}, but should be a positive speed.")
        if mistakes:
            raise InputError(*mistakes)
