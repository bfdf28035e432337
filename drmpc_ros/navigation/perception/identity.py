"""Which sensor a reading came from, where several send under one name."""

import math
from dataclasses import dataclass

import numpy as np

from drmpc_ros.model.frames import Pose

# From one reading to the next, a sensor moves on the base by less than these metres and this angle.
_SHIFT = 0.1
_TURN = 1.0


@dataclass(frozen=True, eq=False)
class SensorIdentity:
    """A reading's `frame`, its `mount` and the angle of its `middle` beam, if it has them.

    Bare points are in no sensor's frame, and have None.
    """

    frame: str | None = ""
    mount: Pose | None = None
    middle: float | None = None

    def is_like(self, other: "SensorIdentity") -> bool:
        """Whether both can be one. A named frame may move on the base, as on a turret."""
        turns = []
        if self.middle is not None and other.middle is not None:
            turns.append(self.middle - other.middle)
        if self.mount is not None and other.mount is not None and not self.frame:
            if np.linalg.norm(self.mount.position - other.mount.position) > _SHIFT:
                return False
            turns.append(self.mount.heading - other.mount.heading)
        is_aligned = all(abs(math.remainder(turn, math.tau)) < _TURN for turn in turns)
        return self.frame == other.frame and is_aligned

    def __str__(self) -> str:
        if self.frame is None:
            return "of bare points"
        if self.frame:
            return f"in the frame {self.frame:.80}"
        if self.mount is None:
            return f"that looks toward {self.middle or 0.0:.2g} rad"
        x, y, _ = self.mount.position
        return f"from the mount ({x:.3g}, {y:.3g}, {self.mount.heading:.3g})"
