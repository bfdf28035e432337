"""What counts as reaching a goal."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Goal:
    """How near counts as arrived, and the `speed` on the way there.

    `position` has the indices of the states x, y and maybe z, where they have other names.
    """

    tolerance: float = 0.05
    yaw_tolerance: float = 0.05
    speed: float | None = None
    position: tuple[int, ...] = ()
